"""Transactions, and whether the database can take them."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import cast

from sqlalchemy import Connection
from sqlalchemy.exc import (
    IntegrityError,
    InterfaceError,
    InternalError,
    OperationalError,
    ProgrammingError,
    TimeoutError,
)

from smc.store.disk import Disk
from smc.store.engines import LONGEST_WAIT_S, open_engine
from smc.store.errors import BusyError, ConflictError, DiskFullError, UnavailableError

# What is raised while the database is down, locked, full or read-only: the same call may pass later.
UNAVAILABLE = (OperationalError, InterfaceError, InternalError, TimeoutError, UnavailableError)

_MOST_WAITING_WRITES = 200
_TRIAL_WAIT_S = 0.1
_TRIAL_HOLDS_S = 1.0
# By SQLite's result codes and PostgreSQL's SQLSTATEs.
_BUSY = (sqlite3.SQLITE_BUSY, "55P03")
_FULL = (sqlite3.SQLITE_FULL, "53100")
_READ_ONLY = (sqlite3.SQLITE_READONLY, "25006")
_IO_ERROR = (sqlite3.SQLITE_IOERR, "58030")
_BROKEN_REFERENCE = (sqlite3.SQLITE_CONSTRAINT_FOREIGNKEY, "23503")
_NOT_PERMITTED = "42501"


class Database:
    """SQLite or PostgreSQL. Open it after forking: neither's connections survive a fork."""

    def __init__(self, url: str, connections: int = 10) -> None:
        self._engine, self._disk = open_engine(url, connections)
        # Writers wait here without a connection, so that some are always left for readers.
        self._turns = threading.Semaphore(1 if self._disk else connections // 2)
        self._waiting_threads: set[int] = set()
        self._written_at_s, self._tried_at_s = time.monotonic(), -_TRIAL_HOLDS_S
        # Entered while a thread waits for its turn to write.
        self.while_waiting: Callable[[], AbstractContextManager[object]] = nullcontext

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self, wait_s: float = LONGEST_WAIT_S) -> Iterator[Connection]:
        """One transaction, committed unless the block raises. Do not nest, and keep slow work outside."""
        deadline_s = time.monotonic() + wait_s
        try:
            with self._turn(wait_s), self._engine.connect() as connection:
                if self._disk is None:
                    with connection.begin():
                        yield connection
                else:
                    with _sqlite_transaction(connection, self._disk, deadline_s - time.monotonic()):
                        yield connection
        except (IntegrityError, OperationalError, InternalError, sqlite3.OperationalError) as error:
            if named := _named(error):
                raise named from error
            raise
        self._written_at_s = time.monotonic()

    @property
    def waiting_writes(self) -> int:
        return len(self._waiting_threads)

    def keep_reserve(self) -> None:
        """From here on, every process that writes to this SQLite file holds some of its disk for deletes."""
        if self._disk is not None:
            self._disk.start_reserve()

    def room_bytes(self) -> int | None:
        """What SQLite can still store."""
        if self._disk is None:
            return None
        with self.read() as connection:
            try:
                return self._disk.room_bytes(_driver(connection))
            except sqlite3.Error as error:
                raise UnavailableError("the database's file cannot be read") from error

    def require_writable(self) -> None:
        """Raises one of UNAVAILABLE unless a job could be stored. It does not wait for other writers."""
        if self._disk is not None and (self.room_bytes() or 0) < self._disk.reserve_bytes:
            raise DiskFullError
        if time.monotonic() - self._tried_at_s < _TRIAL_HOLDS_S:
            return
        try:
            with self.write(_TRIAL_WAIT_S) as connection:
                _write_for_trial(connection)
        except BusyError:
            if time.monotonic() - self._written_at_s > LONGEST_WAIT_S:
                raise
        except ProgrammingError as error:
            # An operator may withhold temporary tables. A read-only server would have said so first.
            if _code(error) != _NOT_PERMITTED:
                raise
        self._tried_at_s = time.monotonic()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _turn(self, wait_s: float) -> Iterator[None]:
        if not (self._turns.acquire(blocking=False) or self._wait_for_turn(wait_s)):
            raise BusyError
        try:
            yield
        finally:
            self._turns.release()

    def _wait_for_turn(self, wait_s: float) -> bool:
        self._waiting_threads.add(thread := threading.get_ident())
        try:
            with self.while_waiting():
                return self.waiting_writes <= _MOST_WAITING_WRITES and self._turns.acquire(timeout=wait_s)
        finally:
            self._waiting_threads.remove(thread)


def outage_cause(error: Exception) -> str:
    """The driver's own words, without the statement and its parameters."""
    return " ".join(str(getattr(error, "orig", error)).split())


@contextmanager
def _sqlite_transaction(connection: Connection, disk: Disk, wait_s: float) -> Iterator[None]:
    driver, is_short_of_space = _driver(connection), False
    try:
        with connection.begin():
            # A transaction that begins by reading could not wait for the write lock later.
            with _waiting_up_to(driver, wait_s):
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            disk.lend_reserve_if_needed()
            disk.limit_growth(driver)
            yield
    except OperationalError as error:
        is_short_of_space = _code(error) in _FULL
        raise
    finally:
        # Whatever another writer keeps this from doing, the next transaction does.
        with suppress(sqlite3.Error):
            if is_short_of_space or disk.lacks_reserve:
                _take_space_back(driver, disk)


def _take_space_back(driver: sqlite3.Connection, disk: Disk) -> None:
    with _waiting_up_to(driver, _TRIAL_WAIT_S):
        driver.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        if disk.lacks_reserve:
            driver.execute("BEGIN IMMEDIATE")
            try:
                disk.refill_reserve()
            finally:
                driver.rollback()


@contextmanager
def _waiting_up_to(driver: sqlite3.Connection, wait_s: float) -> Iterator[None]:
    driver.execute(f"PRAGMA busy_timeout = {max(round(1000 * wait_s), 0)}")
    try:
        yield
    finally:
        driver.execute(f"PRAGMA busy_timeout = {1000 * LONGEST_WAIT_S}")


def _write_for_trial(connection: Connection) -> None:
    """Goes to the disk, and changes nothing."""
    if connection.dialect.name == "sqlite":
        version = connection.exec_driver_sql("PRAGMA user_version").scalar_one()
        connection.exec_driver_sql(f"PRAGMA user_version = {version}")
    else:
        connection.exec_driver_sql(
            "CREATE TEMP TABLE IF NOT EXISTS trial (filler text) ON COMMIT DELETE ROWS"
        )
        connection.exec_driver_sql("INSERT INTO trial SELECT repeat('x', 1000) FROM generate_series(1, 1000)")


def _driver(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def _code(error: Exception) -> int | str:
    cause = getattr(error, "orig", error)
    code: int | str = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorcode", 0)
    return code if isinstance(code, str) or code in _BROKEN_REFERENCE else code & 0xFF


def _named(error: Exception) -> Exception | None:
    code = _code(error)
    if code in _BROKEN_REFERENCE:
        return ConflictError("another request has just deleted, or put to use, something that this one needs")
    if code in _BUSY:
        return BusyError()
    if code in _FULL:
        return DiskFullError()
    if code in _READ_ONLY:
        return UnavailableError("the database is read-only")
    if code in _IO_ERROR:
        return UnavailableError("the database's disk refuses writes: it is faulty, or a quota is used up")
    return UnavailableError(outage_cause(error)) if isinstance(error, sqlite3.Error) else None
