"""A line's page in the API and in `smc line`."""

import json

import pytest

from cli.main import main
from tests.stack.api import body_of, refusal
from tests.stack.line_reports import AWKWARD_IDS, line_path, report_csv, upload
from tests.stack.processes import wait_for

LINES = [{"id": name, "length_m": 1500, "tier_bps": {"downstream": 12e6}} for name in (*AWKWARD_IDS, "1")]


def adsl(**faults):
    return report_csv("adsl2plus", 1500, **faults)


def read(api, binder_id, line_id, part, **query):
    return body_of(api.get(f"{line_path(binder_id, line_id)}/{part}", params=query))


@pytest.fixture(scope="module")
def street(api):
    """The ids of a binder, and of line 1/1/3's reports by day. They came out of order; day 3 is noisy."""
    binder_id = api.new_binder(lines=LINES)
    noise = {3: -105, 1: -135, 2: -135}
    return binder_id, {
        day: upload(api, binder_id, "1/1/3", adsl(qln_dbm_hz=level, seed=day), f"2026-01-0{day}T00:00:00Z")
        for day, level in noise.items()
    }


def test_any_id_has_a_page_and_keeps_its_released_routes(api):
    binder_id = api.new_binder(lines=LINES)
    for line_id in AWKWARD_IDS:
        report_id = upload(api, binder_id, line_id, adsl())
        status = read(api, binder_id, line_id, "status")
        assert (status["id"], status["findings"], status["downstream"]["report_id"]) == (
            line_id,
            [],
            report_id,
        )
        for part in "reports", "history":
            assert [each["id"] for each in read(api, binder_id, line_id, part)["items"]] == [report_id]
        assert read(api, binder_id, line_id, "changes")["earlier"] is None
    bare = read(api, binder_id, "1", "status")
    assert (bare["findings"], bare["report_count"], bare["downstream"]["delivered"]) == (None, 0, None)
    assert read(api, binder_id, "1", "changes") == {"later": None, "earlier": None, "changes": {}}
    for part in "status", "history", "changes":
        assert "'2'" in refusal(api.get(f"{line_path(binder_id, '2')}/{part}"), 404)


def test_a_line_of_no_weight_has_a_page(api):
    binder_id = api.new_binder(lines=[LINES[0] | {"weight": 0}, LINES[1]])
    upload(api, binder_id, "1/1/3", adsl())
    assert read(api, binder_id, "1/1/3", "status")["downstream"]["delivered"]["source"] == "snr"


def test_the_line_and_its_binder_name_the_same_fault(api, street):
    binder_id, _ = street
    [finding] = read(api, binder_id, "1/1/3", "status")["findings"]
    assert finding["kind"] == "noise_rise" and finding["rate_cost_bps"] > 5e6

    def listed():
        return [line["findings"] for line in body_of(api.get(f"/v1/binders/{binder_id}/findings"))["lines"]]

    wait_for(lambda: listed() == [[finding], None, None, None, None], "the binder's findings")


def test_the_history_goes_by_the_time_of_measuring(api, street):
    binder_id, ids = street
    history = read(api, binder_id, "1/1/3", "history", limit=2)
    assert ([each["id"] for each in history["items"]], history["total"]) == ([ids[3], ids[2]], 3)
    loud, quiet = (each["figures"]["downstream"] for each in history["items"])
    assert loud["mean_qln_dbm_hz"] - quiet["mean_qln_dbm_hz"] == pytest.approx(30, abs=0.3)
    assert loud["delivered"]["rate_bps"] < quiet["delivered"]["rate_bps"] / 2
    assert [each["id"] for each in read(api, binder_id, "1/1/3", "history", offset=2)["items"]] == [ids[1]]


def test_any_two_reports_are_compared(api, street):
    binder_id, ids = street

    def changes(**query):
        return read(api, binder_id, "1/1/3", "changes", **query)

    newest = changes()
    assert (newest["earlier"]["id"], newest["later"]["id"], list(newest["changes"])) == (
        ids[2],
        ids[3],
        ["downstream"],
    )
    tables = {(each["table"], each["kind"]): each for each in newest["changes"]["downstream"]["tables"]}
    assert tables["qln_dbm_hz", "rose"]["median_change"] == pytest.approx(30, abs=0.3)
    assert ("snr_db", "fell") in tables and not any(table == "hlog_db" for table, _ in tables)
    assert changes(later=ids[2][:8])["changes"]["downstream"] == {"tables": [], "summary": []}
    backwards = changes(earlier=ids[3], later=ids[1])["changes"]["downstream"]["summary"]
    assert backwards[0].startswith("The rate by SNR rose") and backwards[1].startswith(
        "QLN fell by 30 dB on 100%"
    )
    refusal(api.get(f"{line_path(binder_id, '<b>')}/changes", params={"later": ids[1]}), 404)
    refusal(api.get(f"{line_path(binder_id, '1/1/3')}/changes", params={"later": "%"}))


