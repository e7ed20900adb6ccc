from contextlib import closing

import pytest

from smc.store import schema
from smc.store.database import Database


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def empty_database(request, tmp_path):
    if request.param == "sqlite":
        url = f"sqlite:///{tmp_path}/smc.sqlite3"
    else:
        url = request.getfixturevalue("postgres").new_database_url()
    with closing(Database(url)) as database:
        yield database


@pytest.fixture
def database(empty_database):
    schema.migrate(empty_database)
    return empty_database
