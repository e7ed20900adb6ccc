"""Connections and transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, InterfaceError, InternalError, OperationalError, TimeoutError

from dsm.errors import InputError

# What is raised while the database is down, locked, full or read-only: the same call may pass later.
UNAVAILABLE = (OperationalError, InterfaceError, InternalError, TimeoutError)

_SQLITE_PRAGMAS = (
    "journal_mode = WAL",
    # An accepted job must outlive a power cut.
    "synchronous = FULL",
    "foreign_keys = ON",
    # Some builds overwrite all that is deleted, and would hold the write lock for seconds over one large job.
    "secure_delete = FAST",
    # A large problem file would otherwise leave a log of its own size behind.
    "journal_size_limit = 67108864",
)
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}


class Database:
    """SQLite or PostgreSQL. Open it after forking: neither's connections survive a fork."""

    def __init__(self, url: str) -> None:
        self._engine = _create_engine(_parse(url))
        self._is_sqlite = self._engine.dialect.name == "sqlite"
        # SQLite's writers poll for their turn; within a process a lock hands it over at once.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self._is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, committed unless the block raises. Do not nest, and keep slow work outside."""
        with self._turn, self._engine.begin() as connection:
            if self._is_sqlite:
                # A transaction that begins by reading could not wait for the write lock later.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()


def outage_cause(error: Exception) -> str:
    """The driver's own words, without the statement and its parameters."""
    return " ".join(str(getattr(error, "orig", error)).split())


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


def _create_engine(url: URL) -> Engine:
    options: dict[str, Any] = {"pool_size": 10, "max_overflow": 10, "hide_parameters": True}
    if url.get_backend_name() == "sqlite":
        engine = create_engine(url, connect_args={"timeout": 30, "isolation_level": None}, **options)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    timeouts = {name: value for name, value in _POSTGRESQL_TIMEOUTS.items() if name not in url.query}
    try:
        engine = create_engine(url, connect_args=timeouts, pool_pre_ping=True, **options)
    except ImportError:
        raise InputError("SMC_DATABASE_URL", "PostgreSQL needs this package's `postgres` extra") from None
    event.listen(engine, "connect", _configure_postgresql)
    return engine


def _configure_postgresql(connection: Any, _: object) -> None:
    # A host that freezes inside a transaction would otherwise keep its locks, and stall every sweeper.
    connection.execute("SET idle_in_transaction_session_timeout = '30s'")
    connection.commit()


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for pragma in _SQLITE_PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
