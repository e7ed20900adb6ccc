"""Starting, watching and ending processes."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil

SMC = (sys.executable, "-P", "-m", "cli")
# Every wait is for a condition. This bound ends a test that hangs, and is far beyond any slow machine's need.
PATIENCE_S = 300
# For the tests that lose no worker: however long the machine stalls, no job is taken from a living one.
LONG_LEASE_S = 3600


def environment(**settings):
    """This process's environment, with these SMC_ settings and no others."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SMC_")}
    return inherited | {f"SMC_{name.upper()}": str(value) for name, value in settings.items()}


def run_smc(*arguments, cwd=None, **settings):
    command = [*SMC, *map(str, arguments)]
    return subprocess.run(
        command, env=environment(**settings), cwd=cwd, capture_output=True, text=True, timeout=PATIENCE_S
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, timeout_s=PATIENCE_S, every_s=0.05):
    """The first true value that `condition` gives."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"waited {timeout_s} s for {what}"
        time.sleep(every_s)
    return value


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process:
    """A command that can be started many times. All its output is appended to `log`."""

    def __init__(self, command, log, **options):
        self.command, self.log, self.options = [str(word) for word in command], log, options
        self.popen = None

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **self.options,
            )
        return self

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    def family(self):
        """The process and its descendants."""
        if not self.running:
            return []
        itself = psutil.Process(self.popen.pid)
        return [itself, *itself.children(recursive=True)]

    def signal_family(self, number):
        for member in self.family():
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        """Signal the process alone, and return its exit code."""
        self.popen.send_signal(number)
        return self.popen.wait(PATIENCE_S)

    def kill(self):
        family = self.family()
        self.signal_family(signal.SIGKILL)
        if family:
            self.popen.wait()
            wait_for(lambda: not any(map(is_alive, family)), "the killed processes to end")

    def output(self):
        return self.log.read_text(errors="replace")

    def log_entries(self):
        return [
            json.loads(line)
            for line in self.output().splitlines()
            if line.startswith("{") and line.endswith("}")
        ]
