"""What the API and the workers both stand on."""

from dataclasses import dataclass
from typing import Self

from store.database import Database
from worker.broker import Broker
from worker.config import Config


@dataclass(frozen=True)
class Backend:
    config: Config
    database: Database
    broker: Broker

    @classmethod
    def open(cls, config: Config) -> Self:
        """Connections are made on first use."""
        return cls(config, Database(config.effective_database_url), Broker(config.broker_url))

    def close(self) -> None:
        self.broker.close()
        self.database.close()
