"""Imported once by the server that forks the processes of heavy requests, so that each starts ready."""

import gc

from service import side_process  # noqa: F401
from service.routing import side_app

side_app().openapi()
# The collector would otherwise touch, and so copy, every page that the processes share.
gc.freeze()
