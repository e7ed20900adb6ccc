"""Each binder's policy. Whoever changes one holds the binder's lock."""

from sqlalchemy import Connection, delete, insert, select

from api_schemas.policies import Policy, PolicySettings
from smc.store.as_stored import as_stored
from smc.store.columns import utc_now
from smc.store.tables.plans import policies


def get(connection: Connection, binder_id: str) -> Policy:
    row = connection.execute(select(policies).filter_by(binder_id=binder_id)).mappings().first()
    return Policy(binder_id=binder_id, settings=None) if row is None else as_stored(Policy, row)


def in_force(connection: Connection, binder_id: str) -> PolicySettings | None:
    settings = get(connection, binder_id).settings
    return settings if settings is not None and settings.enabled else None


def put(connection: Connection, binder_id: str, settings: PolicySettings, caller: str | None) -> None:
    remove(connection, binder_id)
    row = {"settings": settings.model_dump(mode="json"), "updated_by": caller, "updated_at": utc_now()}
    connection.execute(insert(policies).values(binder_id=binder_id), row)


def remove(connection: Connection, binder_id: str) -> None:
    connection.execute(delete(policies).filter_by(binder_id=binder_id))
