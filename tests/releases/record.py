"""`python -m tests.releases.record NAME` saves a small database and what the API answers from it.

Record one whenever a stored format changes, and never replace an old one.
"""

import gzip
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.binders import as_arrays
from tests.solver.small_problems import small_problem
from tests.stack.api import body_of, npz
from tests.stack.up import Up

REPORT = "tone,hlog_db,qln_dbm_hz\n" + "".join(f"{tone},-{30 + tone / 10},-135\n" for tone in range(33, 256))


def fill(api):
    """Store one of everything, and return the paths that read it back."""
    lines = [{"id": "far", "length_m": 2500}, {"id": "near", "length_m": 600, "start_m": 1500}]
    body_of(api.put("/v1/binders/street", json={"profile": "adsl2", "lines": lines}), 201)
    report = body_of(api.post("/v1/binders/street/lines/far/reports", content=REPORT), 201)
    jobs = [api.submit("street", certify=True), api.submit_file(npz(as_arrays(small_problem(0, 2, 16))))]
    for job_id in jobs:
        api.result(job_id)
    body_of(api.put("/v1/binders/street/active-plan", json={"job_id": jobs[0], "note": "first"}))
    assert api.put("/v1/binders/street/policy", json={"min_gain_percent": 3}).is_success
    return [
        *(f"/v1/binders/street{rest}" for rest in ("", f"/reports/{report['id']}", "/policy")),
        "/v1/binders/street/active-plan?direction=downstream",
        "/v1/plan-changes",
        *(f"/v1/jobs/{job_id}{rest}" for job_id in jobs for rest in ("", "/result")),
    ]


def record(name):
    with tempfile.TemporaryDirectory() as folder, Up(Path(folder)) as up:
        paths = fill(up.api)
        with closing(sqlite3.connect(up.data_dir / "smc.sqlite3")) as database:
            database.execute("UPDATE jobs SET worker = 'host:1'")
            database.commit()
            dump = "\n".join(database.iterdump())
        answers = {path: body_of(up.api.get(path)) for path in paths}
    saved = json.dumps({"sql": dump, "answers": answers}).encode()
    Path(__file__).with_name(f"{name}.json.gz").write_bytes(gzip.compress(saved, mtime=0))


if __name__ == "__main__":
    record(sys.argv[1])
