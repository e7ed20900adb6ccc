"""A line list with a binder column, laid over what is stored."""

import gzip
import io
import unicodedata
from datetime import datetime

import openpyxl
import pytest

from api_schemas.binders import BinderSpec
from api_schemas.inventory import BinderFilter
from dsm.errors import InputError
from dsm.parsing.allowance import AllowanceError, allowing
from smc.controller.inventory_import import import_inventory
from smc.inventory import inventory_list
from smc.inventory.merging import NewBinderDefaults
from smc.store import binders
from tests.inventory.workbooks import text_workbook
from tests.reports.reading import archive, as_bytes, workbook

LIST = "binder,id,length_m\n007,1/1/3,900\n=cmd,1e5,450\n007,007,300\n"
ROWS = [row.split(",") for row in LIST.splitlines()]
TUNED = BinderSpec(
    profile="vdsl2-17a",
    cable="26awg",
    vectoring={"cancellation_db": 25},
    upstream_backoff={"mandatory": True},
    downstream_backoff={"enabled": False},
    mask_rules={"max_breakpoints": 12},
    notches_khz=[[1810, 2000]],
    lines=[
        {
            "id": "a",
            "length_m": 1100,
            "vector_group": "g",
            "tier_bps": {"downstream": 4.1e6, "upstream": 1e6},
        },
        {"id": "b", "length_m": 300, "weight": 3, "unmanaged": True, "psd_dbm_hz": [[0, -60], [9000, -70]]},
        {
            "id": "c",
            "length_m": 500,
            "sections": [{"cable": "24awg", "length_m": 500}],
            "profile": "adsl2plus",
        },
    ],
)


def take(backend, content, profile="vdsl2-17a", dry_run=False):
    return import_inventory(backend, as_bytes(content), NewBinderDefaults(profile), dry_run=dry_run)


def stored(backend):
    with backend.database.read() as connection:
        return {
            each.id: binders.get(connection, each.id)
            for each in binders.page(connection, BinderFilter()).items
        }


def lengths_m(backend):
    return {key: {line.id: line.length_m for line in each.lines} for key, each in stored(backend).items()}


def put(backend, binder_id, spec):
    with backend.database.write() as connection:
        binders.put(connection, binder_id, spec)


@pytest.mark.parametrize(
    "content",
    [
        LIST,
        gzip.compress(LIST.replace(",", "\t").encode("utf-16")),
        archive({"notes.txt": "From the planners", "list.csv": LIST}),
        text_workbook({"Lines": [["Network"], [], *ROWS]}),
        "Binder name;Line;Binder ID;Length\n;;;km\nMill Lane;1/1/3;007;0,9\nx;1e5;=cmd;0,45\nx;007;007;0,3",
    ],
    ids=["csv", "gzip", "zip", "xlsx", "units"],
)
def test_rows_in_any_order_become_binders_and_ids_stay_text(backend, content):
    assert take(backend, content).totals.binders_new == 2
    assert lengths_m(backend) == {"007": {"1/1/3": 900, "007": 300}, "=cmd": {"1e5": 450}}


def test_numbers_in_a_workbook_are_the_ids_that_it_shows(backend):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"Lines": [ROWS[0], [7, 1.101, 123.456]]})))
    book.active["A2"].number_format = "000"
    book.save(saved := io.BytesIO())
    take(backend, saved.getvalue())
    assert lengths_m(backend) == {"007": {"1.101": 123.456}}


def test_accents_that_are_coded_the_other_way_name_the_same_binder_and_line(backend):
    take(backend, content := "binder,id\nMüller,é\n")
    [binder] = take(backend, unicodedata.normalize("NFD", content)).binders
    assert (binder.id, binder.status) == ("Müller", "unchanged")


def test_a_dry_run_tells_what_the_import_then_does(backend):
    take(backend, LIST + "other,x,100\n")
    before = stored(backend)
    later = "binder,id,length_m\n007,007,350\n007,new,200\n=cmd,1e5,450\nfresh,a,100\n"
    trial = take(backend, later, dry_run=True)
    assert stored(backend) == before
    assert [(each.id, each.status) for each in trial.binders] == [
        ("007", "changed"),
        ("=cmd", "unchanged"),
        ("fresh", "new"),
    ]
    changed = trial.binders[0]
    assert (changed.lines_added, changed.lines_removed) == (["new"], ["1/1/3"])
    assert [line.model_dump() for line in changed.lines_changed] == [
        {"id": "007", "changes": [{"field": "length_m", "before": 300, "after": 350}]}
    ]
    assert take(backend, later) == trial.model_copy(update={"dry_run": False})
    after = stored(backend)
    assert (after["=cmd"], after["other"]) == (before["=cmd"], before["other"])
    assert lengths_m(backend)["007"] == {"007": 350, "new": 200}


@pytest.mark.parametrize(
    "content",
    [
        "binder,id\nt,c\nt,b\nt,a\n",
        "binder,id,length_km,tier_mbps,cable,psd_dbm_hz\nt,a,1.1,4.1,26awg,\nt,b,0.3,,,\nt,c,0.5,,,\n",
        "binder,id,profile,sections\nt,a,vdsl2-17a,\nt,b,,\nt,c,ADSL2+,24awg:500\n",
    ],
)
def test_a_list_that_agrees_leaves_the_binder_untouched(backend, content):
    put(backend, "t", TUNED)
    before = stored(backend)
    assert take(backend, content, profile="vdsl2-35b").binders[0].status == "unchanged"
    assert stored(backend) == before


