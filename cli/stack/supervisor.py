"""Runs broker, API and workers as child processes: the same commands as on many machines."""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

import httpx

from cli.errors import CommandError
from cli.stack.children import AnsweringChild, Child
from cli.stack.embedded_broker import embedded_broker
from cli.stack.pulse import Pulse
from smc.runtime.config import Config

_TICK_S = 0.1
# On top of the time that running jobs get to finish.
_TIME_TO_STOP_S = 5.0
_MOST_DEATHS_AT_START = 3
# -P: a folder named `cli` or `service` in the working directory must not stand in for ours.
_SMC = (sys.executable, "-P", "-m", "cli")
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Supervisor:
    def __init__(self, config: Config, host: str, port: int) -> None:
        self._config = config
        self._address = ("--host", host, "--port", str(port))
        reached_at = _LOOPBACK_FOR.get(host, host)
        self.url = f"http://[{reached_at}]:{port}" if ":" in reached_at else f"http://{reached_at}:{port}"
        self._pulse = Pulse(reached_at, port)
        self._environment = {**os.environ, "SMC_DATA_DIR": str(config.data_dir.expanduser().absolute())}
        self._broker: list[Child] = []
        self._services: list[Child] = []
        self._asked_to_stop = False

    def run(self, before_serving: Callable[[Config], None], when_ready: Callable[[], None]) -> None:
        """Until SIGINT, SIGTERM or SIGHUP."""
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            # nohup ignores SIGHUP, and means it.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._ask_to_stop)
        with ExitStack() as cleanup:
            if self._config.broker_url is None:
                broker = cleanup.enter_context(embedded_broker())
                self._environment["SMC_BROKER_URL"] = broker.url
                self._config = self._config.model_copy(update={"broker_url": broker.url})
                self._broker.append(Child("the broker", broker.command, self._environment))
            cleanup.callback(self._stop)
            self._add(Child("the worker", (*_SMC, "worker", "--processes", "1"), self._environment))
            before_serving(self._config)
            serve, silence_s = (*_SMC, "serve", *self._address), self._config.max_api_silence_s
            self._add(AnsweringChild("the API", serve, self._environment, self._pulse, silence_s))
            if self._wait_until_ready():
                # Started last, so that it finds the kernels compiled.
                short = (*_SMC, "worker", "--queue", "short", "--processes", "1", "--threads", "1")
                self._add(Child("the worker for short jobs", short, self._environment))
                when_ready()
            while self._tick():
                pass

    def _add(self, service: Child) -> None:
        self._services.append(service)
        for child in self._broker + self._services:
            child.keep_running()

    def _tick(self) -> bool:
        time.sleep(_TICK_S)
        if not self._asked_to_stop:
            for child in self._broker + self._services:
                child.keep_running()
        return not self._asked_to_stop

    def _wait_until_ready(self) -> bool:
        with closing(httpx.Client(base_url=self.url, timeout=1, trust_env=False, verify=False)) as client:
            while self._tick():
                for child in self._broker + self._services:
                    if child.deaths >= _MOST_DEATHS_AT_START:
                        raise CommandError(f"{child.name} does not start; the lines above say why")
                try:
                    if client.get("/readyz").is_success:
                        return True
                except httpx.TransportError:
                    continue
        return False

    def _ask_to_stop(self, *_: object) -> None:
        self._asked_to_stop = True

    def _stop(self) -> None:
        """The broker goes last: workers need it to hand their jobs back."""
        for children, time_s in (
            (self._services, self._config.stop_grace_s + _TIME_TO_STOP_S),
            (self._broker, 1),
        ):
            deadline_s = time.monotonic() + time_s
            for child in children:
                child.ask_to_stop()
            for child in children:
                child.end_by(deadline_s)
