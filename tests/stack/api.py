"""An HTTP client with the steps that most tests take."""

import io
from uuid import uuid4

import httpx
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from tests.stack.processes import PATIENCE_S, wait_for

# The first start compiles every kernel.
START_TIMEOUT_S = 380


def npz(arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def body_of(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False, verify=False)

    def status_of(self, path):
        """None while nothing listens."""
        try:
            return self.get(path).status_code
        except httpx.TransportError:
            return None

    def wait_until(self, path, *processes):
        def answers():
            for process in processes:
                assert process.running, process.output()
            return self.status_of(path) == 200

        wait_for(answers, path, START_TIMEOUT_S, every_s=0.1)

    def new_binder(self, lengths_m=(900, 300), profile="adsl2plus", **fields):
        """The id of a new binder whose lines are a, b, c and so on, unless `lines` is given."""
        binder_id = f"binder-{uuid4().hex[:12]}"
        lines = [{"id": chr(ord("a") + index), "length_m": length} for index, length in enumerate(lengths_m)]
        body_of(
            self.put(f"/v1/binders/{binder_id}", json={"profile": profile, "lines": lines, **fields}), 201
        )
        return binder_id

    def submit(self, binder_id, direction="downstream", **options):
        request = {"binder_id": binder_id, "direction": direction, **options}
        return body_of(self.post("/v1/jobs", json=request), 202)["id"]

    def submit_file(self, data, **options):
        headers = {"Content-Type": "application/octet-stream"}
        return body_of(self.post("/v1/jobs", content=data, params=options, headers=headers), 202)["id"]

    def job(self, job_id):
        return body_of(self.get(f"/v1/jobs/{job_id}"))

    def outcome(self, job_id):
        """The job once it has ended."""

        def ended():
            job = body_of(self.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=30"}))
            return job["finished_at"] and job

        return wait_for(ended, f"job {job_id} to end")

    def result(self, job_id):
        job = self.outcome(job_id)
        assert job["status"] == "succeeded", job
        return body_of(self.get(f"/v1/jobs/{job_id}/result"))

    def submit_slow(self, seconds=3600, **options):
        """A job that works until cancelled or out of time: its subgradient steps are too small to end."""
        near_far = [{"id": "a", "length_m": 5000}, {"id": "b", "length_m": 3000, "start_m": 3000}]
        binder_id = self.new_binder(lines=[line | {"power_dbm": 10} for line in near_far])
        settings = {"max_iterations": 100_000, "initial_step": 1e-12}
        return self.submit(binder_id, algorithm="ms-dsb", settings=settings, time_limit_s=seconds, **options)

    def running(self, job_id, attempt=1):
        """The job once its solver is at work in that attempt or a later one."""

        def at_work():
            job = self.job(job_id)
            assert not job["finished_at"], job
            return job["attempts"] >= attempt and (job["progress"] or {}).get("stage") == "spectra" and job

        return wait_for(at_work, f"attempt {attempt} at job {job_id}")

    def cancel(self, job_id):
        return body_of(self.post(f"/v1/jobs/{job_id}/cancel"))

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        families = text_string_to_metric_families(self.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        assert samples, f"there is no metric {name}"
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def worker_pid(job):
    return int(job["worker"].rpartition(":")[2])


def refusal(response, status=422):
    """The detail of an RFC 9457 error."""
    problem = body_of(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status
    return problem["detail"]
