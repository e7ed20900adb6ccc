"""Keeps each binder's row of the overview true. Whoever changes one holds the binder's lock."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any

from sqlalchemy import Connection, Row, RowMapping, bindparam, exists, select, update

from api_schemas.gains import UNDER_TIER, total_up_to_tiers
from api_schemas.overview import MOST_NAMED_LINES
from dsm.types import Direction
from smc.store import forecasts, line_states, overview_totals
from smc.store.bulk import chunks, upsert
from smc.store.columns import DatabaseClock
from smc.store.forecasts import Outlook, RatesByLine
from smc.store.tables.binders import binders
from smc.store.tables.overview import outlines, standings

# After this, another worker takes the binder up. If the first is only slow, no harm comes of that.
_CLAIM_S = 30.0
_DEFERRED = "deferred standings"
_own = standings.c
_IS_CLAIMABLE = (_own.is_pending == True, _own.claimed_until_s <= DatabaseClock())  # noqa: E712
_STORED = select(standings).where(_own.binder_id.in_(bindparam("ids", expanding=True)))
_OUTLINES = (
    select(outlines, binders.c.profile)
    .join(binders)
    .where(outlines.c.binder_id.in_(bindparam("ids", expanding=True)))
)


def refresh(connection: Connection, binder_ids: Iterable[str]) -> None:
    """After any change to what the standings rest on. One with no outline yet stays as it is: pending."""
    if (collected := connection.info.get(_DEFERRED)) is not None:
        collected.extend(binder_ids)
        return
    for ids in chunks(dict.fromkeys(binder_ids)):
        states, outlooks = line_states.of_binders(connection, ids), forecasts.outlooks(connection, ids)
        new = [
            _standing(outline, states[outline.binder_id], outlooks[outline.binder_id])
            for outline in connection.execute(_OUTLINES, {"ids": ids})
        ]
        old = _stored(connection, [standing["binder_id"] for standing in new])
        upsert(connection, standings, new, at_first={"claimed_until_s": 0.0})
        overview_totals.replace(connection, old, new)


@contextmanager
def deferred(connection: Connection) -> Iterator[None]:
    """For a transaction that changes many binders one by one: refresh them together, at the block's end."""
    connection.info[_DEFERRED] = []
    try:
        yield
    finally:
        collected = connection.info.pop(_DEFERRED)
    refresh(connection, collected)


def mark_pending(connection: Connection, binder_id: str) -> None:
    """Cheaper than `refresh`, where a worker has to look before anything else changes."""
    for old in _stored(connection, [binder_id]):
        if not old["is_pending"]:
            connection.execute(update(standings).filter_by(binder_id=binder_id).values(is_pending=True))
            overview_totals.replace(connection, [old], [{**old, "is_pending": True}])


def forget(connection: Connection, binder_id: str) -> None:
    """Before the binder is deleted, and its rows with it."""
    overview_totals.replace(connection, _stored(connection, [binder_id]), [])


def any_to_claim(connection: Connection) -> bool:
    """So that an idle worker takes no write lock."""
    return bool(connection.scalar(select(exists().where(*_IS_CLAIMABLE))))


def claim(connection: Connection, most: int) -> list[str]:
    """Pending binders, first those that no worker has seen for the longest. It needs no binder's lock."""
    query = select(_own.binder_id).where(*_IS_CLAIMABLE).order_by(_own.claimed_until_s).limit(most)
    binder_ids = list(connection.scalars(query.with_for_update(skip_locked=True)))
    _hold(connection, binder_ids, _CLAIM_S)
    return binder_ids


def release(connection: Connection, binder_id: str) -> None:
    _hold(connection, [binder_id], 0.0)


def _hold(connection: Connection, binder_ids: Sequence[str], for_s: float) -> None:
    held = update(standings).where(_own.binder_id.in_(binder_ids))
    connection.execute(held.values(claimed_until_s=DatabaseClock() + for_s))


def _stored(connection: Connection, binder_ids: Sequence[str]) -> Sequence[RowMapping]:
    return connection.execute(_STORED, {"ids": binder_ids}).mappings().all()


