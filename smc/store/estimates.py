"""The last estimate of each direction of a binder, so that none is made twice."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, delete, insert, select

from dsm.types import Direction
from smc.store import binders
from smc.store.columns import utc_now
from smc.store.tables.estimates import estimates


@dataclass(frozen=True)
class StoredEstimate:
    """`evidence_digest` stands for all that `data` was estimated from."""

    evidence_digest: str
    data: bytes
    estimated_at: datetime


def get(connection: Connection, binder_id: str, direction: Direction) -> StoredEstimate | None:
    row = connection.execute(select(estimates).filter_by(binder_id=binder_id, direction=direction)).first()
    return None if row is None else StoredEstimate(row.evidence_digest, row.data, row.estimated_at)


def put(
    connection: Connection, binder_id: str, direction: Direction, evidence_digest: str, data: bytes
) -> None:
    """In place of the last one. Does nothing if the binder was deleted meanwhile."""
    if not binders.lock(connection, binder_id):
        return
    key = {"binder_id": binder_id, "direction": direction}
    connection.execute(delete(estimates).filter_by(**key))
    row = {"evidence_digest": evidence_digest, "data": data, "estimated_at": utc_now()}
    connection.execute(insert(estimates), key | row)
