"""A near-far binder on a running service, with the steps that the controller's tests take."""

from tests.stack.api import body_of
from tests.stack.processes import wait_for

# A line from the exchange, and one from a cabinet that drowns it.
LINES = [{"id": "far", "length_m": 4000}, {"id": "1/1/near", "start_m": 3000, "length_m": 1000}]
FAIR = {"kind": "proportional_fair"}


class Bench:
    def __init__(self, api):
        self.api = api
        self.id = api.new_binder(lines=LINES)
        self.path = f"/v1/binders/{self.id}"

    def get(self, path, **query):
        return body_of(self.api.get(self.path + path, params=query))

    def put_lines(self, lines, **fields):
        body_of(self.api.put(self.path, json={"profile": "adsl2plus", "lines": lines, **fields}))

    def planned(self, direction="downstream", **options):
        job_id = self.api.submit(self.id, direction, **options)
        assert self.api.outcome(job_id)["status"] == "succeeded"
        return job_id

    def apply(self, job_id, status=200, **fields):
        return body_of(self.api.put(f"{self.path}/active-plan", json={"job_id": job_id, **fields}), status)

    def roll_back(self, status=200, **fields):
        request = {"direction": "downstream", **fields}
        return body_of(self.api.post(f"{self.path}/active-plan/rollback", json=request), status)

    def active(self, direction="downstream"):
        return self.get("/active-plan", direction=direction)

    def history(self, **query):
        return body_of(self.api.get("/v1/plan-changes", params={"binder_id": self.id, **query}))["items"]

    def put_policy(self, status=200, **settings):
        return body_of(self.api.put(f"{self.path}/policy", json={"settle_s": 0, **settings}), status)

    def report(self, qln_dbm_hz=-140):
        """A downstream report of the far line."""
        rows = (f"{tone},{-22 - 4.2 * tone**0.5:.1f},{qln_dbm_hz}" for tone in range(33, 300))
        csv = "\n".join(["tone,hlog_db,qln_dbm_hz", *rows])
        body_of(self.api.post(f"{self.path}/lines/far/reports", content=csv), 201)

    def runs(self):
        return self.get("/policy/runs")["items"]

    def verdict(self):
        """The newest run, once it has ended."""
        return wait_for(lambda: (run := self.runs()[0])["finished_at"] and run, "the policy's verdict")
