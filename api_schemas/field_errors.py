"""Pydantic's validation errors as the field and cause that users read."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic_core import ValidationError

from dsm.errors import InputError

_PLACES = {"body", "query", "path", "header"}
_MOST_FAULTS = 20
_MOST_FAULTS_AS_OBJECTS = 5000


def first_faults(error: ValidationError) -> list[Mapping[str, Any]]:
    """Pydantic gives all or none, at a kilobyte each. Of very many, the first are read from their JSON."""
    if error.error_count() <= _MOST_FAULTS_AS_OBJECTS:
        return list(error.errors(include_url=False)[:_MOST_FAULTS])
    text, end = error.json(include_url=False, include_input=False), 0
    faults = []
    for _ in range(_MOST_FAULTS):
        fault, end = json.JSONDecoder().raw_decode(text, end + 1)
        faults.append(fault)
    return faults


def field_errors(errors: Iterable[Mapping[str, Any]]) -> list[InputError]:
    return [_field_error(error) for error in errors]


def _field_error(error: Mapping[str, Any]) -> InputError:
    location = list(error["loc"])
    context = error.get("ctx", {})
    if error["type"] == "json_invalid":
        named = [part for part in location if isinstance(part, str)]
        return InputError(named[-1] if named else "input", f"is not valid JSON: {context.get('error', '')}")
    if len(location) > 1 and location[0] in _PLACES:
        del location[0]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    raised = context.get("error")
    if isinstance(raised, InputError):
        return InputError(_within(field, raised.field), raised.cause)
    if error["type"] == "extra_forbidden":
        return InputError(field, "is not a known field")
    return InputError(field or "input", str(raised) if isinstance(raised, ValueError) else error["msg"])


def _within(outer: str, inner: str) -> str:
    """Join two field paths; a validator may already have named the field that it stands on."""
    if not outer or outer in _PLACES or inner.startswith(outer):
        return inner
    return outer if outer.endswith(f".{inner}") else f"{outer}.{inner}"
