"""Rankings, filters and search, against the same done by hand."""

import random
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest
from sqlalchemy import select, update

from api_schemas.binders import BinderSpec
from api_schemas.overview import BinderSelection, RankedJobsRequest, Ranking, RankingRequest
from dsm.errors import InputError
from smc.store import binders, jobs, overview, overview_totals, search
from smc.store.tables.jobs import jobs as jobs_table
from smc.store.tables.overview import name_buckets, standings
from tests.store.network import Network

FIELDS = {
    "gain": "gain_bps",
    "under_tier": "under_tier_line_count",
    "findings": "finding_count",
    "finding_cost": "finding_cost_bps",
    "report_age": "oldest_report_at",
    "lines": "line_count",
    "id": "id",
}


@pytest.fixture
def network(database, tmp_path):
    return Network(database, tmp_path)


def put_all(network, line_ids):
    specs = {
        binder_id: BinderSpec(profile="adsl2plus", lines=[{"id": line_id} for line_id in own])
        for binder_id, own in line_ids.items()
    }
    network.change(binders.put_many, [binders.pack(*entry) for entry in specs.items()])


def give_standings(connection, chance):
    def any_of(*values):
        return chance.choice([None, *values])

    def stored():
        return connection.execute(select(standings)).mappings().all()

    old, day = stored(), datetime(2025, 3, 1, tzinfo=UTC)
    for row in old:
        values = {name: any_of(0, 1, 2) for name in list(FIELDS.values())[:4]}
        values["oldest_report_at"] = any_of(day, day + timedelta(1))
        values["faulty_line_count"] = values["finding_count"] or 0
        values["reported_line_count"] = int(values["oldest_report_at"] is not None)
        connection.execute(update(standings).filter_by(binder_id=row["binder_id"]), values)
    overview_totals.replace(connection, old, stored())


def test_pages_follow_each_ranking_with_unknown_values_last(network):
    chance = random.Random(1)
    put_all(network, {f"b{number:02}": "abc"[: chance.randint(1, 3)] for number in range(30)})
    network.change(give_standings, chance)
    everything = network.page(rank="id").items
    filters = [
        ({}, everything),
        ({"search": "b1"}, everything[10:20]),
        ({"search": "b"}, everything),
        ({"having": "gain"}, [item for item in everything if item.gain_bps]),
        ({"having": "no_reports"}, [item for item in everything if not item.oldest_report_at]),
        ({"having": "findings", "search": "b2"}, [item for item in everything[20:] if item.finding_count]),
    ]
    for rank in get_args(Ranking):
        for wanted, passing in filters:
            known = [item for item in passing if getattr(item, FIELDS[rank]) is not None]
            known.sort(key=lambda item: getattr(item, FIELDS[rank]), reverse=rank not in ("id", "report_age"))
            unknown = [item for item in passing if item not in known]
            for reverse, items in (False, known + unknown), (True, known[::-1] + unknown[::-1]):
                asked, ids = {"rank": rank, "reverse": reverse, **wanted}, [item.id for item in items]
                pages = [network.page(**asked, offset=offset, limit=9) for offset in range(0, 30, 9)]
                assert [item.id for page in pages for item in page.items] == ids, asked
                assert {page.total for page in pages} == {len(ids)}
                assert network.read(overview.ranked_ids, RankingRequest(**asked)) == ids


def test_search_finds_any_part_through_renames_and_deletes(network, monkeypatch):
    monkeypatch.setattr(search, "_BLOCK_BINDERS", 8)
    chance, line_ids = random.Random(2), {}

    def word(longest):
        return "".join(chance.choices("aB1%_*'\\ö", k=chance.randint(1, longest)))

    for _ in range(3):
        changed = {f"b{chance.randrange(30)}": list({word(6) for _ in range(3)}) for _ in range(15)}
        put_all(network, changed)
        line_ids |= changed
        for binder_id in chance.sample(sorted(line_ids), 3):
            network.change(binders.remove, binder_id)
            del line_ids[binder_id]
        for term in [word(4).swapcase() for _ in range(30)]:
            matched = {
                name: [own for own in ids if term.lower() in own.lower()] for name, ids in line_ids.items()
            }
            expected = {name: own for name, own in matched.items() if own or term.lower() in name}
            page = network.page(search=term)
            assert {item.id: item.matched_line_ids for item in page.items} == expected, term
            assert page.total == len(expected)
    for binder_id in line_ids:
        network.change(binders.remove, binder_id)
    assert not any(b"".join(network.read(lambda own: own.scalars(select(name_buckets.c.members)).all())))


@pytest.mark.parametrize("rank", ["id", "gain"])
def test_a_search_that_walks_the_index_begins_at_its_first_match(network, rank):
    put_all(network, {f"{town}-{number:02}": "x" for town in "abcde" for number in range(12)})
    pages = [network.page(search="c-", rank=rank, reverse=reverse, limit=2) for reverse in (False, True)]
    assert [[item.id for item in page.items] for page in pages] == [["c-00", "c-01"], ["c-11", "c-10"]]


def test_search_folds_case_and_accents_and_keeps_names_apart(network):
    put_all(network, {"Hauptstraße": ["Zo\u0308e", "ab", "cd"]})
    assert [network.page(search=term).total for term in ("STRASSE", "zöe", "bc", "b c")] == [1, 1, 0, 0]


def test_a_search_stops_counting_and_says_so(network, monkeypatch):
    monkeypatch.setattr(overview, "MOST_COUNTED", 3)
    monkeypatch.setattr(overview, "_CHECKED_AT_ONCE", 2)
    put_all(network, {f"b{number}": "a" for number in range(7)})
    pages = [network.page(search="b", offset=offset, limit=2) for offset in (0, 4)]
    assert [(page.total, page.total_is_exact) for page in pages] == [(3, False), (7, True)]


def test_a_selection_is_of_ids_or_of_filters(network):
    put_all(network, {"b": ["port"], "a": ["port"], "c": ["x"]})

    def selected(**fields):
        return network.read(overview.selected_ids, BinderSelection(**fields))

    assert selected() == ["a", "b", "c"]
    assert selected(search="OR", having="no_reports") == selected(binder_ids=["b", "a", "b"]) == ["a", "b"]
    with pytest.raises(InputError, match="no binder 'd'"):
        selected(binder_ids=["a", "d"])
    with pytest.raises(ValueError, match="cannot be combined"):
        selected(binder_ids=["a"], search="a")


def test_jobs_are_ranked_and_counted(network):
    job_ids, start = [], datetime(2025, 3, 1, tzinfo=UTC)
    for binder_id, run_s in ("b", 1.5), ("c", None), ("a", 90), ("b", 1.25):
        network.put(binder_id)
        job_ids.append(network.submit(binder_id))
        if run_s:
            times = {"started_at": start, "finished_at": start + timedelta(seconds=run_s), "status": "failed"}
            change = update(jobs_table).filter_by(id=job_ids[-1]).values(times)
            network.change(lambda connection, change=change: connection.execute(change))

    def ranked(**wanted):
        page = network.read(jobs.ranked, RankedJobsRequest(**wanted))
        return [job_ids.index(job.id) for job in page.items], page.total

    assert ranked(offset=1, limit=2) == ([2, 1], 4)
    assert ranked(rank="binder") == ([2, 0, 3, 1], 4)
    assert ranked(rank="run_time") == ([2, 0, 3, 1], 4)
    assert ranked(rank="run_time", reverse=True) == ([3, 0, 2, 1], 4)
    assert ranked(rank="status", reverse=True, binder_id="b") == ([3, 0], 2)
