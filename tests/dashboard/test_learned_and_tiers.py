"""Learned crosstalk, profiles, vectored groups and tiers, on the pages and by `smc crosstalk`."""

import pytest
from playwright.sync_api import expect

from api_schemas.binders import BinderSpec
from cli.main import main
from cli.simulation.lines import SimulatedLines
from tests.stack.api import body_of

pytestmark = pytest.mark.slow

NARROW = {"width": 360, "height": 740}


def stored(api, binder_id):
    binder = body_of(api.get(f"/v1/binders/{binder_id}"))
    return {name: value for name, value in binder.items() if name in BinderSpec.model_fields}


def test_crosstalk_from_nothing_to_out_of_date(stack, api, open_tab, capsys):
    binder_id = api.new_binder(range(800, 2400, 200))
    cable = SimulatedLines(BinderSpec(**stored(api, binder_id)), "downstream", drift_db=1, seed=1)
    tab = open_tab(stack.url, f"#/binders/{binder_id}", viewport=NARROW)
    card = tab.card("Who disturbs whom")

    def printed(*flags, exit_code=0):
        assert main(["crosstalk", binder_id, "--url", stack.url, *flags]) == exit_code
        return "".join(capsys.readouterr())

    def report():
        api.post(f"/v1/binders/{binder_id}/reports", content=cable.reports()).raise_for_status()

    expect(card).to_contain_text("Nothing learned yet")
    assert printed().startswith("Nothing is learned downstream")
    report()
    expect(card).to_contain_text("Not estimated yet")
    assert "have not been read yet" in printed()

    job_id = api.submit(binder_id)
    assert api.outcome(job_id)["summary"]["crosstalk"] == "learned"
    line = body_of(api.get(f"/v1/binders/{binder_id}/crosstalk?direction=downstream"))["lines"][0]
    loudest, weakest = line["disturbers"][0], line["disturbers"][-1]
    row = card.locator("tbody tr").first
    expect(row).to_contain_text(f"{loudest['id']} {loudest['share']:.0%}")
    tab.expect_chart("Who disturbs whom", "Disturber", "Line that hears")
    row.get_by_role("button").click()
    expect(card.locator("tbody tr")).to_have_count(8)
    expect(card).to_contain_text(f"± {weakest['level_sd_db']:.1f} dB")
    share = card.get_by_role("button", name="Share", exact=True).last
    share.click()
    share.click()
    expect(card.locator("tbody tr").last).to_contain_text(loudest["id"])
    assert tab.fits_its_window()
    assert f"{weakest['level_db']:+.1f} +/- {weakest['level_sd_db']:.1f}" in printed("--line", line["id"])
    assert "no line 'other'" in printed("--line", "other", exit_code=2)

    report()
    expect(card).to_contain_text("Out of date")
    assert "Out of date" in printed()
    tab.page.goto(f"{stack.url}/#/jobs/{job_id}")
    expect(tab.page.get_by_text("Rates learned from reports")).to_be_visible()
    expect(tab.card("Loudest disturbers")).to_contain_text(f"{loudest['id']} {loudest['share']:.0%}")


def test_an_edit_sets_the_services_and_drops_nothing(stack, api, open_tab):
    lines = [
        {"id": "a", "sections": [{"cable": "26awg", "length_m": 300}], "tier_bps": {"upstream": 1234567.5}},
        {"id": "b", "length_m": 900, "noise_margin_db": 9, "report_line": "7", "notches_khz": [[1810, 2000]]},
    ]
    binder = {
        "profile": "vdsl2-17a",
        "lines": lines,
        "gap_db": 11,
        "downstream_backoff": {"lowest_usable_dbm_hz": -90},
    }
    api.put("/v1/binders/edited", json=binder).raise_for_status()
    expected = stored(api, "edited")
    tab = open_tab(stack.url, "#/binders/edited")
    tab.button("Edit").click()
    tab.button("Port").click()
    tab.dialog.get_by_label("Vector group").first.fill("<b>g")
    tab.dialog.get_by_label("Line's profile").last.select_option("adsl2plus")
    tab.button("Tier").click()
    tab.dialog.get_by_label("Tier down").first.fill("16.1")
    tab.button("Guarantee").click()
    tab.dialog.get_by_label("Guarantee down").first.fill("20")
    tab.dialog.get_by_text("Learning and vectoring").click()
    tab.dialog.get_by_label("Learn crosstalk").uncheck()
    tab.dialog.get_by_label("Cancellation").fill("25")
    tab.button("Save").click()
    expect(tab.dialog.get_by_role("alert")).to_contain_text("under its minimum")
    tab.excuse("422")
    expect(tab.dialog.get_by_label("Tier down").first).to_be_visible()
    tab.button("Guarantee").click()
    tab.dialog.get_by_label("Guarantee down").first.fill("8")
    tab.confirm("Save")

    expect(tab.card("Lines")).to_contain_text("vectored in <b>g · tier 16.1 Mbit/s · guaranteed 8 Mbit/s")
    expect(tab.card("Services")).to_contain_text("falls by 25 dB")
    expect(tab.card("Who disturbs whom")).to_contain_text("Learning is off")
    expected |= {"learn_crosstalk": False, "vectoring": {"cancellation_db": 25}}
    expected["lines"][0] |= {
        "vector_group": "<b>g",
        "tier_bps": {"downstream": 16.1e6, "upstream": 1234567.5},
        "min_rate_bps": {"downstream": 8e6, "upstream": None},
    }
    expected["lines"][1]["profile"] = "adsl2plus"
    assert stored(api, "edited") == expected


def test_a_line_that_is_turned_down_to_its_maximum_does_not_lose(stack, api, open_tab, capsys):
    binder_id = api.new_binder((300, 2000))
    near_id = stored(api, binder_id)["lines"][0]["id"]
    tab = open_tab(stack.url, f"#/binders/{binder_id}", viewport=NARROW)
    tab.button("New job").click()
    tab.dialog.get_by_text("Minimum and maximum rates").click()
    tab.dialog.get_by_label(f"Maximum rate of {near_id}").fill("5")
    tab.confirm("Run job")
    for text in "Lines that lose0 of 2", "Sold rate delivered5.00", "Lines at their tier1 of 1":
        expect(tab.page.locator(".stats")).to_contain_text(text)
    expect(tab.page.get_by_text("Rates are only a model")).to_be_visible()
    expect(tab.card("Rates").locator("tbody tr").first).to_contain_text("%down to tier")
    expect(tab.page.locator("main .bad")).to_have_count(0)
    assert tab.fits_its_window()
    assert main(["jobs", "--binder", binder_id, "--url", stack.url]) == 0
    assert "1 of 1 at their tier (1 before)" in capsys.readouterr().out
