"""The parts of the OpenAPI document that FastAPI cannot derive from the routes."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from api_schemas.errors import ProblemDetails
from api_schemas.webhooks import WebhookMessage
from service.access import holds_data
from service.bodies import DESCRIBED_MODELS
from service.descriptions import add_descriptions
from service.errors import documented

DESCRIPTION = """A spectrum management center for DSL. Describe a binder, upload its lines' reports, submit a
job, and read a spectrum and a breakpoint mask for each line. Errors are RFC 9457 problem details."""

_REFERENCE = "#/components/schemas/{model}"


def complete(document: dict[str, Any]) -> dict[str, Any]:
    """Add what the middleware does to every operation, and the models that routes parse by themselves."""
    schemas = document["components"]["schemas"]
    models: list[type[BaseModel]] = [*DESCRIBED_MODELS, ProblemDetails, WebhookMessage]
    _, extra = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)
    for name, schema in extra["$defs"].items():
        schemas.setdefault(name, schema)
    for name in "HTTPValidationError", "ValidationError":
        schemas.pop(name, None)
    document["components"]["securitySchemes"] = {
        "ApiKey": {
            "type": "http",
            "scheme": "bearer",
            "description": "Needed once `smc keys create` has run.",
        }
    }
    for path, operations in document["paths"].items():
        for operation in operations.values():
            statuses = [403]
            if holds_data(path):
                operation["security"] = [{"ApiKey": []}, {}]
                statuses += [401, 422, 503]
            if "requestBody" in operation:
                statuses += [400, 408, 413]
            for response in operation["responses"].values():
                _describe_as_text(response)
            errors = {str(status): response for status, response in documented(*statuses).items()}
            operation["responses"] = dict(sorted((operation["responses"] | errors).items()))
    message = {"application/json": {"schema": {"$ref": _REFERENCE.format(model=WebhookMessage.__name__)}}}
    document["webhooks"] = {
        "job-finished": {
            "post": {
                "summary": "Sent to a job's `webhook_url` when it ends, with a Standard Webhooks signature",
                "requestBody": {"content": message},
                "responses": {"2XX": {"description": "Taken. After any other answer it is sent again."}},
            }
        }
    }
    add_descriptions(document)
    return document


def _describe_as_text(response: dict[str, Any]) -> None:
    """A generated client drops a body that has no schema, and reads every answer as the first type listed."""
    content = response.get("content", {})
    texts = {name: {"schema": {"type": "string"}} for name in content if name in ("text/csv", "text/plain")}
    if texts and not any(content.values()):
        response["content"] = texts | {name: media for name, media in content.items() if name not in texts}
