"""Child processes that are started again when they die, and that do not outlive their parent."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from cli.stack.pulse import Pulse
from smc.runtime.logs import fields

_PR_SET_PDEATHSIG = 1
_FIRST_PAUSE_S = 0.2
_LONGEST_PAUSE_S = 15.0
# A child that has lived this long did not die of its own start.
_STEADY_S = 20.0
# A child loads its libraries before it can answer.
_TIME_TO_START_S = 120.0
_log = logging.getLogger(__name__)


class Child:
    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.name = name
        self.deaths = 0
        self._command = command
        self._environment = environment
        self._process: subprocess.Popen[bytes] | None = None
        self._started_s = self._start_at_s = 0.0
        self._pause_s = _FIRST_PAUSE_S

    def keep_running(self) -> None:
        """Start the child if it is due. One that keeps dying waits longer each time."""
        now_s = time.monotonic()
        if self._process is not None and (exit_code := self._process.poll()) is not None:
            self._kill_group()
            self.deaths += 1
            if now_s - self._started_s > _STEADY_S:
                self._pause_s = _FIRST_PAUSE_S
            _log.warning("%s ended", self.name, extra=fields(exit_code=exit_code, restart_in_s=self._pause_s))
            self._start_at_s, self._pause_s = now_s + self._pause_s, min(2 * self._pause_s, _LONGEST_PAUSE_S)
        if self._process is None and now_s >= self._start_at_s:
            self._start()

    def ask_to_stop(self) -> None:
        if self._process is not None:
            self._process.terminate()

    def end_by(self, deadline_s: float) -> None:
        """Wait for the child until the monotonic clock shows `deadline_s`, then kill what is left of it."""
        if self._process is not None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(deadline_s - time.monotonic(), 0))
            self._kill_group()

    def _start(self) -> None:
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        self._started_s = time.monotonic()
        # In a group of its own the child is out of Ctrl-C's reach, so that the parent can stop all in order.
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            process_group=0,
            preexec_fn=lambda: _prepare_child(prctl),
        )

    def _kill_group(self) -> None:
        assert self._process is not None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._process = None


class AnsweringChild(Child):
    """One that is also replaced when it lives on but has stopped answering."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        pulse: Pulse,
        silence_s: float,
    ) -> None:
        super().__init__(name, command, environment)
        self._pulse = pulse
        self._longest_silence_s = silence_s

    def keep_running(self) -> None:
        if self._process is not None:
            silent_s = self._pulse.silent_s()
            if silent_s > self._longest_silence_s + (0 if self._pulse.has_answered else _TIME_TO_START_S):
                _log.warning("%s has stopped answering", self.name, extra=fields(silent_s=round(silent_s, 1)))
                self._process.kill()
                self._pulse.reset()
        super().keep_running()

    def _start(self) -> None:
        self._pulse.reset()
        super()._start()


def _prepare_child(prctl: Callable[[int, int], int] | None) -> None:
    # A terminal may otherwise stop a process that writes to it from outside its foreground group.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    if prctl is not None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
