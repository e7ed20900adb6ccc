"""The sums over all binders' standings, kept up by differences."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, bindparam, func, insert, select, update

from api_schemas.overview import OverviewTotals
from smc.store.tables.overview import overview_totals

_NAMES = tuple(OverviewTotals.model_fields)
_totals = overview_totals.c
_SUMS = select(*(func.coalesce(func.sum(_totals[name]), 0).label(name) for name in _NAMES))
# No writer waits here, so none is held up by another and none can deadlock.
_FREE_ROW = select(_totals.serial).limit(1).with_for_update(skip_locked=True)
_ADD = (
    update(overview_totals)
    .filter_by(serial=bindparam("row"))
    .values({name: _totals[name] + bindparam(f"more_{name}") for name in _NAMES})
)


def get(connection: Connection) -> OverviewTotals:
    return OverviewTotals(**connection.execute(_SUMS).mappings().one())


def replace(
    connection: Connection, old: Iterable[Mapping[Any, Any]], new: Iterable[Mapping[Any, Any]]
) -> None:
    """Take out the `old` rows of `standings`, and put in the `new`."""
    change: Counter[str] = Counter()
    for standing in new:
        change.update(_share(standing))
    for standing in old:
        change.subtract(_share(standing))
    if not any(change.values()):
        return
    if (serial := connection.scalar(_FREE_ROW)) is None:
        connection.execute(insert(overview_totals), dict(change))
    else:
        connection.execute(_ADD, {"row": serial} | {f"more_{name}": change[name] for name in _NAMES})


def _share(standing: Mapping[Any, Any]) -> dict[str, int]:
    counted = {
        "binder_count": True,
        "gaining_binder_count": standing["gain_bps"],
        "forecast_binder_count": standing["gain_bps"] is not None,
        "active_binder_count": standing["active_plan_count"],
        "under_tier_binder_count": standing["under_tier_line_count"],
        "faulty_binder_count": standing["faulty_line_count"],
        "reported_binder_count": standing["reported_line_count"],
        "pending_binder_count": standing["is_pending"],
    }
    return {name: int(bool(counted[name])) if name in counted else standing[name] or 0 for name in _NAMES}