def _standing(
    outline: Row[Any], all_states: Mapping[str, Row[Any]], outlooks: Mapping[Direction, Outlook]
) -> dict[str, Any]:
    states = {line_id: all_states[line_id] for line_id in outline.line_ids if line_id in all_states}
    readings = {line_id: state.reading for line_id, state in states.items() if state.reading}
    gains_bps = {side: _gain_bps(outlook, outline.tier_bps[side]) for side, outlook in outlooks.items()}
    directions = {
        direction: {
            "job_id": outlook.forecast and outlook.forecast.job_id,
            "active_job_id": outlook.active_job_id,
            "gain_bps": gains_bps[direction],
        }
        for direction, outlook in outlooks.items()
    }
    known_bps = {side: max(gain_bps, 0) for side, gain_bps in gains_bps.items() if gain_bps is not None}
    modelled = [
        side for side, outlook in outlooks.items() if outlook.forecast and outlook.forecast.is_modelled
    ]
    return {
        "binder_id": outline.binder_id,
        "profile": outline.profile,
        "line_count": len(outline.line_ids),
        "gain_bps": sum(known_bps.values()) if known_bps else None,
        "modelled_gain_bps": sum(known_bps.get(side, 0) for side in modelled) if known_bps else None,
        **{str(direction): own for direction, own in directions.items()},
        "active_plan_count": sum(outlook.active_job_id is not None for outlook in outlooks.values()),
        "tiered_line_count": len({line_id for sold in outline.tier_bps.values() for line_id in sold}),
        "under_tier_line_count": _under_tier_count(outline.tier_bps, readings, outlooks),
        **_findings(readings),
        "reported_line_count": len(states),
        "oldest_report_at": min((state.reported_at for state in states.values()), default=None),
        "is_pending": any(state.due_token for state in states.values())
        or any(outlook.is_pending for outlook in outlooks.values()),
    }


def _gain_bps(outlook: Outlook, tier_bps: RatesByLine) -> int | None:
    planned_bps, today_bps = outlook.forecast.planned_bps if outlook.forecast else None, outlook.today_bps
    if planned_bps is None or today_bps is None:
        return None
    return round(total_up_to_tiers(planned_bps, tier_bps) - total_up_to_tiers(today_bps, tier_bps))


def _under_tier_count(
    tier_bps: Mapping[Direction, RatesByLine],
    readings: Mapping[str, line_states.Reading],
    outlooks: Mapping[Direction, Outlook],
) -> int | None:
    is_under: dict[str, bool] = {}
    for direction, outlook in outlooks.items():
        since_s = outlook.changed_at.timestamp() if outlook.changed_at else -inf
        today_bps = dict(outlook.today_bps or {})
        for line_id, reading in readings.items():
            rate_bps, at_s = reading["delivered"].get(direction, (None, None))
            if rate_bps is not None and (at_s is None or at_s >= since_s):
                today_bps[line_id] = rate_bps
        for line_id, sold_bps in tier_bps[direction].items():
            if line_id in today_bps:
                is_under[line_id] = is_under.get(line_id) or today_bps[line_id] < (1 - UNDER_TIER) * sold_bps
    return sum(is_under.values()) if is_under else None


def _findings(readings: Mapping[str, line_states.Reading]) -> dict[str, Any]:
    is_known = any(own["findings"] is not None for own in readings.values())
    faulty: list[dict[str, Any]] = [
        {
            "id": line_id,
            "kinds": [finding["kind"] for finding in own["findings"]],
            "rate_cost_bps": round(sum(finding["rate_cost_bps"] or 0 for finding in own["findings"])),
        }
        for line_id, own in readings.items()
        if own["findings"]
    ]
    return {
        "finding_count": sum(len(line["kinds"]) for line in faulty) if is_known else None,
        "finding_cost_bps": sum(line["rate_cost_bps"] for line in faulty) if is_known else None,
        "faulty_line_count": len(faulty),
        "faulty_lines": sorted(faulty, key=lambda line: -line["rate_cost_bps"])[:MOST_NAMED_LINES],
    }
