"""Flags and error handling of the commands that work on the database itself."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy.exc import DBAPIError

from cli.errors import CommandError
from smc.runtime.config import Config
from smc.store.database import UNAVAILABLE, Database, outage_cause
from smc.store.errors import ConflictError, NotFoundError

DataDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where the SQLite database is kept.  [default: smc-data, or SMC_DATA_DIR]"
    ),
]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Anything but loopback needs an API key.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="NUMBER", help="0 takes a free one.")]

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000


@contextmanager
def opened_database(config: Config, *, create: bool = False) -> Iterator[Database]:
    if config.database_url is None and create:
        config.data_dir.expanduser().mkdir(mode=0o700, parents=True, exist_ok=True)
    elif config.database_url is None and not config.sqlite_file.exists():
        raise CommandError(
            f"there is no database at {config.sqlite_file}: run `smc migrate`, or give --data-dir"
        )
    try:
        with closing(Database(config.effective_database_url, config.database_connections)) as database:
            yield database
    except (DBAPIError, *UNAVAILABLE) as error:
        raise CommandError(f"cannot use the database: {outage_cause(error)}") from error
    except (ConflictError, NotFoundError) as error:
        raise CommandError(str(error)) from error
