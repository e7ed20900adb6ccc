"""The imports through the routes and the commands."""

import json
from uuid import uuid4

import pytest

from cli.main import main
from tests.stack.api import body_of, refusal
from tests.stack.inputs import csv_report, tiny_binder


@pytest.fixture
def smc(stack, capfd):
    def run(*arguments):
        assert main(["upload", *map(str, arguments), "--url", stack.url]) == 0
        return capfd.readouterr().out

    return run


def test_an_import_names_the_plans_that_it_outdates_and_keeps_the_rest(api, smc, tmp_path):
    binder = f"/v1/binders/{(binder_id := api.new_binder(**tiny_binder()))}"
    body_of(api.post(f"{binder}/lines/a/reports", content=csv_report()), 201)
    api.outcome(job_id := api.submit(binder_id, algorithm="static"))
    body_of(api.put(f"{binder}/active-plan", json={"job_id": job_id}))
    body_of(api.put(f"{binder}/policy", json={"enabled": False}))
    before = [body_of(api.get(f"{binder}/{part}")) for part in ("reports", "policy")]

    sold = f"binder,id,tier_mbps\n{binder_id},a,2\n{binder_id},b,8\n"
    taken = body_of(api.post("/v1/inventory", content=sold))
    assert (taken["totals"]["lines_changed"], taken["outdated_plans"]) == (2, [])
    (moved := tmp_path / "moved.csv").write_text(f"binder,id,length_m\n{binder_id},a,4500\n")
    assert smc("inventory", moved, "--dry-run").splitlines() == [
        "Dry run of 1 line in 1 binder; nothing is stored.",
        "Binders: 0 new, 1 changed, 0 unchanged",
        "Lines: 0 added, 1 changed, 1 removed",
        f"  {binder_id}: removes 'b'",
        f"  {binder_id}: line 'a': length_m 5000 -> 4500",
        f"Outdated: the active downstream plan of {binder_id}. "
        "Lines removed: 'b'. Lines changed: 'a' (length_m).",
    ]
    [outdated] = json.loads(smc("inventory", moved, "--json"))["outdated_plans"]
    active = body_of(api.get(f"{binder}/active-plan?direction=downstream"))
    assert (outdated["job_id"], outdated["binder_changes"]) == (job_id, active["binder_changes"])
    assert [body_of(api.get(f"{binder}/{part}")) for part in ("reports", "policy")] == before


def test_a_bad_row_is_refused_as_a_problem(api):
    rows = f"binder,id,length_m\n{(binder_id := uuid4().hex)},a,300\nother,a,far\n"
    assert (
        refusal(api.post("/v1/inventory?profile=adsl2", content=rows))
        == "row 3, length_m: 'far' is not a number"
    )
    assert api.get(f"/v1/binders/{binder_id}").status_code == 404
    assert "unknown profile" in refusal(api.post("/v1/inventory?profile=vdsl9", content=rows))


def test_a_folder_for_each_binder(api, smc, tmp_path):
    for binder_id in api.new_binder(), api.new_binder(), "nowhere":
        (tmp_path / binder_id).mkdir()
        (tmp_path / binder_id / "a.csv").write_text(csv_report())
    first, *_, last = smc("network-reports", tmp_path, "--skip-unusable").splitlines()
    assert first == "Stored 2 reports for 2 binders."
    assert last.startswith("Skipped: ") and last.endswith("there is no binder 'nowhere'")
