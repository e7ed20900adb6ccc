"""The HTTP server behind `smc serve`."""

import gc
import logging
import socket
from types import FrameType

import uvicorn

from service.app import create_app
from service.threads import RouteThreads
from service.waiting import Watcher
from smc.backend import Backend
from smc.jobs.periodic import repeat
from smc.jobs.sweeper import SWEEP_S, Sweeper
from smc.runtime.logs import fields
from smc.store.database import Database

_STOP_GRACE_S = 10
_log = logging.getLogger(__name__)


def serve(backend: Backend, listener: socket.socket) -> None:
    """Serve until SIGINT or SIGTERM."""
    app = create_app(backend)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=30,
        timeout_graceful_shutdown=_STOP_GRACE_S,
    )
    backend.database.keep_reserve()
    # Deadlines must pass, and a dead worker's job show as queued, also while no worker is alive.
    repeat(Sweeper(backend).end_lapsed_attempts, SWEEP_S)
    # What is loaded by now stays for good; scanning it would stall a request for 100 ms now and then.
    gc.freeze()
    host, port = listener.getsockname()[:2]
    _log.info("API started", extra=fields(host=host, port=port))
    _Server(config, app.state.watcher, backend.database).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, watcher: Watcher, database: Database) -> None:
        super().__init__(config)
        self._watcher = watcher
        self._database = database

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._database.while_waiting = RouteThreads().one_more
        await super().startup(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Those who wait for a job get their answer now, and do not hold up the stop.
        self._watcher.closing.set()
        self.should_exit = True
