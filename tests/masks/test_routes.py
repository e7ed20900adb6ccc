import json

import pytest

from tests.masks.plans import flat_mask
from tests.masks.results import NEAR_FAR
from tests.stack.api import body_of, refusal


@pytest.fixture(scope="module")
def finished(api):
    binder_id = api.new_binder()
    job_id = api.submit(binder_id)
    return binder_id, job_id, api.result(job_id)


@pytest.mark.parametrize(
    ("query", "media_type"),
    [
        ("format=bbf-vdsl", "application/json"),
        ("format=bbf-vdsl&encoding=edit-config", "application/xml"),
        ("format=rfc5650&padding=ff&line=a&line=b", "application/json"),
        ("format=csv", "text/csv; charset=utf-8"),
    ],
)
def test_an_export_evaluates_to_the_rates_of_its_masks(api, finished, query, media_type):
    binder_id, job_id, result = finished
    export = api.get(f"/v1/jobs/{job_id}/export?{query}")
    assert export.headers["content-type"] == media_type
    assert export.headers["content-disposition"].startswith(f'attachment; filename="{job_id}-')
    for path in f"/v1/binders/{binder_id}/evaluate?direction=downstream", f"/v1/jobs/{job_id}/evaluate":
        found = body_of(api.post(path, content=export.content))
        assert found["weighted_rate_bps"] == pytest.approx(result["mask_weighted_rate_bps"])


def test_a_result_can_be_evaluated_by_its_spectra(api, finished):
    _, job_id, result = finished
    found = body_of(api.post(f"/v1/jobs/{job_id}/evaluate?prefer=spectra", json=result))
    assert found["weighted_rate_bps"] == pytest.approx(result["weighted_rate_bps"])


def test_refusals_are_problem_details(api, finished):
    binder_id, job_id, _ = finished
    assert "format" in refusal(api.get(f"/v1/jobs/{job_id}/export?format=pdf"))
    assert "use bbf-vdsl" in refusal(api.get(f"/v1/jobs/{job_id}/export?format=bbf-fast"))
    assert "applies to rfc5650" in refusal(api.get(f"/v1/jobs/{job_id}/export?format=csv&padding=00"))
    refusal(api.get("/v1/jobs/none/export?format=csv"), 404)
    body = {"lines": [flat_mask("z", -60)]}
    assert "names none" in refusal(
        api.post(f"/v1/binders/{binder_id}/evaluate?direction=upstream", json=body)
    )
    refusal(api.post("/v1/binders/none/evaluate?direction=upstream", json=body), 404)


def test_the_active_plans_export_as_one_configuration_until_they_are_rolled_back(api):
    binder_id = api.new_binder(profile="vdsl2-17a", lines=NEAR_FAR)
    path, wanted = f"/v1/binders/{binder_id}", {"format": "bbf-vdsl", "encoding": "edit-config"}
    refusal(api.get(f"{path}/active-plan/export", params=wanted), 409)
    promised = {}
    for direction in "downstream", "upstream":
        job_id = api.submit(binder_id, direction=direction, objective={"kind": "max_min"})
        promised[direction] = api.result(job_id)["mask_weighted_rate_bps"]
        body_of(api.put(f"{path}/active-plan", json={"job_id": job_id}))

    def evaluated(direction):
        export = api.get(f"{path}/active-plan/export", params=wanted).raise_for_status()
        return body_of(api.post(f"{path}/evaluate?direction={direction}", content=export.content))

    assert {side: evaluated(side)["weighted_rate_bps"] for side in promised} == pytest.approx(promised)
    body_of(api.post(f"{path}/active-plan/rollback", json={"direction": "upstream"}))
    found = evaluated("upstream")
    assert found["weighted_rate_bps"] == pytest.approx(found["baseline_weighted_rate_bps"])
    assert evaluated("downstream")["weighted_rate_bps"] == pytest.approx(promised["downstream"])
    assert "replaces" in refusal(api.get(f"/v1/jobs/{job_id}/export", params=wanted | {"replaces": "none"}))
    refusal(api.post(f"{path}/evaluate?direction=Upstream", content=b"{}"))


def test_what_an_export_cannot_hold_is_named_in_a_header(api):
    job_id = api.submit(api.new_binder(profile="vdsl2-35b", lines=NEAR_FAR), direction="upstream")
    api.result(job_id)
    [warning] = json.loads(api.get(f"/v1/jobs/{job_id}/export?format=rfc5650").headers["export-warnings"])
    assert "no profile 35b" in warning


def test_a_job_without_a_result_has_no_export(api):
    job_id = api.submit_slow()
    api.cancel(job_id)
    assert api.outcome(job_id)["status"] == "cancelled"
    assert "has no result" in refusal(api.get(f"/v1/jobs/{job_id}/export?format=csv"), 409)