def test_a_change_keeps_all_that_has_no_column_and_an_empty_cell_clears(backend):
    put(backend, "t", TUNED)
    content = "binder,id,length_m,weight,tier_downstream_mbps\nt,b,320,,\nt,a,1100,,\nt,c,500,,8\n"
    taken = take(backend, content, profile="adsl2")
    expected = TUNED.model_dump()
    expected["lines"][0]["tier_bps"]["downstream"] = None
    expected["lines"][1] |= {"length_m": 320, "weight": 1}
    expected["lines"][2]["tier_bps"] = {"downstream": 8e6, "upstream": None}
    assert stored(backend)["t"].model_dump(include=set(expected)) == expected
    assert "profile is for new binders, and these keep theirs: 't'" in taken.warnings[0]


def test_a_profile_column_goes_before_the_given_and_the_stored_profile(backend):
    take(backend, "binder,id,profile\nx,a,adsl2\ny,a,\ny,b,adsl2\n")
    assert [(each.profile, [line.profile for line in each.lines]) for each in stored(backend).values()] == [
        ("adsl2", [None]),
        ("vdsl2-17a", [None, "adsl2"]),
    ]
    [change] = take(backend, "binder,id,profile\nx,a,vdsl2-35b\n").binders[0].changes
    assert (change.field, change.before, change.after) == ("profile", "adsl2", "vdsl2-35b")


def test_bad_rows_are_refused_by_number_and_nothing_is_stored(backend):
    put(backend, "t", TUNED)
    before = stored(backend)
    head = "binder,id,length_m,profile,weight,report_line\nfine,a,100,,,\n"
    for content, message in [
        (head + "x,a,-5,,,\n", "row 3, length_m"),
        (head + "\n,a,5,,,\n", "row 4, binder: '' is empty"),
        (head + "x/y,a,5,,,\n", "row 3, binder: 'x/y' holds a slash"),
        (head + "..,a,5,,,\n", "row 3, binder: '..' is no id"),
        (head + "x,a,5,,,\nfine,a,5,,,\n", "row 4, id: 'a' is also in row 2"),
        (head + "x,a,5,,,7\nx,b,5,,,7\n", "row 4, report_line: '7' is also in row 3"),
        (head + "x,a,5,vdsl9,,\n", "row 3, profile: unknown profile"),
        (head + "x,a,5,,,\nx,b,5,gfast-106a,,\n", "row 4, profile: line 'b' has gfast-106a"),
        (head + "x,a,5,,0,\n", "row 3, binder 'x', lines: all weights are 0"),
        (
            head + "t,c,700,,,\n",
            "row 3, length_m: is 700, but the sections add up to 500; the stored line keeps",
        ),
        (head + "x,a\n", "row 3: 'x,a' has 2 cells"),
        (head + "".join(f"x,{n},5,,,\n" for n in range(201)), "row 203, lines of binder 'x'"),
        ("id,length_m\na,5\n", "row 1: the header has no column named binder"),
        ("binder,id\nМост,a\n".encode("cp1251"), "save it as UTF-8"),
        (
            workbook({"L": [ROWS[0], ["x", datetime(2003, 1, 1), 5]]}),
            "row 2, id: '2003-01-01T00:00:00' is a date",
        ),
    ]:
        with pytest.raises(InputError) as caught:
            take(backend, content)
        assert message in str(caught.value)
    with pytest.raises(InputError, match="row 2, profile: is needed for the new binder '007'"):
        take(backend, LIST, profile=None)
    assert stored(backend) == before


@pytest.mark.parametrize(
    ("limit", "most", "message"),
    [("MOST_ROWS", 3, "row 4.*2 lines"), ("MOST_BINDERS", 2, "row 3.*1 binders")],
)
def test_limits(backend, monkeypatch, limit, most, message):
    monkeypatch.setattr(inventory_list, limit, most - 1)
    with pytest.raises(InputError, match=message):
        take(backend, LIST)
    monkeypatch.setattr(inventory_list, limit, most)
    assert take(backend, LIST).totals.lines == 3


def test_a_short_list_counts_the_stored_lines_that_it_replaces(backend):
    take(backend, "binder,id\n" + "".join(f"x,{number}\n" for number in range(100)))
    with allowing(50 * inventory_list.BYTES_PER_LINE):
        take(backend, "binder,id\ny,1\n")
        with pytest.raises(AllowanceError):
            take(backend, "binder,id\nx,1\n")


@pytest.mark.parametrize(
    "backend", ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True
)
def test_what_another_stores_during_an_import_is_not_lost(backend, monkeypatch):
    take(backend, "binder,id\nt,a\n")
    write = backend.database.write

    def after_another():
        with write() as connection:
            for binder_id in "t", "new":
                binders.put(connection, binder_id, TUNED)
        return write()

    monkeypatch.setattr(backend.database, "write", after_another)
    taken = take(backend, "binder,id,length_m\nt,a,700\nnew,a,700\n")
    assert taken.totals.binders_changed == 2
    for binder in stored(backend).values():
        assert (binder.vectoring, binder.lines[0].length_m) == (TUNED.vectoring, 700)
