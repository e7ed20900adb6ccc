"""Reads and locks many binders at once, a few hundred to a statement."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, exists, func, or_, select

from api_schemas.binders import BinderSpec
from api_schemas.inventory import StoredBinder
from dsm.parsing.text import spellings
from dsm.types import Direction
from smc.store.as_stored import as_stored
from smc.store.bulk import chunks
from smc.store.tables.binders import binders
from smc.store.tables.plans import plan_changes, plans, policies

_SPECS_AT_ONCE = 200


class ActivePlan(NamedTuple):
    direction: Direction
    job_id: str
    planned_for: BinderSpec


def stored_ids(connection: Connection, names: Collection[str]) -> dict[str, str]:
    """For each name that is a binder's, the id as it is stored, whose accents may be coded the other way."""
    found = line_counts(connection, sorted({each for name in names for each in spellings(name)}))
    return {name: each for name in names for each in reversed(spellings(name)) if each in found}


def line_counts(connection: Connection, ids: Sequence[str]) -> dict[str, int]:
    """Of those binders that exist."""
    query = select(binders.c.id, binders.c.line_count)
    found = (connection.execute(query.where(binders.c.id.in_(chunk))) for chunk in chunks(ids))
    return {row.id: row.line_count for rows in found for row in rows}


def line_count(connection: Connection) -> int:
    return connection.scalar(select(func.sum(binders.c.line_count))) or 0


def get_chunk(connection: Connection, ids: Sequence[str]) -> dict[str, StoredBinder]:
    """Those that exist, of one of `chunks`."""
    rows = connection.execute(select(binders).where(binders.c.id.in_(ids))).mappings()
    return {row["id"]: as_stored(StoredBinder, {**row, **row["spec"]}) for row in rows}


def lock(connection: Connection, ids: Sequence[str]) -> dict[str, datetime]:
    """When each that exists was last replaced. All lock in one order, so that no two wait for each other."""
    # As Python sorts them into chunks. PostgreSQL's own order follows its locale.
    in_order = binders.c.id.collate("C") if connection.dialect.name == "postgresql" else binders.c.id
    query = select(binders.c.id, binders.c.updated_at).order_by(in_order).with_for_update()
    found = (connection.execute(query.where(binders.c.id.in_(chunk))) for chunk in chunks(sorted(ids)))
    return {row.id: row.updated_at for rows in found for row in rows}


def active_plans(connection: Connection, ids: Sequence[str]) -> dict[str, list[ActivePlan]]:
    """By binder, for one of `chunks`."""
    own, later = plan_changes.c, plan_changes.alias().c
    is_replaced = exists().where(
        later.binder_id == own.binder_id, later.direction == own.direction, later.revision > own.revision
    )
    query = (
        select(own.binder_id, own.direction, own.job_id, plans.c.binder)
        .join(plans, plans.c.job_id == own.job_id)
        .where(own.binder_id.in_(ids), ~is_replaced)
        .order_by(own.direction)
    )
    found: dict[str, list[ActivePlan]] = {}
    for row in connection.execute(query):
        plan = ActivePlan(row.direction, row.job_id, as_stored(BinderSpec, row.binder))
        found.setdefault(row.binder_id, []).append(plan)
    return found


def with_plan_or_policy(connection: Connection, ids: Sequence[str]) -> list[str]:
    """Those that have a policy, or have ever had a plan."""
    has_either = (exists().where(table.c.binder_id == binders.c.id) for table in (policies, plan_changes))
    query = select(binders.c.id).where(or_(*has_either))
    return [
        each for chunk in chunks(ids) for each in connection.scalars(query.where(binders.c.id.in_(chunk)))
    ]


def binders_by_line_name(connection: Connection) -> dict[str, list[str]]:
    """For each id and `report_line` in the network, the binders that have such a line."""
    found: dict[str, list[str]] = {}
    query = select(binders.c.id, binders.c.spec).order_by(binders.c.id)
    for row in connection.execute(query.execution_options(yield_per=_SPECS_AT_ONCE)):
        names = {line.get(key) for line in row.spec["lines"] for key in ("id", "report_line")}
        for name in {each for stated in names - {None} for each in spellings(stated)}:
            found.setdefault(name, []).append(row.id)
    return found
