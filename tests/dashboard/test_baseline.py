"""Plans beside the baseline, and the forms that ask for them."""

import pytest
from playwright.sync_api import expect

from tests.releases.test_stored_data import RECORDINGS, load, service_on
from tests.stack.api import body_of

pytestmark = pytest.mark.slow


def test_the_worst_loser_comes_first_in_a_plan_with_no_mask(stack, api, open_tab):
    binder_id = api.new_binder((300, 600, 1000), "vdsl2-17a")
    job_id = api.submit(binder_id, "upstream", knobs=["upstream_backoff"])
    losses = api.outcome(job_id)["summary"]["losses"]
    worst = losses["worst"][0]
    loss_percent = 100 * (1 - worst["rate_bps"] / worst["from_rate_bps"])
    tab = open_tab(stack.url, f"#/jobs?binder_id={binder_id}", viewport={"width": 360, "height": 740})
    expect(tab.page.locator("tbody div.bad")).to_contain_text(f"worst −{loss_percent:.1f}%")
    tab.page.get_by_role("link", name=binder_id).click()
    expect(tab.page.locator(".stats")).to_contain_text(f"Lines that lose{losses['line_count']} of 3")
    first = tab.card("Rates").locator("tbody tr").first
    expect(first.locator(".bad").first).to_have_text(f"{worst['rate_bps'] / 1e6:.2f}")
    expect(tab.card("Settings")).to_contain_text("Tuned, kl0")
    first.get_by_role("button").click()
    expect(tab.card("Spectra and masks")).to_contain_text("no mask")
    tab.expect_chart("Spectra and masks", "Transmit PSD (dBm/Hz)")
    assert tab.fits_its_window()


def test_a_plan_that_changes_nothing_has_no_green_figure(stack, api, open_tab):
    job_id = api.submit(api.new_binder(profile="adsl2"))
    page = open_tab(stack.url, f"#/jobs/{job_id}").page
    expect(page.get_by_text("This plan changes nothing")).to_be_visible()
    expect(page.locator("main .good")).to_have_count(0)


def test_a_released_result_is_not_shown_as_a_gain_over_the_baseline(tmp_path, open_tab):
    saved = load(RECORDINGS["b73c10d"])
    route = next(route for route in saved["answers"] if route.endswith("/result"))
    with service_on(saved, tmp_path) as up:
        tab = open_tab(up.url, "#/jobs")
        expect(tab.page.get_by_text("No baseline stored").first).to_be_visible()
        tab.page.goto(f"{up.url}/#/jobs/{route.split('/')[3]}")
        expect(tab.page.get_by_text("stored without a baseline")).to_be_visible()
        tab.expect_chart("Spectra and masks", "Transmit PSD (dBm/Hz)")
        expect(tab.card("Settings")).to_contain_text("breakpoints")
        expect(tab.page.locator("main .good")).to_have_count(0)
        tab.page.goto("about:blank")


def test_the_forms_state_the_back_off_and_start_from_a_safe_job(stack, api, open_tab):
    binder_id = api.new_binder((300, 600), "vdsl2-17a")
    tab = open_tab(stack.url, f"#/binders/{binder_id}?direction=upstream")
    tab.button("Edit").click()
    tab.dialog.get_by_text("Power back-off today").click()
    tab.dialog.get_by_label("Upstream back-off").select_option("mandatory")
    tab.dialog.get_by_label("Downstream back-off").select_option("off")
    tab.dialog.get_by_label("Its a and b").fill("50 20, 55")
    tab.button("Save").click()
    expect(tab.dialog.get_by_role("alert")).to_contain_text("a and b for each band")
    tab.dialog.get_by_label("Its a and b").fill("50 20, 55 15.5")
    tab.confirm("Save")
    expect(tab.card("Lines")).to_contain_text("50 20, 55 15.5")
    binder = body_of(api.get(f"/v1/binders/{binder_id}"))
    assert binder["upstream_backoff"] == {"enabled": True, "mandatory": True, "bands": [[50, 20], [55, 15.5]]}
    assert not binder["downstream_backoff"]["enabled"]

    tab.button("New job").click()
    tab.confirm("Run job")
    expect(tab.page.locator(".stats")).to_contain_text("Lines that lose0 of 2")
    options = api.job(tab.page.url.rpartition("/")[2])["options"]
    assert options["knobs"] == ["psd_mask", "upstream_backoff", "carrier_mask"]
    assert options["objective"]["min_share_of_baseline"] == 1
