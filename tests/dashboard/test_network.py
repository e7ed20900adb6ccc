"""From an empty service to a rollout and back, by clicks alone."""

import csv
import io
import json
import zipfile

import pytest
from playwright.sync_api import expect

from api_schemas.policies import SAFE_SETTINGS
from dsm.diagnosis.faults import Faults, simulated_report
from tests.stack.api import body_of
from tests.stack.processes import LONG_LEASE_S
from tests.stack.up import Up

pytestmark = pytest.mark.slow

WORST, TAPPED = "<b>", "1/1/3"
# Length in metres, and the downstream Mbit/s that was sold.
LINES = {"=1+1": (200, 25), TAPPED: (450, 100), "007": (800, 50)}
# The worst is neither first nor last by name or by row.
BINDERS = [*(f"{number:03}" for number in range(20)), WORST, *(f"street-{number}" for number in range(479))]
REPORTED = BINDERS[:30]
# It is left with one line, which has neither a length nor a report.
UNPLANNABLE = "street-478"
FAULTS = {
    (WORST, TAPPED): Faults(tap_m=24),
    (WORST, "=1+1"): Faults(stations_khz=(909, 1215, 6070, 7310)),
    ("003", "007"): Faults(tap_m=60),
    ("street-4", "007"): Faults(stations_khz=(909, 1215, 6070, 7310)),
}


