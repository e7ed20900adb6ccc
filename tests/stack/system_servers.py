"""Redis and PostgreSQL from the system's packages, started for one test run."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.shared import missing
from tests.stack.processes import Process, free_port, wait_for
from tests.stack.servers import BrokerServer, running


def system_redis(folder, command=None, password=None):
    if shutil.which("redis-server") is None:
        missing("needs redis-server")
    port = free_port()
    command = [*(command or ("redis-server", "--save", "")), "--bind", "127.0.0.1", "--port", port]
    url = f"redis://{f':{password}@' if password else ''}127.0.0.1:{port}/0"
    return running(BrokerServer(command, folder / "broker.log", url))


class PostgresServer(Process):
    def __init__(self, programs, folder, **options):
        self.port = free_port()
        command = [programs / "postgres", "-D", folder / "data", "-h", "127.0.0.1", "-p", self.port, "-k", ""]
        super().__init__(command, folder / "postgres.log", **options)

    def start(self):
        super().start()
        wait_for(self._answers, "PostgreSQL")
        return self

    def crash(self):
        """With no checkpoint, so that the next start has to recover."""
        self.stop(signal.SIGQUIT)

    def new_database_url(self):
        name = f"smc_{secrets.token_hex(4)}"
        self._execute(f"CREATE DATABASE {name}")
        return self._url(name)

    @contextmanager
    def database_url_in(self, folder):
        """Of a new database whose tables are in that folder."""
        name = f"smc_{secrets.token_hex(4)}"
        os.chown(folder, self.options.get("user", -1), self.options.get("group", -1))
        self._execute(f"CREATE TABLESPACE {name} LOCATION '{folder}'")
        self._execute(f"CREATE DATABASE {name} TABLESPACE {name}")
        try:
            yield self._url(name)
        finally:
            self._execute(f"DROP DATABASE {name} WITH (FORCE)")
            self._execute(f"DROP TABLESPACE {name}")

    def _execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def _url(self, name):
        return f"postgresql://smc@127.0.0.1:{self.port}/{name}"

    def _answers(self):
        assert self.running, self.output()
        with suppress(psycopg.OperationalError), psycopg.connect(self._url("postgres")):
            return True


@contextmanager
def system_postgres():
    installed = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    if not any(installed):
        missing("needs PostgreSQL's server programs")
    programs = Path(next(filter(None, installed))).resolve().parent
    # Not under pytest's folder, which only its owner may enter: PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="smc-postgres-") as name:
        options = {"cwd": name}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(name, nobody.pw_uid, nobody.pw_gid)
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid}
        initdb = [
            programs / "initdb",
            "-D",
            "data",
            "-U",
            "smc",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run(initdb, check=True, capture_output=True, **options)
        server = PostgresServer(programs, Path(name), **options)
        with running(server):
            yield server
            server.crash()
