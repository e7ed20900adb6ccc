"""The dialogs that import an inventory and its reports."""

from uuid import uuid4

from playwright.sync_api import expect

from tests.stack.api import body_of
from tests.stack.inputs import csv_report

_OPEN = "async (name) => (await import('./assets/pages/inventory/import.js'))[name]()"


def chosen(text):
    return {"name": "upload.csv", "mimeType": "text/csv", "buffer": text.encode()}


def test_an_inventory_is_shown_before_it_is_stored_and_then_gets_reports(stack, open_tab):
    old, new = stack.api.new_binder(), f"<i>{uuid4().hex}"
    tab = open_tab(stack.url)
    tab.page.evaluate(_OPEN, "importInventory")
    file, confirm = tab.dialog.get_by_label("Line list"), tab.dialog.get_by_role("button", name="Import")
    file.set_input_files(chosen("binder,id,length_m\nx,a,far\n"))
    expect(tab.dialog).to_contain_text("row 2, length_m: 'far' is not a number")
    expect(confirm).to_be_disabled()
    tab.excuse("422")

    file.set_input_files(chosen(f"binder,id,length_m\n{new},007,300\n{old},a,950\n"))
    expect(tab.dialog.get_by_role("row", name=old)).to_contain_text("Removes ba length_m 900 → 950")
    expect(tab.dialog.get_by_role("row", name=new)).to_contain_text("New 1 line")
    assert stack.api.get(f"/v1/binders/{new}").status_code == 404
    tab.confirm("Import")
    assert body_of(stack.api.get(f"/v1/binders/{new}"))["lines"][0]["id"] == "007"

    tab.page.evaluate(_OPEN, "importReports")
    head, *rows = csv_report().splitlines()
    tab.dialog.get_by_label("Files").set_input_files(
        chosen("\n".join([f"binder,line,{head}", *(f"{new},007,{row}" for row in rows)]))
    )
    tab.confirm("Upload")
    expect(tab.page.get_by_text("Stored 1 report for 1 binder.")).to_be_visible()