def test_reports_of_one_direction_each_are_compared_with_their_like(api):
    binder_id = api.new_binder()
    sides = ["downstream", "upstream"] * 2
    ids = [upload(api, binder_id, "a", report_csv("adsl2plus", 900, [side])) for side in sides]
    for query, pair in ({}, ids[1::2]), ({"direction": "downstream"}, ids[::2]):
        found = read(api, binder_id, "a", "changes", **query)
        assert [found["earlier"]["id"], found["later"]["id"]] == pair
    assert read(api, binder_id, "a", "changes", earlier=ids[0])["changes"] == {}


def test_a_report_on_other_tones_than_todays_profile_gives_no_rate_by_snr(api):
    binder_id = api.new_binder([100], "gfast-106a")
    upload(
        api,
        binder_id,
        "a",
        report_csv("gfast-106a", 100).replace("direction,", "mode,direction,").replace("\nd", "\nG.fast,d"),
    )
    assert read(api, binder_id, "a", "status")["downstream"]["delivered"]["rate_bps"] > 1e8
    body_of(
        api.put(
            f"/v1/binders/{binder_id}", json={"profile": "adsl2plus", "lines": [{"id": "a", "length_m": 100}]}
        )
    )
    assert read(api, binder_id, "a", "status")["downstream"]["delivered"] is None


def test_a_port_that_is_held_under_what_its_line_could_carry_shows_both_rates(api):
    binder_id = api.new_binder()
    upload(
        api, binder_id, "a", "tone,hlog_db,attainable_rate_bps,actual_rate_bps\n40,-20,13e6,2e6\n41,-21,,\n"
    )
    own = read(api, binder_id, "a", "status")["downstream"]
    assert (own["delivered"]["rate_bps"], own["actual_rate_bps"]) == (13e6, 2e6)


def test_the_rate_as_sold_promised_and_delivered_is_that_of_the_plans_check(api):
    binder_id = api.new_binder(lines=LINES[:2])
    upload(api, binder_id, "1/1/3", adsl())
    job_id = api.submit(binder_id)
    planned, _ = api.result(job_id)["lines"]
    plan_path = f"/v1/binders/{binder_id}/active-plan"
    body_of(api.put(plan_path, json={"job_id": job_id}))
    before = read(api, binder_id, "1/1/3", "status")["downstream"]
    assert (before["tier_bps"], before["promise"]["rate_bps"]) == (12e6, planned["mask_rate_bps"])
    assert not before["is_delivered_under_plan"]
    assert [each["id"] for each in before["heard"]["disturbers"]] == ["<b>"]
    upload(api, binder_id, "1/1/3", adsl(qln_dbm_hz=-125))

    def checked():
        check = body_of(api.get(plan_path, params={"direction": "downstream"}))["check"]
        return check and check["lines"][0]["delivered"]

    delivered = wait_for(checked, "the plan's check")
    after = read(api, binder_id, "1/1/3", "status")["downstream"]
    assert after["is_delivered_under_plan"] and after["delivered"] == delivered
    newest = read(api, binder_id, "1/1/3", "history")["items"][0]
    assert newest["figures"]["downstream"]["delivered"] == delivered


def test_the_command(stack, street, capsys):
    binder_id, ids = street

    def run(*arguments):
        assert main(["line", binder_id, *arguments, "--url", stack.url]) == 0
        return capsys.readouterr().out

    text = run("1/1/3")
    assert (
        text.index("Finding, noise rise")
        < text.index("Sold")
        < text.index("Hlog, dB")
        < text.index("QLN rose")
    )
    assert "Nothing changed" in run("1/1/3", "--later", ids[2][:8])
    assert "no report yet" in run("a b#?%")
    found = json.loads(run("1/1/3", "--json", "--reports", "1"))
    assert found["newest_reports"]["downstream"]["id"] == found["history"]["items"][0]["id"] == ids[3]
