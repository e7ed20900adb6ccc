"""The first page and `smc binders`, on one network."""

import csv
import io
import json
from urllib.parse import quote
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from cli.main import main
from tests.stack.api import body_of
from tests.stack.inputs import tiny_binder
from tests.store.network import line_csv

FAULTY_LINE = "=<b>1/1</b>"


@pytest.fixture(scope="module")
def town(api):
    """The start of 27 binders' ids. A plan would gain number 26, and 25 has a line whose noise rose."""
    town = f"@{uuid4().hex[:8]}-"
    rows = "".join(f"{town}{number:02},a,adsl2plus\n" for number in range(25))
    body_of(api.post("/v1/inventory", content=f"binder,id,profile\n{rows}"))
    body_of(
        api.put(f"/v1/binders/{town}25", json={"profile": "adsl2plus", "lines": [{"id": FAULTY_LINE}]}), 201
    )
    for qln_dbm_hz in -140, -110:
        body_of(
            api.post(f"/v1/binders/{town}25/lines/{FAULTY_LINE}/reports", content=line_csv(qln_dbm_hz)), 201
        )
    body_of(api.put(f"/v1/binders/{town}26", json=tiny_binder()), 201)
    assert api.outcome(api.submit(f"{town}26", "downstream"))["status"] == "succeeded"
    return town


def test_the_command_ranks_and_keeps_ids_as_text(stack, town, capsys, monkeypatch):
    monkeypatch.setattr("cli.commands.binders._PAGE_SIZE", 10)

    def printed(*flags):
        assert main(["binders", "--url", stack.url, "--search", town.upper(), *flags]) == 0
        return capsys.readouterr().out

    items = json.loads(printed("--wait", "--json"))["items"]
    assert [bool(item["gain_bps"]) for item in items] == [True] + [False] * 26
    assert printed("--ids", "--rank", "id", "--reverse", "--limit", "2") == f"{town}26\n{town}25\n"
    [row] = csv.DictReader(io.StringIO(printed("--csv", "--having", "findings")))
    assert (row["id"], row["costliest_faulty_line"], row["gain_bps"]) == (f"'{town}25", f"'{FAULTY_LINE}", "")
    table = printed("--rank", "findings").splitlines()
    assert table[1].startswith(f"{town}25") and table[1].endswith(FAULTY_LINE)
    assert any(line.startswith("Shown: 20 of 27.") for line in table)
    assert main(["binders", "--json", "--ids"]) == 2


def test_the_page_ranks_pages_chooses_and_leads_to_a_faulty_line(stack, town, open_tab):
    tab = open_tab(stack.url)
    page, rows = tab.page, tab.page.locator(".overview tbody tr")
    page.get_by_label("Find a binder or line").fill(town)
    expect(page.get_by_text("1–25 of 27")).to_be_visible()
    expect(rows.first).to_contain_text(f"{town}26")
    rows.first.get_by_role("checkbox").check()
    tab.button("Next page").click()
    expect(page.get_by_text("26–27 of 27")).to_be_visible()
    page.get_by_label("Choose the binders on this page").check()
    expect(page.get_by_text("3 binders chosen")).to_be_visible()
    tab.button("Previous page").click()
    expect(page.get_by_label(f"Choose {town}26")).to_be_checked()
    tab.button("Choose all 27").click()
    page.get_by_label(f"Choose {town}00").uncheck()
    expect(page.get_by_text("26 binders chosen")).to_be_visible()
    tab.button("Plan").click()
    expect(tab.dialog).to_contain_text("26 binders")
    tab.confirm("Cancel")

    tab.button("Findings").click()
    page.reload()
    expect(rows.first).to_contain_text("noise rise")
    page.set_viewport_size({"width": 360, "height": 700})
    assert tab.fits_its_window()
    page.get_by_label("Find a binder or line").fill(FAULTY_LINE[2:])
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text(f"Matches {FAULTY_LINE}")
    rows.get_by_role("link", name=FAULTY_LINE).first.click()
    expect(page).to_have_url(
        f"{stack.url}/#/binders/{quote(town, safe='')}25/lines/{quote(FAULTY_LINE, safe='')}"
    )
