import pytest
from playwright.sync_api import expect

from tests.stack.line_reports import AWKWARD_IDS, report_csv, upload

pytestmark = pytest.mark.slow


def test_from_a_binder_to_its_faulty_line_and_back_through_its_reports(stack, api, open_tab):
    binder_id = api.new_binder(lines=[{"id": name, "length_m": 1500} for name in AWKWARD_IDS])
    quiet, loud = (report_csv("adsl2plus", 1500, qln_dbm_hz=level) for level in (-135, -105))
    for day in range(1, 32):
        upload(api, binder_id, "a b#?%", loud if day == 31 else quiet, f"2026-01-{day:02}T12:00:00Z")
    upload(api, binder_id, "<b>", report_csv("adsl2plus", 1500, ["upstream"]))
    tab = open_tab(stack.url, f"#/binders/{binder_id}", viewport={"width": 360, "height": 800})
    rows = tab.card("Reports").locator("tbody tr")
    expect(rows.first).to_contain_text("a b#?%Noise rise")
    tab.card("Reports").get_by_role("button", name="Line", exact=True).click()
    expect(rows.last).to_contain_text("a b#?%")
    assert tab.fits_its_window()

    tab.page.get_by_role("link", name="line a b#?%", exact=True).click()
    expect(tab.card("Findings")).to_contain_text("Noise riseSend a technician")
    expect(tab.card("What changed")).to_contain_text("QLN rose by 30 dB")
    for title in "Channel (Hlog)", "Quiet line noise (QLN)", "Signal to noise (SNR)", "Bits":
        tab.expect_chart(title, "Frequency (MHz)")
    tab.expect_chart("Rate over time", "Rate (Mbit/s)")
    tab.expect_chart("Noise over time", "QLN (dBm/Hz)")
    assert tab.fits_its_window()
    tab.card("What changed").get_by_label("To", exact=True).select_option(index=1)
    expect(tab.card("What changed")).to_contain_text("Nothing changed")
    tab.button("Next page").click()
    expect(rows).to_have_count(1)
    tab.button("Previous page").click()
    expect(rows).to_have_count(30)

    tab.page.get_by_role("link", name=binder_id).click()
    tab.card("Reports").get_by_role("link", name="Open line 1/1/3").click()
    expect(tab.card("Findings")).to_contain_text("No report yet")
    tab.page.goto(f"{stack.url}/#/binders/{binder_id}/lines/%3Cb%3E")
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("Line <b>")
    expect(tab.card("What changed")).to_contain_text("It has one report")
    expect(tab.button("Upstream")).to_have_attribute("aria-pressed", "true")
    tab.button("Downstream").click()
    expect(tab.card("What changed")).to_contain_text("has no downstream data")


def test_from_a_jobs_sorted_rates_to_a_line_of_g_fast(stack, api, open_tab):
    binder_id = api.new_binder(
        profile="gfast-106a", lines=[{"id": "1/1/3", "length_m": 300}, {"id": "b", "length_m": 50}]
    )
    upload(api, binder_id, "1/1/3", report_csv("gfast-106a", 300))
    tab = open_tab(stack.url, f"#/jobs/{api.submit(binder_id, settings_only=True)}")
    rates = tab.card("Rates")
    rates.get_by_role("button", name="Plan", exact=True).click()
    expect(rates.locator("tbody tr").last).to_contain_text("1/1/3")
    rates.get_by_role("button", name="Plan", exact=True).click()
    rates.locator("tbody tr").first.get_by_role("link", name="Open line 1/1/3").click()
    expect(tab.card("Findings")).to_contain_text("No fault was found")
    tab.expect_chart("Channel (Hlog)", "100")
    tab.card("Who disturbs it").get_by_role("link", name="b", exact=True).click()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("Line b")
