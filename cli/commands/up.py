"""`smc up`: the whole service on one machine."""

from typing import Annotated

import typer

from cli.stack.options import DEFAULT_HOST, DEFAULT_PORT, DataDir, Host, Port, opened_database
from cli.stack.platforms import require_posix
from cli.stack.supervisor import Supervisor
from service.listener import listen
from smc.runtime.config import Config, load_config
from smc.runtime.logs import start_logging
from smc.store import schema


def command(
    port: Port = DEFAULT_PORT,
    data_dir: DataDir = None,
    demo: Annotated[bool, typer.Option("--demo", help="Load and plan some example binders.")] = False,
    host: Host = DEFAULT_HOST,
) -> None:
    """Start the broker, the workers and the API. Ctrl-C stops them all."""
    require_posix("up")
    config = load_config(data_dir)
    start_logging(config.log_level)
    with opened_database(config, create=True) as database:
        schema.migrate(database)
        with listen(host, port, database) as listener:
            port = listener.getsockname()[1]
    supervisor = Supervisor(config, host, port)
    print(
        f"Starting at {supervisor.url}. The first start compiles the solver, which takes a while.", flush=True
    )
    supervisor.run(
        before_serving=_load_demo if demo else lambda _: None,
        when_ready=lambda: print(
            f"Ready at {supervisor.url}/ (API: {supervisor.url}/docs). Ctrl-C stops.", flush=True
        ),
    )


def _load_demo(config: Config) -> None:
    # Imported here: without the demo, the supervisor has no use for the solver's libraries.
    from cli.stack.demo import load_demo

    load_demo(config)
