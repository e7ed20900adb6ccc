"""The description of a route that parses its own JSON body."""

from typing import Any

from pydantic import BaseModel

from service import bodies
from service.errors import documented


def json_route(model: type[BaseModel], *error_statuses: int) -> dict[str, Any]:
    """Arguments for the route's decorator."""
    return {
        # Naming the model here puts it among the document's schemas. service.openapi then describes the 422.
        "responses": {422: {"model": model}} | documented(*error_statuses),
        "openapi_extra": bodies.request_body({"application/json": bodies.json_body(model)}),
    }
