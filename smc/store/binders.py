"""Binders by the id that their owner gave them."""

from collections.abc import Callable

from sqlalchemy import Connection, delete, func, select, update
from sqlalchemy.dialects import postgresql, sqlite

from api_schemas.binders import BinderSpec
from api_schemas.inventory import BinderFilter, BinderSummary, StoredBinder
from api_schemas.paging import Page
from smc.store.as_stored import as_stored
from smc.store.columns import utc_now
from smc.store.errors import NotFoundError
from smc.store.paging import ascending
from smc.store.tables.binders import binders


def create(connection: Connection, binder_id: str, spec: BinderSpec) -> bool:
    """False, with nothing changed, if the id is taken."""
    insert = postgresql.insert if connection.dialect.name == "postgresql" else sqlite.insert
    columns = _columns(spec)
    statement = insert(binders).values(id=binder_id, created_at=columns["updated_at"], **columns)
    return connection.scalar(statement.on_conflict_do_nothing().returning(binders.c.id)) is not None


def put(
    connection: Connection,
    binder_id: str,
    spec: BinderSpec,
    require: Callable[[StoredBinder | None], None] = lambda _: None,
) -> bool:
    """Create or replace, and tell whether it is new. Reports stay, also those of a line that is gone.

    `require` sees what is about to be replaced, and may raise.
    """
    # A binder that does not exist cannot be locked, so another may create it, and a third delete it again.
    while not lock(connection, binder_id):
        require(None)
        if create(connection, binder_id, spec):
            return True
    require(get(connection, binder_id))
    connection.execute(update(binders).filter_by(id=binder_id).values(_columns(spec)))
    return False


def get(connection: Connection, binder_id: str, *, lock: bool = False) -> StoredBinder:
    """With `lock`, others who change or lock the binder wait for this transaction."""
    query = select(binders).filter_by(id=binder_id)
    row = connection.execute(query.with_for_update() if lock else query).mappings().first()
    if row is None:
        raise NotFoundError("binder", binder_id)
    return as_stored(StoredBinder, {**row, **row["spec"]})


def lock(connection: Connection, binder_id: str) -> bool:
    """Like `get` with `lock`, and tells whether there is such a binder."""
    return connection.scalar(select(binders.c.id).filter_by(id=binder_id).with_for_update()) is not None


def page(connection: Connection, wanted: BinderFilter) -> Page[BinderSummary]:
    query = select(*(binders.c[name] for name in BinderSummary.model_fields))
    if wanted.profile is not None:
        query = query.filter_by(profile=wanted.profile)
    if wanted.id_prefix:
        # LIKE ignores case on SQLite and heeds it on PostgreSQL.
        query = query.where(func.substr(binders.c.id, 1, len(wanted.id_prefix)) == wanted.id_prefix)
    rows, next_cursor = ascending(connection, query, binders.c.id, wanted)
    return Page[BinderSummary](items=[as_stored(BinderSummary, row) for row in rows], next_cursor=next_cursor)


def remove(connection: Connection, binder_id: str) -> None:
    """Its reports go with it. Its jobs stay."""
    if not connection.execute(delete(binders).filter_by(id=binder_id)).rowcount:
        raise NotFoundError("binder", binder_id)


def _columns(spec: BinderSpec) -> dict[str, object]:
    return {
        "profile": spec.profile,
        "line_count": len(spec.lines),
        "spec": spec.model_dump(mode="json", include=set(BinderSpec.model_fields)),
        "updated_at": utc_now(),
    }
