"""Request bodies that come in more than one format, which FastAPI leaves to the route."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError

from api_schemas.field_errors import first_faults
from dsm.parsing.counts import REQUEST_JSON, JsonLimits, check_json

BINARY = {"schema": {"type": "string", "format": "binary"}}

# Routes parse these by themselves, so FastAPI does not know of them. service.openapi adds their schemas.
DESCRIBED_MODELS: list[type[BaseModel]] = []

_Model = TypeVar("_Model", bound=BaseModel)


def is_json(body: bytes, content_type: str) -> bool:
    """`curl -d` declares JSON as a form, so the content counts too."""
    return "json" in content_type.lower() or body[:256].removeprefix(codecs.BOM_UTF8).lstrip()[:1] == b"{"


@contextmanager
def faults_refused() -> Iterator[None]:
    """A model's faults become the same 422 as in a body that FastAPI reads."""
    try:
        yield
    except ValidationError as error:
        faults = [{**fault, "loc": ("body", *fault["loc"])} for fault in first_faults(error)]
        raise RequestValidationError(faults) from None


def parse(model: type[_Model], body: bytes, limits: JsonLimits = REQUEST_JSON) -> _Model:
    """Strictly as the schema has it: `true` is no number, and "no" is no boolean."""
    check_json(body.decode("latin-1"), "body", limits)
    with faults_refused():
        return model.model_validate_json(body.removeprefix(codecs.BOM_UTF8), strict=True)


def json_body(model: type[BaseModel]) -> dict[str, Any]:
    DESCRIBED_MODELS.append(model)
    return {"schema": {"$ref": f"#/components/schemas/{model.__name__}"}}


def request_body(content: dict[str, Any]) -> dict[str, Any]:
    """A route's `openapi_extra`, from its bodies by media type."""
    return {"requestBody": {"required": True, "content": content}}


def json_request(model: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes JSON alone."""
    return request_body({"application/json": json_body(model)})
