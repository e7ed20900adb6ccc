"""`python -m tests.releases.record NAME [CHECKOUT]` saves in tests/releases/NAME what a release promises.

- openapi.json: routes, parameters, fields, enum values, limits and defaults.
- commands.json: commands, arguments and flags.
- python.json: the signatures of `dsm.__all__`, and the public members of each class that they take or return.
- stored.json.gz: a database with finished and queued jobs and applied plans, and its answers and exports.

The release is run from CHECKOUT, or else from this one. Record each release, and never replace a recording.
"""

import gzip
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.stack.api import body_of, npz
from tests.stack.cluster import Cluster
from tests.stack.inputs import small_problem
from tests.stack.processes import wait_for
from tests.stack.servers import embedded_valkey

HERE = Path(__file__).resolve().parent
DIRECTIONS = ("downstream", "upstream")
CABINET = {
    "profile": "vdsl2-17a",
    "lines": [{"id": "far", "length_m": 900}, {"id": "1/1/near", "length_m": 300}],
}
STREET = {
    "profile": "adsl2",
    "lines": [{"id": "far", "length_m": 2500}, {"id": "near", "length_m": 600, "start_m": 1500}],
    "profile_overrides": {"downstream": {"bands_khz": [[200, 500]]}},
}


def report(last_tone, loss_db):
    """`loss_db` is that of tone 1, and grows with the root of the frequency."""
    rows = ["tone,hlog_db,qln_dbm_hz,direction,snr_db,target_margin_db"]
    for direction in DIRECTIONS:
        for tone in range(6, last_tone + 1):
            hlog_db = -loss_db * tone**0.5
            rows.append(f"{tone},{hlog_db:.1f},-135,{direction},{round(max(hlog_db + 72, 0))},7")
    return "\n".join(rows)


def store_finished(api):
    """Store one of everything, and return the paths that read it back and those that export it."""
    paths, exports, job_ids = ["/v1/plan-changes"], [], []
    for name, binder, last_tone, loss_db in ("cabinet", CABINET, 4095, 1), ("street", STREET, 255, 3):
        body_of(api.put(path := f"/v1/binders/{name}", json=binder), 201)
        stored = body_of(api.post(f"{path}/lines/far/reports", content=report(last_tone, loss_db)), 201)
        paths += [path, f"{path}/reports", f"{path}/policy"]
    paths.append(f"{path}/reports/{stored['id']}")
    for direction in DIRECTIONS:
        for kind in "weighted_sum", "proportional_fair":
            job_ids.append(job_id := api.submit("cabinet", direction, objective={"kind": kind}))
            api.result(job_id)
            body_of(api.put("/v1/binders/cabinet/active-plan", json={"job_id": job_id, "note": kind}))
            exports += [f"/v1/jobs/{job_id}/export?format={name}" for name in ("csv", "rfc5650")]
        paths.append(f"/v1/binders/cabinet/active-plan?direction={direction}")
    body_of(api.post("/v1/binders/cabinet/lines/far/reports", content=report(4095, 1)), 201)
    for path in paths[-2:]:
        wait_for(lambda path=path: body_of(api.get(path))["check"], "the active plan's check")
    paths.append("/v1/binders/cabinet/crosstalk?direction=upstream")
    every_knob = ["psd_mask", "upstream_backoff", "carrier_mask"]
    job_ids.append(api.submit("cabinet", "upstream", knobs=every_knob, settings_only=True))
    job_ids += [api.submit("street", certify=True), api.submit_file(npz(small_problem()))]
    for job_id in job_ids:
        api.result(job_id)
    body_of(api.put("/v1/binders/street/policy", json={"min_gain_percent": 3, "enabled": False}))
    return paths + [f"/v1/jobs/{job_id}{rest}" for job_id in job_ids for rest in ("", "/result")], exports


def store_network(api):
    """An inventory with a faulty line, and an applied batch. Returns the paths that read them back."""
    examples = HERE.parents[1] / "examples"
    api.post(
        "/v1/inventory?profile=vdsl2-17a", content=(examples / "inventory.csv").read_bytes()
    ).raise_for_status()
    api.post("/v1/reports", content=(examples / "network-reports.json").read_bytes()).raise_for_status()
    wanted = {"selection": {"binder_ids": ["elm-street"]}}
    batch = api.post("/v1/batches/from-selection", json=wanted).raise_for_status().headers["location"]
    wait_for(lambda: body_of(api.get(batch))["finished"], "the batch")
    body_of(api.post(f"{batch}/apply", json={}))
    wait_for(lambda: not body_of(api.get("/v1/overview"))["totals"]["pending_binder_count"], "the overview")
    binder = "/v1/binders/elm-street"
    return [
        batch,
        f"{batch}/review",
        f"{binder}/findings",
        f"{binder}/crosstalk?direction=upstream",
        "/v1/overview/ids?having=findings",
    ]


def store_queued(api):
    [earlier] = body_of(api.get("/v1/jobs?binder_id=street"))["items"]
    body_of(api.post("/v1/binders/street/lines/far/reports", content=report(255, 3)), 201)
    return [
        api.submit("street", warm_start_job_id=earlier["id"], objective={"min_rate_bps": {"far": 1e5}}),
        api.submit("cabinet", "upstream"),
        api.submit_file(npz(small_problem()), algorithm="i-dsb"),
    ]


def outline(result):
    """What a later solver must also make of a queued job."""
    kept = {name: result[name] for name in ("algorithm", "objective", "direction", "profile")}
    kept["lines"] = [
        {
            "id": line["id"],
            "provenance": line["provenance"] and {"report_id": line["provenance"]["report_id"]},
        }
        for line in result["lines"]
    ]
    return kept


def stored_data(folder):
    file = folder / "smc.sqlite3"
    with embedded_valkey(folder) as broker, Cluster(folder, broker, f"sqlite:///{file}") as cluster:
        api, worker = cluster.api, cluster.add_worker()
        cluster.wait_until_ready()
        paths, exports = store_finished(api)
        paths += store_network(api)
        worker.stop()
        queued = store_queued(api)
        with closing(sqlite3.connect(file)) as database:
            database.execute("UPDATE jobs SET worker = 'host:1' WHERE worker IS NOT NULL")
            database.commit()
            saved = {"sql": "\n".join(database.iterdump())}
        saved["answers"] = {path: body_of(api.get(path)) for path in paths}
        saved["exports"] = {path: api.get(path).raise_for_status().text for path in exports}
        worker.start()
        saved["queued"] = {job_id: outline(api.result(job_id)) for job_id in queued}
    return saved


def record(name, checkout=HERE.parents[1]):
    os.environ["PYTHONPATH"] = str(Path(checkout).resolve())
    interface = json.loads(subprocess.check_output([sys.executable, "-P", HERE / "interface.py"]))
    with tempfile.TemporaryDirectory() as folder:
        stored = stored_data(Path(folder))
    (HERE / name).mkdir()
    for part, content in interface.items():
        (HERE / name / f"{part}.json").write_text(json.dumps(content, indent=1) + "\n")
    (HERE / name / "stored.json.gz").write_bytes(gzip.compress(json.dumps(stored).encode(), mtime=0))


if __name__ == "__main__":
    record(*sys.argv[1:])