def file_of(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def inventory(*rows):
    return file_of("inventory.csv", "\n".join(["binder,id,length_m,tier_downstream_mbps", *rows]))


def rows_of(binder_ids):
    return [f"{binder},{line},{m},{mbps}" for binder in binder_ids for line, (m, mbps) in LINES.items()]


def reports():
    made = [
        {"binder": binder, "line": line, **simulated_report(length_m, FAULTS.get((binder, line)), seed=seed)}
        for seed, binder in enumerate(REPORTED)
        for line, (length_m, _) in LINES.items()
    ]
    return file_of("reports.json", json.dumps(made))


@pytest.fixture
def empty_service(tmp_path):
    with Up(tmp_path, lease_s=LONG_LEASE_S) as running:
        yield running


def test_a_new_user_imports_a_network_finds_its_worst_line_and_rolls_plans_out(empty_service, open_tab):
    tab, api = open_tab(empty_service.url), empty_service.api
    import_the_network(tab)
    upload_reports(tab)
    page_choose_and_search(tab)
    open_the_worst_line(tab)
    plan_and_review(tab)
    apply_and_export(tab, api)
    roll_back_on_a_phone(tab, api)
    set_a_policy(tab, api)


def import_the_network(tab):
    expect(tab.page.get_by_text("No binders yet")).to_be_visible()
    tab.button("Import inventory").click()
    file = tab.dialog.get_by_label("Line list")
    file.set_input_files(inventory("x,a,far,25"))
    expect(tab.dialog).to_contain_text("row 2, length_m: 'far' is not a number")
    expect(tab.dialog.get_by_role("button", name="Import")).to_be_disabled()
    tab.excuse("422")
    file.set_input_files(inventory(*rows_of(BINDERS)))
    expect(tab.dialog).to_contain_text("500 new")
    tab.confirm("Import")
    expect(tab.page.get_by_text("1–25 of 500")).to_be_visible()

    tab.button("Import inventory").click()
    file.set_input_files(inventory(f"{UNPLANNABLE},{TAPPED},,100"))
    change = tab.dialog.get_by_role("row", name=UNPLANNABLE)
    expect(change).to_contain_text(f"Removes =1+1, 007{TAPPED} length_m 450 → none")
    tab.confirm("Import")


def upload_reports(tab):
    tab.button("Upload reports").click()
    tab.dialog.get_by_label("Files").set_input_files(reports())
    tab.confirm("Upload")
    expect(tab.page.locator(".stats")).to_contain_text("1,498 lines, 90 with a report")
    expect(tab.page.get_by_text("yet to update")).to_have_count(0)


def page_choose_and_search(tab):
    page, rows = tab.page, tab.page.locator(".overview tbody tr")
    rows.first.get_by_role("checkbox").check()
    tab.button("Last page").click()
    expect(page.get_by_text("476–500 of 500")).to_be_visible()
    page.get_by_label("Choose the binders on this page").check()
    expect(page.get_by_text("26 binders chosen")).to_be_visible()
    tab.button("First page").click()
    expect(page.get_by_text("1–25 of 500")).to_be_visible()
    expect(rows.first.get_by_role("checkbox")).to_be_checked()
    tab.button("Choose all 500").click()
    rows.first.get_by_role("checkbox").uncheck()
    expect(page.get_by_text("499 binders chosen")).to_be_visible()
    tab.button("Choose none").click()
    page.get_by_label("Find a binder or line").fill("1+1")
    expect(page.get_by_text("1–25 of 499")).to_be_visible()
    expect(rows.first).to_contain_text("Matches =1+1")


def open_the_worst_line(tab):
    page, rows = tab.page, tab.page.locator(".overview tbody tr")
    page.locator(".stats > div", has_text="Findings").get_by_role("button", name="3 binders").click()
    expect(rows).to_have_count(3)
    expect(rows.first).to_contain_text(WORST)
    rows.first.get_by_role("link", name=TAPPED).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Line {TAPPED}")
    expect(tab.card("Findings")).to_contain_text("Bridged tap, 24 mSend a technician")
    tab.expect_chart("Channel (Hlog)", "Frequency (MHz)")
    page.go_back()
    expect(rows).to_have_count(3)


def plan_and_review(tab):
    page, rows = tab.page, tab.card("Plans").locator("tbody tr")
    page.get_by_label("Choose the binders on this page").check()
    page.get_by_label("Which binders").select_option("All binders")
    page.get_by_label("Find a binder or line").fill(UNPLANNABLE)
    page.get_by_label(f"Choose {UNPLANNABLE}").check()
    tab.button("Plan").click()
    tab.confirm("Start batch")
    expect(rows).to_contain_text(["Ready"] * 6 + ["Failed"] * 2)
    tab.button("Show them").click()
    expect(rows).to_have_count(2)
    expect(rows).to_contain_text(["length"] * 2)
    tab.card("Plans").get_by_label("State").select_option("Any")
    rows.filter(has_text=WORST).filter(has_text="downstream").get_by_role("link", name="job").click()
    tab.expect_chart("Masks", "Mask (dBm/Hz)")
    expect(tab.card("Rates")).to_contain_text("=1+1")
    expect(page.get_by_role("link", name=WORST, exact=True)).to_be_visible()
    page.go_back()


def active_job_count(api):
    [batch] = body_of(api.get("/v1/batches"))["items"]
    return batch["active_job_count"]


def apply_and_export(tab, api):
    box = tab.page.get_by_label(f"Choose {WORST}, downstream")
    box.check()
    tab.button("Apply").click()
    expect(tab.dialog).to_contain_text("on 1 binder")
    expect(tab.dialog.locator("strong")).to_contain_text("+")
    tab.confirm("Apply plans")
    expect(box).not_to_be_checked()
    assert active_job_count(api) == 1
    tab.button("Apply").click()
    tab.dialog.get_by_label("Which plans").select_option("All that are ready (5)")
    tab.confirm("Apply plans")
    expect(tab.card("Plans").locator("tbody tr")).to_contain_text(["Applied"] * 6)
    assert active_job_count(api) == 6

    tab.button("Export").click()
    with tab.page.expect_download() as download:
        tab.confirm("Download")
    with zipfile.ZipFile(download.value.path()) as archive:
        tables = [archive.read(name).decode() for name in archive.namelist()]
    cells = {cell for table in tables for row in csv.reader(io.StringIO(table)) for cell in row}
    assert {WORST, "'=1+1"} <= cells
    assert "=1+1" not in cells


def roll_back_on_a_phone(tab, api):
    tab.page.set_viewport_size({"width": 360, "height": 700})
    assert tab.fits_its_window()
    tab.button("Roll back").click()
    tab.confirm("Roll back")
    expect(tab.card("Plans").locator("tbody tr")).to_contain_text(["Rolled back"] * 6)
    assert active_job_count(api) == 0
    tab.page.get_by_role("main").get_by_role("link", name="Batches").click()
    expect(tab.page.locator(".batches tbody")).to_contain_text("6 planned2 failed")


def set_a_policy(tab, api):
    tab.page.get_by_role("link", name="Binders", exact=True).click()
    tab.page.get_by_label("Ranking").select_option("By name")
    tab.page.get_by_label("Choose 003").check()
    assert tab.fits_its_window()
    tab.button("Set a policy").click()
    tab.confirm("Save")
    assert body_of(api.get("/v1/binders/003/policy"))["settings"].items() >= SAFE_SETTINGS.items()
