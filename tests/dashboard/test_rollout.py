"""A batch in the browser: planned, reviewed, applied, exported and rolled back."""

import zipfile

from playwright.sync_api import expect

from tests.controller.bench import Bench


def test_a_selection_is_planned_applied_exported_and_rolled_back(stack, api, open_tab):
    first, second = Bench(api), Bench(api)
    binder_ids = [first.id, second.id, api.new_binder(lines=[{"id": "no-length"}])]
    tab = open_tab(stack.url)
    page = tab.page
    for binder_id in binder_ids:
        page.get_by_role("searchbox").fill(binder_id)
        expect(page.locator("tbody tr")).to_have_count(1)
        page.get_by_label(f"Choose {binder_id}").check()
    tab.button("Set a policy").click()
    tab.confirm("Save")
    assert first.get("/policy")["settings"]["max_line_loss_percent"] == 5

    tab.button("Plan").click()
    tab.dialog.get_by_label("Directions").select_option("Downstream")
    tab.confirm("Start batch")
    rows = tab.card("Plans").locator("tbody tr")
    expect(rows).to_contain_text(["Ready", "Ready", "Failed"])
    tab.button("Show them").click()
    expect(rows).to_contain_text(["length"])
    tab.card("Plans").get_by_label("State").select_option("Any")

    page.get_by_label(f"Tick {first.id}").check()
    tab.button("Apply").click()
    expect(tab.dialog).to_contain_text("on 1 binder")
    tab.confirm("Apply plans")
    expect(rows.filter(has_text=first.id)).to_contain_text("Applied")
    expect(page.get_by_label(f"Tick {first.id}")).not_to_be_checked()
    assert (first.active()["revision"], second.active()["revision"]) == (1, 0)

    tab.button("Export").click()
    with page.expect_download() as download:
        tab.confirm("Download")
    assert zipfile.ZipFile(download.value.path()).namelist() == [f"0001-{first.id}.csv", "index.csv"]

    page.set_viewport_size({"width": 360, "height": 700})
    assert tab.fits_its_window()
    tab.button("Roll back").click()
    tab.confirm("Roll back")
    expect(rows.filter(has_text=first.id)).to_contain_text("Rolled back")
    assert first.active()["job_id"] is None
    title = page.get_by_role("heading", level=1).inner_text()
    page.get_by_role("main").get_by_role("link", name="Batches").click()
    expect(page.get_by_role("row").filter(has_text=title)).to_contain_text("1 failed")
