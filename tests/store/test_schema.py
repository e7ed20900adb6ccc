import importlib
import pkgutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from smc.store import schema, tables
from smc.store.columns import metadata
from smc.store.errors import ConflictError


def test_migrations_build_the_tables_that_the_code_uses(database):
    for module in pkgutil.iter_modules(tables.__path__):
        importlib.import_module(f"{tables.__name__}.{module.name}")
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_migrations_at_the_same_time_take_turns(empty_database):
    with pytest.raises(ConflictError, match="smc migrate"):
        schema.require_current(empty_database)
    with ThreadPoolExecutor(3) as hosts:
        assert len(set(hosts.map(schema.migrate, [empty_database] * 3))) == 1
    schema.require_current(empty_database)


def test_database_of_a_newer_version_is_left_alone(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(ConflictError, match="newer dsl-smc"):
        schema.migrate(database)
