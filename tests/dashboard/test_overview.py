"""`smc binders`, on one network."""

import csv
import io
import json
from uuid import uuid4

import pytest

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
