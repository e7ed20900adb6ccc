"""The XML encoding of YANG instance data, and NETCONF's edit-config."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from dsm.parsing.tree import parse_xml

Tree = dict[str, Any]

_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
_FRAMING = re.compile(r"\A<\?xml[^>]*>|\]\]>\]\]>\s*\Z")


@dataclass(frozen=True)
class Edit:
    """A node of an edit-config that is not merged."""

    operation: Literal["replace", "remove"]
    value: Any


def write_xml(tree: Tree) -> bytes:
    """The content of a NETCONF `<config>`: one element for each module."""
    return "".join(_lines(tree, "")).encode()


def write_edit_config(tree: Tree, datastore: str) -> bytes:
    """A whole NETCONF request."""
    edit = "".join(_lines({"edit-config": {"target": {datastore: {}}, "config": tree}}, "  "))
    return f'<rpc message-id="1" xmlns="{_NETCONF}" xmlns:nc="{_NETCONF}">\n{edit}</rpc>\n'.encode()


def read_xml(text: str, field: str) -> Any:
    """The tree of a reply, a request or their content, less what an edit-config removes."""
    text = _FRAMING.sub("", text)
    # The content of a `<config>` may have several roots. A document type can only stand at the top.
    return parse_xml(text if "<!DOCTYPE" in text else f"<config>{text}</config>", field, _is_removed)


def _is_removed(element: Element) -> bool:
    return element.get(f"{{{_NETCONF}}}operation") in ("remove", "delete")


def _lines(members: Tree, indent: str) -> Iterator[str]:
    for name, member in members.items():
        module, _, tag = name.rpartition(":")
        owner = "ietf:params:xml:ns" if module.startswith("ietf-") else "bbf"
        for value in member if isinstance(member, list) else [member]:
            start, is_removed = f'{tag} xmlns="urn:{owner}:yang:{module}"' if module else tag, False
            if isinstance(value, Edit):
                start, is_removed = f'{start} nc:operation="{value.operation}"', value.operation == "remove"
                value = value.value
            if not isinstance(value, dict):
                text = str(value).lower() if isinstance(value, bool) else escape(str(value))
                yield f"{indent}<{start}>{text}</{tag}>\n"
            elif not value:
                yield f"{indent}<{start} />\n"
            elif is_removed:
                yield f"{indent}<{start}>{''.join(_lines(value, '')).rstrip()}</{tag}>\n"
            else:
                yield f"{indent}<{start}>\n"
                yield from _lines(value, indent + "  ")
                yield f"{indent}</{tag}>\n"
