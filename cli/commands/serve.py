"""`smc serve`: the API alone."""

from cli.stack.options import DEFAULT_HOST, DEFAULT_PORT, DataDir, Host, Port, opened_database
from service.listener import listen
from smc.backend import Backend
from smc.runtime.broker import Broker
from smc.runtime.config import load_config
from smc.runtime.logs import start_logging
from smc.store import schema


def command(host: Host = DEFAULT_HOST, port: Port = DEFAULT_PORT, data_dir: DataDir = None) -> None:
    """Run the API alone, against SMC_DATABASE_URL and SMC_BROKER_URL."""
    # Imported here, since `smc --help` loads every command.
    from service.server import serve

    config = load_config(data_dir)
    start_logging(config.log_level)
    broker = Broker(config.broker_url)
    with opened_database(config) as database:
        schema.require_current(database)
        with listen(host, port, database) as listener:
            serve(Backend(config, database, broker), listener)
