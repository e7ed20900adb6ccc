"""What the API and the workers both stand on."""

from dataclasses import dataclass
from typing import Self

from smc.runtime.broker import Broker
from smc.runtime.config import Config
from smc.store.database import Database


@dataclass(frozen=True)
class Backend:
    config: Config
    database: Database
    broker: Broker

    @classmethod
    def open(cls, config: Config) -> Self:
        """Connections are made on first use."""
        database = Database(config.effective_database_url, config.database_connections)
        return cls(config, database, Broker(config.broker_url))

    def close(self) -> None:
        self.broker.close()
        self.database.close()
