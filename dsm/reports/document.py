"""A report file's text and, if it is JSON or XML, its tree."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dsm.errors import InputError
from dsm.reports.text import decode, plain_minus, quoted

_JSON_START = re.compile(r'^[ \t]*(?:\{\s*["}]|\[\s*[{\[])', re.MULTILINE)
_MOST_LEADING_CHARACTERS = 2000


@dataclass(frozen=True)
class Document:
    """`tree` is None unless the text is JSON or XML. `warnings` hold for every report in the file."""

    text: str
    tree: Any = None
    warnings: tuple[str, ...] = ()


def open_document(data: bytes) -> Document:
    text = decode(data)
    # A prompt and the command that printed the JSON may stand above it.
    if start := _JSON_START.search(text, 0, _MOST_LEADING_CHARACTERS):
        tree, rest = parse_json(text, "report", text.index(start[0].lstrip()[0], start.start()))
        return Document(text, tree, (f"text after the JSON is ignored: {quoted(rest)}",) if rest else ())
    return Document(text)


def parse_json(text: str, field: str, start: int = 0) -> tuple[Any, str]:
    """The JSON value at `start`, and the text after it."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(field, f"has the key {quoted(key)} twice in one object")
            members[key] = value
        return members

    decoder = json.JSONDecoder(object_pairs_hook=without_repeats)
    text = re.sub(r"(?<=[\s:,\[])[−–](?=[0-9])", "-", text) if plain_minus(text) != text else text
    try:
        tree, end = decoder.raw_decode(text, start)
    except json.JSONDecodeError as error:
        is_cut = error.pos >= len(text.rstrip()) - 1 or error.msg.startswith("Unterminated")
        fault = "is JSON that is cut off" if is_cut else f"is not valid JSON: {error.msg}"
        raise InputError(field, f"{fault} (row {error.lineno}, column {error.colno})") from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(field, "is JSON that is nested too deeply or has an endless number") from error
    return tree, text[end:].strip()


def objects(tree: Any) -> Iterator[dict[str, Any]]:
    """Every object in a tree, in the order of the file."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            yield node
        children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
        waiting.extend(child for child in reversed(children) if isinstance(child, dict | list))
