"""Tells whether the API still answers, without holding up the supervisor's loop."""

import socket
import time

_REQUEST = b"GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n"
_PAUSE_S = 1.0
# A longer gap between two looks means that this process stood still too, as when the machine sleeps.
_LONGEST_STEP_S = 1.0


class Pulse:
    """Has one request under way at a time. An answer counts however late it comes."""

    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._request: socket.socket | None = None
        self.reset()

    def reset(self) -> None:
        self._hang_up()
        self.has_answered = False
        self._silent_s = 0.0
        self._looked_at_s = self._ask_at_s = time.monotonic()

    def silent_s(self) -> float:
        """For how long a request has been due and unanswered. Call this often."""
        now_s = time.monotonic()
        step_s, self._looked_at_s = min(now_s - self._looked_at_s, _LONGEST_STEP_S), now_s
        if now_s >= self._ask_at_s:
            self._silent_s += step_s
            if self._answers():
                self.has_answered, self._silent_s, self._ask_at_s = True, 0.0, now_s + _PAUSE_S
        return self._silent_s

    def _answers(self) -> bool:
        try:
            if self._request is None:
                self._request = socket.create_connection(self._address, timeout=_LONGEST_STEP_S)
                self._request.sendall(_REQUEST)
                self._request.setblocking(False)
            answer = self._request.recv(4096)
        except BlockingIOError:
            return False
        except OSError:
            answer = b""
        self._hang_up()
        return bool(answer)

    def _hang_up(self) -> None:
        if self._request is not None:
            self._request.close()
            self._request = None
