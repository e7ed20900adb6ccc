"""The FastAPI application."""

import importlib
import pkgutil
from importlib.metadata import version

from fastapi import FastAPI

from service import routes
from service.errors import add_error_handlers, documented


def create_app() -> FastAPI:
    app = FastAPI(title="dsl-smc", version=version("dsl-smc"), docs_url=None, redoc_url=None)
    add_error_handlers(app)
    for module in pkgutil.iter_modules(routes.__path__):
        router = importlib.import_module(f"{routes.__name__}.{module.name}").router
        app.include_router(router, responses=documented(422))
    return app
