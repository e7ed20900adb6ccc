"""Refusals, failures, conflicts, and a large binder on a small screen."""

import pytest
from playwright.sync_api import expect

from tests.controller.bench import FAIR, Bench
from tests.stack.api import body_of, npz
from tests.stack.inputs import small_problem

pytestmark = pytest.mark.slow


def test_a_refused_form_says_why_and_keeps_what_was_typed(stack, api, open_tab):
    taken = api.new_binder()
    tab = open_tab(stack.url)
    tab.button("New binder").click()
    name, length = tab.dialog.get_by_label("Name", exact=True), tab.dialog.get_by_label("Length (m)").first
    name.fill(taken)
    tab.button("Create binder").click()
    expect(tab.dialog.get_by_role("alert")).to_contain_text("already a binder")
    name.fill("too long")
    length.fill("99999")
    tab.button("Create binder").click()
    expect(tab.dialog.get_by_role("alert")).to_contain_text("lines[0].length_m")
    expect(length).to_have_attribute("aria-invalid", "true")
    expect(length).to_have_value("99999")
    tab.excuse("422")


def test_an_edit_keeps_what_the_form_does_not_show(stack, api, open_tab):
    lines = [{"id": "a", "sections": [{"cable": "26awg", "length_m": 500}], "noise_margin_db": 9}]
    binder_id = api.new_binder(lines=lines, gap_db=10)
    before = body_of(api.get(f"/v1/binders/{binder_id}"))
    tab = open_tab(stack.url, f"#/binders/{binder_id}")
    tab.button("Edit").click()
    tab.button("Add a line").click()
    tab.confirm("Save")
    expect(tab.card("Lines")).to_contain_text("unknown")
    after = body_of(api.get(f"/v1/binders/{binder_id}"))
    assert (after["lines"][0], after["gap_db"]) == (before["lines"][0], 10)


def test_jobs_appear_live_with_the_reason_for_a_failure_and_can_be_filtered(stack, api, open_tab):
    binder_id = api.new_binder()
    page = open_tab(stack.url, f"#/jobs?binder_id={binder_id}").page
    expect(page.get_by_text("No job matches")).to_be_visible()
    api.submit(binder_id, deadline_s=1e-6)
    api.submit(binder_id)
    expect(page.locator("tbody")).to_contain_text("Succeeded")
    expect(page.locator("tbody")).to_contain_text("had not finished by its deadline")
    page.get_by_label("Status").select_option("failed")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name=binder_id).click()
    expect(page.get_by_text("The job failed: deadline exceeded")).to_be_visible()


def test_a_running_job_shows_progress_and_can_be_cancelled(stack, api, open_tab):
    job_id = api.submit_slow()
    tab = open_tab(stack.url, f"#/jobs/{job_id}")
    expect(tab.page.get_by_role("progressbar")).to_be_visible()
    tab.button("Cancel").click()
    expect(tab.page.get_by_role("heading", name="Cancelled")).to_be_visible()
    assert api.job(job_id)["status"] == "cancelled"


def test_a_change_made_while_the_dialog_is_open_is_not_overwritten(stack, api, open_tab):
    bench = Bench(api)
    mine, theirs = bench.planned(), bench.planned(objective=FAIR)
    tab = open_tab(stack.url, f"#/jobs/{mine}")
    tab.button("Apply").click()
    expect(tab.dialog).to_be_visible()
    bench.apply(theirs)
    tab.button("Apply plan").click()
    expect(tab.dialog.get_by_role("alert")).to_contain_text("applied a plan")
    assert bench.active()["job_id"] == theirs
    tab.excuse("409")
    tab.confirm("Cancel")
    tab.button("Apply").click()
    expect(tab.dialog).to_contain_text("This replaces revision 1")


def test_a_long_history_of_plans_goes_by_pages(stack, api, open_tab):
    bench = Bench(api)
    job_ids = bench.planned(), bench.planned(objective=FAIR)
    for revision in range(21):
        bench.apply(job_ids[revision % 2], expected_revision=revision)
    history = open_tab(stack.url, f"#/binders/{bench.id}").card("History")
    revisions = history.locator("tbody td:first-child")
    history.get_by_role("button", name="Next page").click()
    expect(revisions).to_have_text(["1"])
    expect(history).to_contain_text("21–21 of 21")
    history.get_by_role("button", name="Previous page").click()
    expect(revisions).to_have_text([str(revision) for revision in range(21, 1, -1)])


def test_a_binder_that_is_not_there(stack, open_tab):
    tab = open_tab(stack.url, "#/binders/nowhere")
    expect(tab.page.get_by_text("There is no binder 'nowhere'")).to_be_visible()
    tab.excuse("404")


def test_a_hundred_lines_fit_a_phone(stack, api, open_tab):
    lines = [{"id": f"a-port-with-a-long-name-1/1/{n}", "length_m": 500 + 30 * n} for n in range(100)]
    binder_id = api.new_binder(lines=lines, profile="adsl2")
    job_id = api.submit(binder_id, algorithm="static", time_limit_s=1)
    api.outcome(job_id)
    tab = open_tab(stack.url, f"#/binders/{binder_id}", viewport={"width": 360, "height": 740})
    expect(tab.card("Lines").locator(".map-track")).to_have_count(100)
    assert tab.fits_its_window()
    tab.card("Recent jobs").get_by_role("link", name=binder_id).click()
    tab.expect_chart("Rates", "Rate (Mbit/s)")
    tab.expect_chart("Bit loading", "Lines, shortest to longest")
    tab.button("Previous line").click()
    tab.expect_chart("Bit loading", "Bits per tone")
    tab.button("Table").click()
    expect(tab.card("Rates").locator("tr.chosen")).to_contain_text("1/1/99")
    assert tab.fits_its_window()


def test_only_the_pages_own_files_are_served(api):
    page = api.get("/")
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert api.get("/", headers={"If-None-Match": page.headers["etag"]}).status_code == 304
    assert api.get("/assets/..%2Fapp.py").status_code == 404


def test_a_problem_file_gives_a_result_that_cannot_be_applied(stack, open_tab, tmp_path):
    (file := tmp_path / "problem.npz").write_bytes(npz(small_problem()))
    tab = open_tab(stack.url, "#/jobs")
    tab.button("Solve a problem file").click()
    tab.dialog.get_by_label("Problem file").set_input_files(file)
    tab.confirm("Run job")
    tab.expect_chart("Spectra and masks", "Frequency (MHz)")
    expect(tab.button("Apply")).to_have_count(0)


def test_a_missed_minimum_stands_out_and_deleting_asks_first(stack, api, open_tab):
    bench = Bench(api)
    tab = open_tab(stack.url, f"#/binders/{bench.id}")
    tab.button("New job").click()
    tab.dialog.get_by_label("% of its baseline").clear()
    tab.dialog.get_by_text("Minimum and maximum rates", exact=True).click()
    tab.dialog.get_by_label("Minimum rate of far").fill("50")
    tab.confirm("Run job")
    expect(tab.page.get_by_text("The minimum rate is not met on 1 line.")).to_be_visible()
    first_url = tab.page.url
    tab.button("Run again").click()
    expect(tab.page).not_to_have_url(first_url)
    tab.page.get_by_role("link", name=bench.id).click()
    tab.button("Delete").click()
    assert api.get(bench.path).status_code == 200
    tab.confirm("Delete binder")
    assert api.get(bench.path).status_code == 404
