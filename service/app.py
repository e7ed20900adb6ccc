"""The FastAPI application. It includes the `router` of every module in service.routes."""

import importlib
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from service import routes
from service.access import AccessControl
from service.errors import add_error_handlers
from service.metrics import Metrics
from service.openapi import DESCRIPTION, complete
from service.request_limits import RequestLimits
from service.request_log import RequestLog
from service.waiting import Watcher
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
    app.state.backend = backend
    app.state.watcher = Watcher(backend)
    app.state.metrics = Metrics(backend)
    add_error_handlers(app)
    # A request passes these from the last to the first.
    app.add_middleware(RequestLimits, backend.config)
    app.add_middleware(AccessControl, backend.database)
    app.add_middleware(RequestLog, app.state.metrics.request_durations)
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.watcher.start()
    yield
    app.state.watcher.closing.set()
