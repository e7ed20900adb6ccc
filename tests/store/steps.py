"""A binder with a policy, whose steps a test takes one at a time."""

from api_schemas.binders import BinderSpec
from api_schemas.policies import PolicyRunFilter, PolicySettings
from smc.backend import Backend
from smc.controller.policy_jobs import PolicyJobs
from smc.inventory.report_intake import take_line_report
from smc.inventory.uploads import Upload
from smc.runtime.broker import Broker
from smc.runtime.config import Config
from smc.store import binders, jobs, plans, policies, policy_runs
from tests.controller.bench import FAIR, LINES
from tests.stack.inputs import csv_report
from worker.runner import Runner


class Steps:
    """No broker listens, so a job runs only when the test says."""

    def __init__(self, database, folder, spec=None):
        self.database = database
        self.backend = Backend(Config(), database, Broker(f"redis+socket://{folder}/absent"))
        self.change(binders.put, "b", spec or BinderSpec(profile="adsl2plus", lines=LINES))
        self.put_policy()

    def change(self, function, *arguments):
        with self.database.write() as connection:
            return function(connection, *arguments)

    def put_policy(self, objective=FAIR, **settings):
        policy = PolicySettings(settle_s=0, options={"downstream": {"objective": objective}}, **settings)
        self.change(policies.put, "b", policy, None)

    def upload(self, line_id, text, measured_at=None):
        take_line_report(self.backend, "b", line_id, [Upload(text.encode())], measured_at)

    def report(self):
        self.upload("1/1/near", csv_report())

    def sweep(self):
        PolicyJobs(self.backend).start_due()

    def started(self):
        self.report()
        self.sweep()
        return self.runs()[0].job_id

    def work(self, job_id):
        Runner(self.backend, 1, lambda: None).run(job_id)
        assert self.change(jobs.get, job_id).status == "succeeded"
        return job_id

    def runs(self):
        return self.change(policy_runs.page, "b", PolicyRunFilter()).items

    def active_job_id(self):
        return self.change(plans.current, "b", "downstream").job_id
