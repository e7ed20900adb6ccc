"""Binders by the id that their owner gave them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, func, select
from sqlalchemy.dialects import postgresql, sqlite

from api_schemas.binders import BinderSpec
from api_schemas.inventory import BinderFilter, BinderSummary, StoredBinder
from api_schemas.paging import Page
from smc.store import line_states, outlines, search, standings
from smc.store.as_stored import as_stored
from smc.store.bulk import JsonText, chunks, insert_into
from smc.store.columns import utc_now
from smc.store.disk import draw_on_reserve
from smc.store.errors import NotFoundError
from smc.store.outlines import Outline, outline_of
from smc.store.paging import ascending
from smc.store.tables.binders import binders


@dataclass(frozen=True)
class PackedBinder:
    profile: str
    spec_json: str
    outline: Outline

    @property
    def id(self) -> str:
        return self.outline.binder_id


def pack(binder_id: str, spec: BinderSpec) -> PackedBinder:
    """The slow half of storing a binder, to be done before the transaction."""
    spec_json = spec.model_dump_json(include=set(BinderSpec.model_fields))
    return PackedBinder(spec.profile, spec_json, outline_of(binder_id, spec))


def create(connection: Connection, binder_id: str, spec: BinderSpec) -> bool:
    """False, with nothing changed, if the id is taken."""
    packed = pack(binder_id, spec)
    statement = _insert(connection).on_conflict_do_nothing().returning(binders.c.id)
    if is_new := connection.scalar(statement, _row(packed)) is not None:
        _note_specs(connection, [packed])
    return is_new


def put_many(connection: Connection, packed: Iterable[PackedBinder]) -> None:
    """Create or replace. Their ids differ, and the caller has locked those that exist."""
    statement = _insert(connection)
    replaced = {name: statement.excluded[name] for name in ("profile", "line_count", "spec", "updated_at")}
    statement = statement.on_conflict_do_update(index_elements=[binders.c.id], set_=replaced)
    # In one order, so that two who create the same binders cannot deadlock.
    in_order = sorted(packed, key=lambda binder: binder.id)
    for chunk in chunks(in_order):
        connection.execute(statement, [_row(binder) for binder in chunk])
    _note_specs(connection, in_order)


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
    put_many(connection, [pack(binder_id, spec)])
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


def lock_if_free(connection: Connection, binder_ids: set[str]) -> tuple[set[str], set[str]]:
    """Without waiting. Of those that exist, the ones that are ours now, and the ones that others hold."""
    query = select(binders.c.id).where(binders.c.id.in_(binder_ids))
    locked = set(connection.scalars(query.with_for_update(skip_locked=True)))
    return locked, set(connection.scalars(query)) - locked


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
    if not lock(connection, binder_id):
        raise NotFoundError("binder", binder_id)
    draw_on_reserve(connection)
    standings.forget(connection, binder_id)
    search.forget(connection, binder_id)
    connection.execute(delete(binders).filter_by(id=binder_id))


def _insert(connection: Connection) -> postgresql.Insert | sqlite.Insert:
    return insert_into(connection, binders).values(spec=bindparam("spec_json", type_=JsonText()))


def _row(packed: PackedBinder) -> dict[str, object]:
    now = utc_now()
    return {
        "id": packed.id,
        "profile": packed.profile,
        "line_count": len(packed.outline.line_ids),
        "spec_json": packed.spec_json,
        "created_at": now,
        "updated_at": now,
    }


def _note_specs(connection: Connection, packed: Sequence[PackedBinder]) -> None:
    binder_ids = [binder.id for binder in packed]
    outlines.put(connection, [binder.outline for binder in packed])
    line_states.mark_binders(connection, binder_ids)
    standings.refresh(connection, binder_ids)
