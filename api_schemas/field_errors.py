"""Pydantic's validation errors as the field and cause that users read."""

from collections.abc import Iterable, Mapping
from typing import Any

from dsm.errors import InputError

_PLACES = {"body", "query", "path", "header"}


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
