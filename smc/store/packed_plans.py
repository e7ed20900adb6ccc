"""Many plans at once, turned into JSON before the transaction that stores them."""

from collections.abc import Iterable
from typing import TypedDict

from pydantic_core import to_json
from sqlalchemy import Connection, bindparam

from api_schemas.active_plans import PlanChange
from smc.store.bulk import JsonText, chunks, insert_into
from smc.store.plans import Plan
from smc.store.tables.plans import plans


class PackedPlan(TypedDict):
    job_id: str
    binder_id: str
    direction: str
    binder_json: str
    lines_json: str


def pack(change: PlanChange, plan: Plan) -> PackedPlan:
    return PackedPlan(
        job_id=plan.job_id,
        binder_id=change.binder_id,
        direction=change.direction,
        binder_json=plan.binder.model_dump_json(),
        lines_json=to_json(plan.lines).decode(),
    )


def keep(connection: Connection, packed: Iterable[PackedPlan]) -> None:
    """Under their binders' locks, and before the revisions that name them are added."""
    as_text = {name: bindparam(f"{name}_json", type_=JsonText()) for name in ("binder", "lines")}
    statement = insert_into(connection, plans).values(as_text).on_conflict_do_nothing()
    for some in chunks(packed):
        connection.execute(statement, some)
