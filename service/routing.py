"""The routes with their error handlers: the `router` of every module in service.routes."""

import importlib
import pkgutil
from functools import cache

from fastapi import FastAPI

from service import routes
from service.errors import add_error_handlers
from service.waiting import Watcher
from smc.backend import Backend


def add_routes(app: FastAPI) -> FastAPI:
    add_error_handlers(app)
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    return app


def serve_with(app: FastAPI, backend: Backend) -> FastAPI:
    app.state.backend = backend
    app.state.watcher = Watcher(backend)
    return app


@cache
def side_app() -> FastAPI:
    """For requests that the API has admitted, so it has no middleware."""
    return add_routes(FastAPI(docs_url=None, redoc_url=None, openapi_url=None, redirect_slashes=False))
