"""`smc up`, as a user runs it."""

from tests.stack.api import Api
from tests.stack.processes import SMC, Process, environment, free_port, run_smc


class Up:
    """Use in a `with` block, which waits until a job can run. `settings` are SMC_ variables in lower case."""

    def __init__(self, folder, *flags, program=SMC, **settings):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.data_dir = folder / "smc data?%41"
        self.api = Api(self.url)
        command = [*program, "up", "--port", port, "--data-dir", self.data_dir, *flags]
        self.process = Process(command, folder / "up.log", env=environment(**settings), cwd=folder)

    def start(self):
        self.api.wait_until("/readyz", self.process.start())

    def smc(self, *arguments, **settings):
        """Run a command of `smc` against this service."""
        return run_smc(*arguments, url=self.url, data_dir=self.data_dir, **settings)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_):
        self.api.close()
        try:
            if self.process.running:
                self.process.stop()
        finally:
            self.process.kill()
