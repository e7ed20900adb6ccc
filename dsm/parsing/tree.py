"""JSON and XML as one kind of tree, of dicts, lists and values."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from dsm.errors import InputError
from dsm.parsing.counts import DOCUMENT_JSON, JsonLimits, check_json, check_xml
from dsm.parsing.text import quoted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_JSON_START = re.compile(r'^[ \t]*(?=\{\s*["}]|\[\s*\{)', re.MULTILINE)
_XML_START = re.compile(r"^[ \t]*(?=<\?xml|<[\w:.-]+(?:\s+[\w:.-]+=|>\s*<))", re.MULTILINE)
# Strings are matched too, so that they are passed over. C prints NaN as nan or -nan.
_NEARLY_JSON = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?|(?P<nan>-?nan\b)|(?P<minus>[−–])')
_ESCAPE = re.compile(r"\\(?:\\|ud[89ab]..\\ud[c-f]..|(?P<broken>ud[89a-f]..|u0000))", re.IGNORECASE)
_NETCONF_END = "]]>]]>"
_MOST_LEADING_CHARACTERS = 2000
_DEEPEST = 64


@dataclass(frozen=True)
class Node:
    """One object of a JSON or XML tree. `path` holds the keys and list indices that lead to it."""

    members: dict[str, Any]
    path: tuple[str | int, ...] = ()
    parent: Self | None = None

    def field(self, key: str) -> str:
        """The place of a member, for a message."""
        parts = (f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in (*self.path, key))
        return "".join(parts).lstrip(".")

    def inherited(self, *keys: str) -> Any:
        """The value under one of `keys`, here or in the nearest object around this one."""
        for key in keys:
            if self.members.get(key) is not None:
                return self.members[key]
        return self.parent.inherited(*keys) if self.parent else None


def find_tree(text: str, field: str) -> tuple[list[Node], str]:
    """The objects of the JSON or XML in `text`, if there is any, and the text that follows it."""
    # A prompt and the command that printed the tree may stand above it.
    starts = [pattern.search(text, 0, _MOST_LEADING_CHARACTERS) for pattern in (_JSON_START, _XML_START)]
    if not (start := min(filter(None, starts), key=re.Match.end, default=None)):
        return [], ""
    tree, rest = (_json_values if start.re is _JSON_START else _xml_tree)(text, field, start.end())
    return list(_nodes(tree, field)), rest


def objects(tree: Any, field: str = "file") -> list[dict[str, Any]]:
    """Every object in a JSON tree, in the order of the file."""
    return [node.members for node in _nodes(tree, field)] if isinstance(tree, dict | list) else []


def parse_json(text: str, field: str, limits: JsonLimits = DOCUMENT_JSON) -> Any:
    """The one JSON value that `text` holds."""
    check_json(text, field, limits)
    text = _strict_json(text)
    tree, end = _json_value(text, field, len(text) - len(text.lstrip()))
    if rest := text[end:].strip():
        raise InputError(field, f"has more text after its JSON: {quoted(rest)}")
    return tree


def parse_xml(text: str, field: str, is_left_out: Callable[["Element"], bool] | None = None) -> Any:
    """The tree of the XML in `text`. A list of one entry reads as that entry, and numbers as text."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    check_xml(text, field)
    try:
        root = fromstring(text)
    except ParseError as error:
        raise InputError(field, f"is not well-formed XML, so it is cut off or damaged: {error}") from error
    except DefusedXmlException as error:
        raise InputError(field, "is XML that declares entities, which are never expanded") from error
    if is_left_out:
        for parent in root.iter():
            parent[:] = [child for child in parent if not is_left_out(child)]
    return {_member_name(root, ""): _xml_value(root, field, 0)}


def _strict_json(text: str) -> str:
    """The text with `nan`, a Unicode minus, and escapes of NUL or half a surrogate pair replaced."""
    text = _ESCAPE.sub(lambda found: "\\ufffd" if found["broken"] else found[0], text)
    if text.isascii() and "nan" not in text:
        return text
    return _NEARLY_JSON.sub(
        lambda found: "NaN" if found["nan"] else "-" if found["minus"] else found[0], text
    )


def _json_values(text: str, field: str, start: int) -> tuple[Any, str]:
    """The value at `start`, or a list if more follow, as from several commands; and the text after them."""
    check_json(text[start:], field, DOCUMENT_JSON)
    text = _strict_json(text)
    tree, end = _json_value(text, field, start)
    trees = [tree]
    while following := _JSON_START.search(text, end):
        tree, end = _json_value(text, field, following.end())
        trees.append(tree)
    return trees if len(trees) > 1 else tree, text[end:].strip()


def _json_value(text: str, field: str, start: int) -> tuple[Any, int]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(field, f"has the key {quoted(key)} twice in one object")
            members[key] = value
        return members

    try:
        return json.JSONDecoder(object_pairs_hook=without_repeats).raw_decode(text, start)
    except json.JSONDecodeError as error:
        rest = text[error.pos :].strip()
        is_cut = (len(rest) < 5 and not rest.endswith(("}", "]"))) or error.msg.startswith("Unterminated")
        fault = "is JSON that is cut off" if is_cut else f"is not valid JSON: {error.msg}"
        raise InputError(field, f"{fault} (row {error.lineno}, column {error.colno})") from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(field, "is JSON that is nested too deeply or has an endless number") from error


def _xml_tree(text: str, field: str, start: int) -> tuple[Any, str]:
    body = text.replace(_NETCONF_END, "")
    end = body.rfind(">", start) + 1 or len(body)
    # The text is decoded already, so a declared encoding no longer holds. Row numbers are kept.
    xml = "\n" * text.count("\n", 0, start) + re.sub(r"\A<\?xml[^>]*>", "", body[start:end])
    return parse_xml(xml, field), body[end:].strip()


def _member_name(element: "Element", outer_tag: str) -> str:
    """As in YANG's JSON, `module:name` where a YANG namespace begins, and the bare name elsewhere."""
    namespace, _, name = element.tag.rpartition("}")
    is_new_module = ":yang:" in namespace and not outer_tag.startswith(namespace + "}")
    return f"{namespace.rpartition(':')[2]}:{name}" if is_new_module else name


def _xml_value(element: "Element", field: str, depth: int) -> Any:
    _check_depth(depth, field)
    text = (element.text or "").strip()
    attributes = {key: value for key, value in element.attrib.items() if key.lower() in ("name", "value")}
    if not len(element):
        return ({"value": text} | attributes) if attributes else text
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(_member_name(child, element.tag), []).append(_xml_value(child, field, depth + 1))
    return attributes | {name: values if len(values) > 1 else values[0] for name, values in children.items()}


def _nodes(
    tree: Any, field: str, path: tuple[str | int, ...] = (), parent: Node | None = None
) -> Iterator[Node]:
    _check_depth(len(path), field)
    if isinstance(tree, dict):
        parent = Node(tree, path, parent)
        yield parent
    for key, child in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if isinstance(child, dict | list):
            yield from _nodes(child, field, (*path, key), parent)


def _check_depth(depth: int, field: str) -> None:
    if depth > _DEEPEST:
        raise InputError(field, f"is nested more than {_DEEPEST} levels deep")
