"""What a new user does, in Chromium against `smc up`."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.stack.api import body_of

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
MARKUP = "<b>x</b>"
BINDER = "Süd #1 <i>?"


def test_create_upload_run_read_apply_and_roll_back(stack, api, open_tab):
    tab = open_tab(stack.url)
    page = tab.page

    tab.button("New binder").click()
    tab.dialog.get_by_label("Name", exact=True).fill(BINDER)
    tab.dialog.get_by_label("Line", exact=True).nth(1).fill(MARKUP)
    tab.dialog.get_by_label("Length (m)").nth(1).fill("1000")
    tab.confirm("Create binder")
    expect(page.get_by_role("heading", level=1)).to_have_text(BINDER)
    expect(tab.card("Lines")).to_contain_text(MARKUP)
    expect(tab.card("Reports")).to_contain_text("No reports yet")

    tab.button("Upstream").click()
    expect(tab.card("Active plan")).to_contain_text("No upstream plan")
    tab.button("Upload reports").click()
    tab.dialog.get_by_label("Files").set_input_files(EXAMPLES / "reports/far.csv")
    tab.dialog.get_by_label("For line").select_option(MARKUP)
    tab.confirm("Upload")
    expect(tab.card("Reports").get_by_role("row").filter(has_text=MARKUP)).to_contain_text("csv")
    tab.expect_chart("Channel (Hlog)", "Hlog (dB)", "Frequency (MHz)")
    tab.expect_chart("Quiet line noise (QLN)", "QLN (dBm/Hz)")

    tab.button("New job").click()
    tab.dialog.get_by_label("Upstream back-off").uncheck()
    tab.dialog.get_by_label("Carrier mask").uncheck()
    tab.dialog.get_by_label("% of its baseline").clear()
    tab.dialog.get_by_label("Prove a bound").check()
    tab.dialog.get_by_label("Trace the rate region").check()
    tab.confirm("Run job")
    row = tab.card("Rates").get_by_role("row").filter(has_text=MARKUP)
    expect(row).to_be_visible()
    job_id = page.url.rpartition("/")[2]
    result = api.result(job_id)
    for field in "baseline_rate_bps", "mask_rate_bps":
        expect(row).to_contain_text(f"{result['lines'][1][field] / 1e6:.2f}")
    expect(page.locator(".stats")).to_contain_text(f"Bound: {result['upper_bound_bps'] / 1e6:.2f} Mbit/s")
    tab.expect_chart("Spectra and masks", "Transmit PSD (dBm/Hz)", "Frequency (MHz)")
    tab.expect_chart("Bit loading", "Bits per tone")
    tab.expect_chart("Convergence", "Iteration", "Weighted rate (Mbit/s)")
    tab.expect_chart("Rate region", f"{MARKUP} (Mbit/s)")

    tab.button(MARKUP).click()
    breakpoints = result["lines"][1]["mask"]["breakpoints"]
    expect(tab.card("Spectra and masks")).to_contain_text(f"{len(breakpoints)} breakpoints")
    chart = tab.card("Bit loading").get_by_role("img")
    chart.hover(position={"x": chart.bounding_box()["width"] - 40, "y": 200})
    expect(tab.card("Bit loading").locator(".tooltip")).to_contain_text(re.compile(r"bits.*MHz, tone \d+"))
    chart.drag_to(chart, source_position={"x": 200, "y": 100}, target_position={"x": 300, "y": 100})
    tab.button("Reset zoom").click()

    tab.button("Export").click()
    with page.expect_download() as download:
        tab.confirm("Download")
    assert download.value.path().read_bytes() == api.get(f"/v1/jobs/{job_id}/export?format=csv").content
    assert page.locator("main b").count() == 0

    tab.button("Apply").click()
    expect(tab.dialog).to_contain_text("2 lines will retrain")
    tab.dialog.get_by_label("Note").fill(MARKUP)
    tab.confirm("Apply plan")
    expect(tab.card("Active plan")).to_contain_text("Revision 1")
    expect(tab.card("History")).to_contain_text(MARKUP)
    tab.expect_chart("Active plan", "Mask (dBm/Hz)")

    tab.button("Roll back").click()
    tab.confirm("Roll back")
    expect(tab.card("Active plan")).to_contain_text("No upstream plan")
    expect(tab.card("History")).to_contain_text("Rolled back to no plan")
    assert page.locator("main b").count() == 0
    history = body_of(api.get("/v1/plan-changes", params={"binder_id": BINDER}))["items"]
    assert [(change["action"], change["job_id"]) for change in history] == [
        ("rollback", None),
        ("apply", job_id),
    ]


def test_a_line_list_many_reports_and_a_policy(stack, open_tab, tmp_path):
    (line_list := tmp_path / "lines.csv").write_text("id,length_m\nnear,300\nmiddle,600\nfar,1000\n")
    tab = open_tab(stack.url)
    tab.button("New binder").click()
    tab.dialog.get_by_label("Name", exact=True).fill("imported")
    tab.button("Import a file").click()
    tab.dialog.get_by_label("Line list or binder file").set_input_files(line_list)
    tab.confirm("Create binder")

    tab.button("Set up a policy").click()
    tab.dialog.get_by_label("Quiet time (s)").fill("300")
    tab.confirm("Save policy")
    tab.button("Upload reports").click()
    tab.dialog.get_by_label("Files").set_input_files(sorted((EXAMPLES / "reports").iterdir()))
    tab.confirm("Upload")
    expect(tab.card("Channel (Hlog)")).to_contain_text("Measured on 3 of 3 lines")
    expect(tab.card("Policy")).to_contain_text(re.compile("Waiting.*3 reports"))
    tab.button("Pause").click()
    expect(tab.card("Policy")).to_contain_text("Dropped")


def test_the_api_reference_works_offline(stack, open_tab):
    page = open_tab(stack.url, "docs").page
    page.get_by_text("List Cables").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("24awg")
