"""Ranks and filters the binders' standings. Each ranking has an index, so a page reads few other rows."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, func, select

from api_schemas.overview import (
    MOST_COUNTED,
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
from dsm.errors import InputError
from smc.store import overview_totals, search
from smc.store.bulk import chunks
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
_LOWEST_FIRST = ("report_age", "id")
_HAS: dict[Trait, ColumnElement[bool]] = {
    "gain": _own.gain_bps > 0,
    "under_tier": _own.under_tier_line_count > 0,
    "findings": _own.finding_count > 0,
    "active_plan": _own.active_plan_count > 0,
    "no_forecast": _own.gain_bps.is_(None),
    "no_reports": _own.oldest_report_at.is_(None),
}


def page(connection: Connection, wanted: OverviewRequest) -> Overview:
    totals = overview_totals.get(connection)
    query = _passing(connection, wanted)
    rows = _ranked(connection, query.with_only_columns(standings), wanted, wanted.offset, wanted.limit)
    items = [BinderStanding(id=row["binder_id"], **row) for row in rows]
    if not wanted.search:
        return Overview(
            items=items, total=_count_of(totals, wanted.having), total_is_exact=True, totals=totals
        )
    _name_matched_lines(connection, items, wanted.search)
    most = wanted.offset + MOST_COUNTED
    total = _count(connection, query.limit(most + 1))
    return Overview(items=items, total=min(total, most), total_is_exact=total <= most, totals=totals)


def ranked_ids(connection: Connection, wanted: RankingRequest) -> list[str]:
    rows = _ranked(connection, _passing(connection, wanted), wanted, 0, None)
    # A binder whose value becomes unknown between the two statements is in both.
    return list(dict.fromkeys(row["binder_id"] for row in rows))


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


def _ranked(
    connection: Connection, query: Select[Any], wanted: RankingRequest, offset: int, limit: int | None
) -> list[RowMapping]:
    """Unknown values last. In one statement, that would need a second index for the reverse order."""
    column, by_id = _RANKED_BY[wanted.rank], _own.binder_id.desc() if wanted.reverse else _own.binder_id
    is_rising = (wanted.rank in _LOWEST_FIRST) != wanted.reverse
    known = query.where(column.is_not(None))
    in_order = known.order_by(column if is_rising else column.desc(), by_id)
    rows = list(connection.execute(in_order.offset(offset).limit(limit)).mappings())
    if len(rows) == limit or not column.nullable:
        return rows
    skipped = 0 if rows or not offset else max(offset - _count(connection, known), 0)
    unknown = query.where(column.is_(None)).order_by(by_id).offset(skipped)
    return rows + list(connection.execute(unknown.limit(limit and limit - len(rows))).mappings())


def _count(connection: Connection, query: Select[Any]) -> int:
    return connection.execute(select(func.count()).select_from(query.subquery())).scalar_one()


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
