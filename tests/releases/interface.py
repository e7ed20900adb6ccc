"""What programs may rely on: the OpenAPI document, the commands and the Python API.

Run as a script, it prints those of the dsl-smc on PYTHONPATH, so it imports nothing from `tests`.
The inputs of a command or a function are written as a JSON Schema, so that one comparison serves all three.
"""

import dataclasses
import inspect
import json
from functools import cached_property
from typing import get_args, get_origin, get_type_hints
from unittest.mock import MagicMock

import typer

import dsm
from cli.main import _app
from service.app import create_app

_JSON_TYPES = {int: "integer", float: "number", bool: "boolean"}


def openapi():
    # The document does not depend on the backend.
    return create_app(MagicMock()).openapi()


def commands():
    return dict(_commands("smc", typer.main.get_command(_app(""))))


def python():
    """The names in `dsm.__all__`, and the members of every class of ours that a caller meets through them."""
    described, classes = {}, []

    def names_in(hint):
        leaves = list(_leaves(hint))
        classes.extend(leaf for leaf in leaves if _is_ours(leaf) and leaf not in classes)
        return sorted({getattr(leaf, "__name__", repr(leaf)) for leaf in leaves})

    def call(function):
        hints = get_type_hints(function.__init__ if inspect.isclass(function) else function)
        for hint in hints.values():
            names_in(hint)
        returned = function if inspect.isclass(function) else hints["return"]
        return {"inputs": _parameters(function, hints), "gives": names_in(returned)}

    for name in dsm.__all__:
        described[name] = {"module": getattr(dsm, name).__module__, **call(getattr(dsm, name))}
    for owner in classes:  # The list grows meanwhile.
        bases = [base.__name__ for base in owner.__mro__[1:] if base.__module__ == "builtins"]
        described.setdefault(owner.__name__, {})["bases"] = bases
        for name, member in _public_members(owner):
            if _is_ours(member) and "__call__" in dir(member):
                # To a caller, a field that can be called is a method.
                member = member.__call__
            entry = call(member) if inspect.isroutine(member) else {"gives": names_in(member)}
            described[f"{owner.__name__}.{name}"] = entry
    return described


def _commands(name, command):
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    positional = {f"argument {number}": parameter for number, parameter in enumerate(arguments, 1)}
    flags = {
        flag: parameter
        for parameter in command.params
        if parameter not in arguments
        for flag in parameter.opts + parameter.secondary_opts
    }
    inputs = positional | flags
    required = [label for label, parameter in inputs.items() if parameter.required]
    properties = {label: _value(parameter) for label, parameter in inputs.items()}
    yield name, {"inputs": {"properties": properties, "required": required, "positional": [*positional]}}
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", subcommand)


def _value(parameter):
    hint = parameter.type_descriptor.annotation
    schema = {
        "type": _JSON_TYPES.get(next(_leaves(hint)), "string"),
        "enum": _choices(hint) or None,
        "minimum": parameter.min,
        "maximum": parameter.max,
        "default": _as_json(parameter.default),
        "variable": parameter.envvar,
        "words": parameter.nargs if parameter.nargs > 1 else None,
        "repeats": parameter.multiple or parameter.nargs == -1 or None,
    }
    return {key: value for key, value in schema.items() if value is not None}


def _parameters(function, hints):
    schema = {"properties": {}, "required": [], "positional": []}
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "self" or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        value = {"enum": choices} if (choices := _choices(hints.get(name))) else {}
        if parameter.default is parameter.empty:
            schema["required"].append(name)
        else:
            value["default"] = _as_json(_default(function, parameter))
        if parameter.kind != parameter.POSITIONAL_ONLY:
            schema["properties"][name] = value
        if parameter.kind != parameter.KEYWORD_ONLY:
            schema["positional"].append(name)
    return schema


def _default(function, parameter):
    field = getattr(function, "__dataclass_fields__", {}).get(parameter.name)
    if field is None or field.default_factory is dataclasses.MISSING:
        return parameter.default
    return field.default_factory()


def _public_members(owner):
    """Each method, and the type of each field and property."""
    members = get_type_hints(owner)
    for base in filter(_is_ours, reversed(owner.__mro__)):
        for name, member in vars(base).items():
            if name.startswith("_"):
                continue
            if isinstance(member, property | cached_property):
                members[name] = get_type_hints(getattr(member, "fget", None) or member.func)["return"]
            elif name not in members and inspect.isroutine(member):
                members[name] = getattr(owner, name)
    return [(name, member) for name, member in members.items() if not name.startswith("_")]


def _leaves(hint):
    """The classes and literal values in a type. A container counts by what it holds."""
    hint = getattr(hint, "__value__", hint)
    parts = hint if isinstance(hint, list) else get_args(hint)
    if getattr(hint, "__name__", None) == "ndarray":
        yield get_origin(hint) or hint
    elif parts or isinstance(hint, list):
        for part in parts:
            yield from _leaves(part)
    elif hint is not Ellipsis:
        yield hint


def _choices(hint):
    leaves = [leaf for leaf in _leaves(hint) if leaf is not type(None)]
    return leaves if all(isinstance(leaf, str) for leaf in leaves) else []


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("dsm.")


def _as_json(value):
    def plain(thing):
        if dataclasses.is_dataclass(thing):
            return dataclasses.asdict(thing)
        return "a function" if callable(thing) else str(thing)

    return json.loads(json.dumps(value, default=plain))


if __name__ == "__main__":
    print(json.dumps({part.__name__: part() for part in (openapi, commands, python)}))
