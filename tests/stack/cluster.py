"""`smc serve` and `smc worker` as separate processes, each in a folder of its own."""

from tests.stack.api import Api
from tests.stack.processes import SMC, Process, environment, free_port, run_smc


class Cluster:
    """Use in a `with` block, which migrates the database and starts the API. Workers are added by hand."""

    def __init__(self, folder, broker, database_url, **settings):
        self.folder, self.broker, self.database_url = folder, broker, database_url
        self.settings = {"broker_url": broker.url, "database_url": database_url, **settings}
        self.server, self.url = self.new_server("api")
        self.api = Api(self.url)
        self.workers = []

    def new_server(self, name):
        """An API process that has not started, and its URL."""
        port = free_port()
        return self._process(name, *SMC, "serve", "--port", port), f"http://127.0.0.1:{port}"

    def add_worker(self, program=SMC):
        command = *program, "worker", "--processes", 1, "--threads", 1
        self.workers.append(self._process(f"worker-{len(self.workers)}", *command).start())
        return self.workers[-1]

    def wait_until_ready(self):
        self.api.wait_until("/readyz", self.server)

    def smc(self, *arguments, **settings):
        return run_smc(*arguments, **{"url": self.url, **self.settings, **settings})

    def __enter__(self):
        migration = self.smc("migrate")
        assert migration.returncode == 0, migration.stderr
        self.server.start()
        return self

    def __exit__(self, *_):
        self.api.close()
        for process in self.server, *self.workers:
            process.kill()

    def _process(self, name, *command):
        (own := self.folder / name).mkdir()
        return Process(command, self.folder / f"{name}.log", env=environment(**self.settings), cwd=own)
