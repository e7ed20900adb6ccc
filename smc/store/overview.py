"""Ranks and filters the binders' standings. Each ranking has an index, so a page reads few other rows."""

from collections.abc import Sequence
from math import isqrt
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, func, select, true

from api_schemas.overview import (
    MOST_NAMED_LINES,
    BinderSelection,
    BinderStanding,
    Overview,
    OverviewFilter,
    OverviewRequest,
    OverviewTotals,
    Ranking,
    RankingRequest,
    Trait,
)
from api_schemas.paging import MOST_COUNTED
from dsm.errors import InputError
from smc.store import overview_totals, search
from smc.store.bulk import chunks
from smc.store.paging import count
from smc.store.tables.binders import binders
from smc.store.tables.overview import binder_names, outlines, standings

_own = standings.c
_RANKED_BY: dict[Ranking, ColumnElement[Any]] = {
    "gain": _own.gain_bps,
    "under_tier": _own.under_tier_line_count,
    "findings": _own.finding_count,
    "finding_cost": _own.finding_cost_bps,
    "report_age": _own.oldest_report_at,
    "lines": _own.line_count,
    "id": _own.binder_id,
}
# A few candidates do not match, and most searches should still count to the limit in one statement.
_CHECKED_AT_ONCE = MOST_COUNTED + 100
_LOWEST_FIRST = ("report_age", "id")
_HAS: dict[Trait, ColumnElement[bool]] = {
    "gain": _own.gain_bps > 0,
    "under_tier": _own.under_tier_line_count > 0,
    "findings": _own.finding_count > 0,
    "active_plan": _own.active_plan_count.in_((1, 2)),
    "no_forecast": _own.gain_bps.is_(None),
    "no_reports": _own.oldest_report_at.is_(None),
}


def page(connection: Connection, wanted: OverviewRequest) -> Overview:
    totals = overview_totals.get(connection)
    query = _passing(connection, wanted).with_only_columns(standings)
    total, is_exact = _count_of(totals, wanted.having), True
    # Sorting n binders takes about n steps, and finding a page of them along an index (page × all / n).
    most_sorted = isqrt((wanted.offset + wanted.limit) * totals.binder_count)
    is_few = wanted.having is not None and total <= most_sorted
    from_first_id: ColumnElement[bool] = true()
    if wanted.search:
        serials = search.candidates(connection, wanted.search)
        total, is_exact = _count_matches(connection, wanted, serials)
        if len(serials) <= most_sorted:
            query, is_few = query.where(search.is_among(serials)), True
        elif len(serials) <= totals.binder_count // 4:
            from_first_id = _from_first_id(serials, wanted.reverse)
    if is_few:
        in_order = _sorted(query, wanted).offset(wanted.offset).limit(wanted.limit)
        rows = connection.execute(in_order).mappings().all()
    else:
        rows = _along_index(connection, query, wanted, from_first_id)
    items = [BinderStanding(id=row["binder_id"], **row) for row in rows]
    if wanted.search and items:
        _name_matched_lines(connection, items, wanted.search)
    return Overview(items=items, total=total, total_is_exact=is_exact, totals=totals)


def ranked_ids(connection: Connection, wanted: RankingRequest) -> list[str]:
    return list(connection.scalars(_sorted(_passing(connection, wanted), wanted)))


def selected_ids(connection: Connection, selection: BinderSelection) -> list[str]:
    """Sorted, and each once. Raises `InputError` for an id that no binder has."""
    if selection.binder_ids is None:
        return sorted(connection.scalars(_passing(connection, selection)))
    wanted = sorted(set(selection.binder_ids))
    for ids in chunks(wanted):
        if absent := set(ids) - set(connection.scalars(select(binders.c.id).where(binders.c.id.in_(ids)))):
            raise InputError("binder_ids", f"there is no binder {min(absent)!r}")
    return wanted


