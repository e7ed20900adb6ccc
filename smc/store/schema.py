"""Brings a database to this version's schema, and checks that it is there."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from smc.store.database import Database
from smc.store.errors import ConflictError

_MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x534D43


def migrate(database: Database) -> str:
    """Apply the missing migrations, all or none, and return the revision reached."""
    with database.write() as connection:
        if connection.dialect.name == "postgresql":
            # Another process's migration may take long.
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        _, newest = _revisions(connection)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, newest)
    return newest


def require_current(database: Database) -> None:
    with database.read() as connection:
        current, newest = _revisions(connection)
    if current != newest:
        state = f"is at revision {current}, not {newest}" if current else "has no tables yet"
        raise ConflictError(f"the database {state}: run `smc migrate`")


def _revisions(connection: Connection) -> tuple[str | None, str]:
    """The database's revision and this version's."""
    known = [script.revision for script in ScriptDirectory(_MIGRATIONS).walk_revisions()]
    current = MigrationContext.configure(connection).get_current_revision()
    if current is not None and current not in known:
        raise ConflictError(f"the database is at revision {current}, which needs a newer dsl-smc")
    return current, known[0]
