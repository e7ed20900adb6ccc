"""Each binder's policy. Whoever changes one holds the binder's lock."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, insert, select

from api_schemas.policies import Policy, PolicySettings
from smc.store.as_stored import as_stored
from smc.store.columns import utc_now
from smc.store.tables.plans import policies, policy_runs


def get(connection: Connection, binder_id: str) -> Policy:
    row = connection.execute(select(policies).filter_by(binder_id=binder_id)).mappings().first()
    return Policy(binder_id=binder_id, settings=None) if row is None else as_stored(Policy, row)


def in_force(connection: Connection, binder_id: str) -> PolicySettings | None:
    settings = get(connection, binder_id).settings
    return settings if settings is not None and settings.enabled else None


def put(connection: Connection, binder_id: str, settings: PolicySettings, caller: str | None) -> None:
    replace(connection, [binder_id], settings, caller)


def replace(
    connection: Connection, binder_ids: Sequence[str], settings: PolicySettings | None, caller: str | None
) -> int:
    """With None they are left with no policy. Returns how many had one."""
    earlier_count = connection.execute(delete(policies).where(policies.c.binder_id.in_(binder_ids))).rowcount
    if settings is not None and binder_ids:
        row = {"settings": settings.model_dump(mode="json"), "updated_by": caller, "updated_at": utc_now()}
        connection.execute(insert(policies), [{"binder_id": binder_id, **row} for binder_id in binder_ids])
    return earlier_count


def with_open_runs(connection: Connection, binder_ids: Sequence[str]) -> set[str]:
    query = select(policy_runs.c.binder_id).where(policy_runs.c.status.in_(("waiting", "running")))
    return set(connection.scalars(query)).intersection(binder_ids)
