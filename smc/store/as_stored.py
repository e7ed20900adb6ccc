"""Models from stored data, with their types but without the checks that a request must pass.

What was stored passed the checks of its day. A stricter check must not lock it out.
"""

from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, NotRequired, TypeVar, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, TypeAdapter
from typing_extensions import TypedDict  # Pydantic refuses that of `typing` before Python 3.12.

Model = TypeVar("Model", bound=BaseModel)


def as_stored(model: type[Model], stored: Mapping[Any, Any] | bytes) -> Model:
    """From a row, parsed JSON or JSON text. Unknown names are ignored, and absent fields take defaults."""
    reader: TypeAdapter[Model] = _reader(model)
    return reader.validate_json(stored) if isinstance(stored, bytes) else reader.validate_python(dict(stored))


@cache
def _reader(model: type[BaseModel]) -> TypeAdapter[Any]:
    return TypeAdapter(_unchecked(model))


def _unchecked(kind: Any) -> Any:
    """The same type with no constraint or validator at any depth."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _unchecked(arguments[0])
    if origin not in (None, Literal):
        return (Union if origin is UnionType else origin)[tuple(map(_unchecked, arguments))]
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return kind
    fields = {}
    for name, field in kind.model_fields.items():
        plain = _unchecked(field.annotation)
        fields[name] = plain if field.is_required() else NotRequired[plain]
    values = TypedDict(kind.__name__, fields)  # type: ignore[misc]
    return Annotated[values, AfterValidator(lambda given: kind.model_construct(**given))]
