import shutil
from contextlib import closing

import pytest

from smc.backend import Backend
from smc.runtime.config import Config
from smc.store import schema
from smc.store.database import Database


@pytest.fixture(scope="session")
def migrated_folder(tmp_path_factory):
    config = Config(data_dir=tmp_path_factory.mktemp("migrated"))
    with closing(Database(config.effective_database_url)) as database:
        schema.migrate(database)
    return config.data_dir


@pytest.fixture
def backend(request, tmp_path, migrated_folder):
    """On SQLite, unless its parameter says "postgresql". An import has no use for a broker."""
    is_postgres = getattr(request, "param", None) == "postgresql"
    url = request.getfixturevalue("postgres").new_database_url() if is_postgres else None
    config = Config(data_dir=tmp_path, database_url=url)
    shutil.copy(migrated_folder / config.sqlite_file.name, tmp_path)
    with closing(Database(config.effective_database_url)) as database:
        if is_postgres:
            schema.migrate(database)
        yield Backend(config, database, broker=None)
