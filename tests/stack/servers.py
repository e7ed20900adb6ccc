"""A broker of one's own."""

from contextlib import closing, contextmanager, suppress

import redis

from cli.stack.embedded_broker import embedded_broker
from tests.stack.processes import Process, wait_for


class BrokerServer(Process):
    def __init__(self, command, log, url):
        super().__init__(command, log, cwd=log.parent)
        self.url = url

    def client(self):
        return closing(redis.Redis.from_url(self.url.replace("redis+socket://", "unix://"), retry=None))

    def start(self):
        super().start()
        wait_for(self._answers, "the broker")
        return self

    def _answers(self):
        assert self.running, self.output()
        with suppress(redis.ConnectionError), self.client() as client:
            return client.ping()


@contextmanager
def running(server):
    try:
        yield server.start()
    finally:
        server.kill()


@contextmanager
def embedded_valkey(folder):
    with (
        embedded_broker() as broker,
        running(BrokerServer(broker.command, folder / "broker.log", broker.url)) as server,
    ):
        yield server
