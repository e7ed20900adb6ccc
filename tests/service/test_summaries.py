"""Jobs and batches in brief, beside the baseline."""

import pytest

from tests.stack.api import body_of, npz, refusal
from tests.stack.inputs import small_problem


@pytest.mark.slow
def test_a_batch_sums_its_jobs_and_names_the_worst_loss(stack, api):
    binders = [api.new_binder(lengths_m, "vdsl2-17a") for lengths_m in ((300, 600, 1000), (200, 500))]
    binders.append(api.new_binder(profile="adsl2"))
    jobs = [{"binder_id": each, "direction": "upstream", "knobs": ["upstream_backoff"]} for each in binders]
    batch = body_of(api.post("/v1/batches", json={"jobs": jobs}), 202)
    lines = [(job_id, line) for job_id in batch["job_ids"] for line in api.result(job_id)["lines"]]
    batch = body_of(api.get(f"/v1/batches/{batch['id']}"))
    kept = sorted((line["mask_rate_bps"] / line["baseline_rate_bps"], job, line["id"]) for job, line in lines)
    share, job_id, line_id = kept[0]
    assert batch["losses"]["line_count"] == sum(share < 0.999 for share, *_ in kept) > 0
    loser = batch["losses"]["worst"][0]
    assert (loser["job_id"], loser["id"]) == (job_id, line_id)
    assert batch["total_baseline_rate_bps"] == pytest.approx(
        sum(line["baseline_rate_bps"] for _, line in lines)
    )
    assert batch["unchanged_job_count"] == 1
    worst = f"{100 * (share - 1):.1f}%"
    assert f"{line_id} of {loser['binder_id']}, {worst}" in stack.smc("wait", batch["id"]).stdout
    listed = stack.smc("jobs", "--batch", batch["id"]).stdout
    assert f"worst {worst}" in listed
    assert "changes nothing" in listed


@pytest.mark.parametrize("knobs", ["psd_mask,carrier_mask", '["psd_mask", "carrier_mask"]'])
def test_a_problem_file_takes_knobs_in_the_query(api, knobs):
    job = body_of(api.post("/v1/jobs", params={"knobs": knobs}, content=npz(small_problem())), 202)
    assert api.result(job["id"])["knobs"] == ["psd_mask", "carrier_mask"]


def test_an_unknown_knob_is_refused_at_once(api):
    assert "knobs[0]" in refusal(api.post("/v1/jobs?knobs=volume", content=npz(small_problem())))
    job = {"binder_id": api.new_binder(), "direction": "upstream"}
    assert "knobs[0]" in refusal(api.post("/v1/jobs", json=job | {"knobs": ["volume"]}))
    assert "knobs" in refusal(api.post("/v1/jobs", json=job | {"knobs": "psd_mask"}))