def _passing(connection: Connection, wanted: OverviewFilter) -> Select[Any]:
    query = select(_own.binder_id)
    if wanted.having:
        query = query.where(_HAS[wanted.having])
    if wanted.search:
        query = query.where(
            binder_names.c.binder_id == _own.binder_id, search.is_match(connection, wanted.search)
        )
    return query


def _order(wanted: RankingRequest) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
    """By the ranking's value, and then by id."""
    column, is_rising = _RANKED_BY[wanted.rank], (wanted.rank in _LOWEST_FIRST) != wanted.reverse
    return column if is_rising else column.desc(), _own.binder_id.desc() if wanted.reverse else _own.binder_id


def _sorted(query: Select[Any], wanted: RankingRequest) -> Select[Any]:
    """No index has this order, so the database begins with the filters."""
    return query.order_by(_RANKED_BY[wanted.rank].is_(None), *_order(wanted))


def _from_first_id(serials: Sequence[int], reverse: bool) -> ColumnElement[bool]:
    """Binders that share a name's start lie together, and a walk by id can begin with them."""
    # As an expression, or the database would find the first by just such a walk.
    first = (func.max if reverse else func.min)(binder_names.c.binder_id + "")
    start = select(first).where(search.is_among(serials)).correlate(None).scalar_subquery()
    return _own.binder_id <= start if reverse else _own.binder_id >= start


def _along_index(
    connection: Connection, query: Select[Any], wanted: OverviewRequest, from_first_id: ColumnElement[bool]
) -> Sequence[RowMapping]:
    """The same order in two statements, since one would need a second index for the reverse order."""
    column, (by_value, by_id) = _RANKED_BY[wanted.rank], _order(wanted)
    known = query.where(from_first_id if wanted.rank == "id" else column.is_not(None))
    in_order = known.order_by(by_value, by_id).offset(wanted.offset).limit(wanted.limit)
    rows = connection.execute(in_order).mappings().all()
    if len(rows) == wanted.limit or not column.nullable:
        return rows
    skipped = 0 if rows or not wanted.offset else max(wanted.offset - count(connection, known), 0)
    unknown = query.where(column.is_(None), from_first_id).order_by(by_id).offset(skipped)
    return [*rows, *connection.execute(unknown.limit(wanted.limit - len(rows))).mappings()]


def _count_matches(
    connection: Connection, wanted: OverviewRequest, serials: Sequence[int]
) -> tuple[int, bool]:
    """The `total` and `total_is_exact` of a search with these candidates."""
    matches = select(binder_names.c.serial).where(search.is_match(connection, wanted.search or ""))
    query = _passing(connection, wanted) if wanted.having else matches
    total = 0
    for first in range(0, len(serials), _CHECKED_AT_ONCE):
        if total > wanted.offset + wanted.limit:
            return min(total - 1, wanted.offset + MOST_COUNTED), False
        total += count(connection, query.where(search.is_among(serials[first : first + _CHECKED_AT_ONCE])))
    return total, True


def _count_of(totals: OverviewTotals, trait: Trait | None) -> int:
    return {
        None: totals.binder_count,
        "gain": totals.gaining_binder_count,
        "under_tier": totals.under_tier_binder_count,
        "findings": totals.faulty_binder_count,
        "active_plan": totals.active_binder_count,
        "no_forecast": totals.binder_count - totals.forecast_binder_count,
        "no_reports": totals.binder_count - totals.reported_binder_count,
    }[trait]


def _name_matched_lines(connection: Connection, items: Sequence[BinderStanding], term: str) -> None:
    by_id = {item.id: item for item in items}
    query = select(outlines.c.binder_id, outlines.c.line_ids).where(outlines.c.binder_id.in_(by_id))
    for binder_id, line_ids in connection.execute(query):
        matched = search.matching_lines(line_ids, term)
        by_id[binder_id].matched_line_count = len(matched)
        by_id[binder_id].matched_line_ids = matched[:MOST_NAMED_LINES]
