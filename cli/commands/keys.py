"""`smc keys`: API keys, managed in the database itself."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy import Connection

from cli.stack.options import DataDir, opened_database
from smc.runtime.config import load_config
from smc.store import api_keys, schema
from smc.store.api_keys import Role

app = typer.Typer(help="Create, list and revoke API keys.", rich_markup_mode=None)

Name = Annotated[str, typer.Argument(help="Who holds the key. It shows in logs and on jobs.")]


@app.command()
def create(
    name: Name,
    role: Annotated[Role, typer.Option(help="A read key can only GET.")] = "write",
    data_dir: DataDir = None,
) -> None:
    """Print a new key. From the first key on, every request for data needs one."""
    config = load_config(data_dir)
    with opened_database(config, create=True) as database:
        if config.database_url is None:
            # As `smc up` would, which cannot be started on another address until there is a key.
            schema.migrate(database)
            print(f"Storing the key's hash in {config.sqlite_file}.", file=sys.stderr)
    with _transaction(data_dir) as connection:
        secret = api_keys.create(connection, name, role)
    print(secret)


@app.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Show each key's name, role and dates."""
    with _transaction(data_dir) as connection:
        keys = api_keys.all_keys(connection)
    width = max((len(key.name) for key in keys), default=0)
    for key in keys:
        revoked = f"  revoked {key.revoked_at:%Y-%m-%d %H:%M}" if key.revoked_at else ""
        print(f"{key.name:{width}}  {key.role:5}  created {key.created_at:%Y-%m-%d %H:%M}{revoked}")
    if not keys:
        print("There are no keys, so the service answers only on loopback.")


@app.command()
def revoke(name: Name, data_dir: DataDir = None) -> None:
    """End a key's use, from the next request on."""
    with _transaction(data_dir) as connection:
        api_keys.revoke(connection, name)


@contextmanager
def _transaction(data_dir: Path | None) -> Iterator[Connection]:
    with opened_database(load_config(data_dir)) as database:
        schema.require_current(database)
        with database.write() as connection:
            yield connection
