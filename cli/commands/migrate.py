"""`smc migrate`: the database's schema."""

from cli.stack.options import DataDir, opened_database
from smc.runtime.config import load_config
from smc.store import schema


def command(data_dir: DataDir = None) -> None:
    """Create the database's tables, or bring them up to this version."""
    with opened_database(load_config(data_dir), create=True) as database:
        print(f"The database is at revision {schema.migrate(database)}.")
