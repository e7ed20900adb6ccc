"""How connections to SQLite and to PostgreSQL are made."""

import sqlite3
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from dsm.errors import InputError
from smc.store.disk import Disk

LONGEST_WAIT_S = 30

# The first with RETURNING.
_OLDEST_SQLITE = (3, 35)
_SQLITE_PRAGMAS = (
    "journal_mode = WAL",
    # An accepted job must outlive a power cut.
    "synchronous = FULL",
    "foreign_keys = ON",
    # Some builds overwrite all that is deleted, and would hold the write lock for seconds over one large job.
    "secure_delete = FAST",
)
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}


def open_engine(url: str, connections: int) -> tuple[Engine, Disk | None]:
    """The disk is SQLite's. PostgreSQL's cannot be seen from here."""
    parsed = _parse(url)
    options = {
        "pool_size": connections,
        "max_overflow": 0,
        "pool_timeout": LONGEST_WAIT_S,
        "hide_parameters": True,
    }
    if parsed.get_backend_name() == "sqlite":
        return _sqlite(parsed, options)
    return _postgresql(parsed, options), None


def _parse(url: str) -> URL:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise InputError("SMC_DATABASE_URL", "is not a URL such as postgresql://user@host/smc") from None
    if parsed.get_backend_name() in ("postgres", "postgresql"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise InputError("SMC_DATABASE_URL", "must name a PostgreSQL database or an SQLite file")
    return parsed


def _sqlite(url: URL, options: dict[str, Any]) -> tuple[Engine, Disk]:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise InputError(
            "SQLite",
            f"this Python has {sqlite3.sqlite_version}, and {'.'.join(map(str, _OLDEST_SQLITE))} or later is "
            "needed; use a newer Python build, or PostgreSQL through SMC_DATABASE_URL",
        )
    engine = create_engine(url, connect_args={"timeout": LONGEST_WAIT_S, "isolation_level": None}, **options)
    [file], _ = engine.dialect.create_connect_args(url)
    # With ?uri=true it is a URI.
    disk = Disk(Path(file.partition("?")[0].removeprefix("file:") if "uri" in url.query else file))
    event.listen(engine, "connect", partial(_configure_sqlite, disk))
    return engine, disk


def _configure_sqlite(disk: Disk, connection: sqlite3.Connection, _: object) -> None:
    # The first connection creates the log's index.
    disk.lend_reserve_if_needed()
    for pragma in _SQLITE_PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
    # The log stays well within the reserve, also after a large problem file has passed through it.
    [page_bytes] = connection.execute("PRAGMA page_size").fetchone()
    connection.execute(f"PRAGMA wal_autocheckpoint = {disk.reserve_bytes // 4 // page_bytes}")
    connection.execute(f"PRAGMA journal_size_limit = {disk.reserve_bytes // 2}")


def _postgresql(url: URL, options: dict[str, Any]) -> Engine:
    timeouts = {name: value for name, value in _POSTGRESQL_TIMEOUTS.items() if name not in url.query}
    try:
        engine = create_engine(url, connect_args=timeouts, pool_pre_ping=True, **options)
    except ImportError:
        raise InputError("SMC_DATABASE_URL", "PostgreSQL needs this package's `postgres` extra") from None
    event.listen(engine, "connect", _configure_postgresql)
    return engine


def _configure_postgresql(connection: Any, _: object) -> None:
    # A host that freezes inside a transaction would otherwise keep its locks, and stall every sweeper.
    connection.execute(f"SET idle_in_transaction_session_timeout = '{LONGEST_WAIT_S}s'")
    connection.execute(f"SET lock_timeout = '{LONGEST_WAIT_S}s'")
    connection.commit()
