"""The FastAPI application: the routes, and what a request passes on its way to them."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from service.access import AccessControl
from service.metrics import Metrics
from service.openapi import DESCRIPTION, complete
from service.request_limits import RequestLimits
from service.request_log import RequestLog
from service.routing import add_routes, serve_with
from service.spool import Spools
from service.submitting import WaitAfterSubmitting
from service.workload import Workload
from smc.backend import Backend


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return self.openapi_schema or complete(super().openapi())


def create_app(backend: Backend) -> FastAPI:
    app = _App(
        title="dsl-smc",
        version=version("dsl-smc"),
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        lifespan=_lifespan,
    )
    app.state.metrics = Metrics(backend)
    spools = Spools(2 * (backend.config.max_problem_file_bytes + backend.config.max_body_bytes))
    # A request passes these from the last to the first.
    app.add_middleware(Workload, backend, spools)
    app.add_middleware(WaitAfterSubmitting)
    app.add_middleware(RequestLimits, backend.config, spools)
    app.add_middleware(AccessControl, backend.database)
    app.add_middleware(RequestLog, app.state.metrics.request_durations)
    return serve_with(add_routes(app), backend)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.watcher.start()
    yield
    app.state.watcher.closing.set()
