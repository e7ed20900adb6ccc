"""The XML encoding of YANG instance data, for trees whose nodes all belong to one Broadband Forum module."""

from collections.abc import Collection
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from dsm.masks.formats.bbf import Tree

_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"


def write_xml(tree: Tree) -> bytes:
    return _serialised(_root(tree))


def write_edit_config(tree: Tree, replaced: Collection[str], datastore: str) -> bytes:
    """A whole NETCONF request. Containers named in `replaced` lose what they held; the rest is merged."""
    rpc = Element("rpc", {"message-id": "1", "xmlns": _NETCONF, "xmlns:nc": _NETCONF})
    edit = SubElement(rpc, "edit-config")
    SubElement(SubElement(edit, "target"), datastore)
    SubElement(edit, "config").append(_root(tree))
    for element in rpc.iter():
        if element.tag in replaced:
            element.set("nc:operation", "replace")
    return _serialised(rpc)


def _root(tree: Tree) -> Element:
    [(name, members)] = tree.items()
    module, tag = name.split(":")
    return _filled(Element(tag, xmlns=f"urn:bbf:yang:{module}"), members)


def _filled(element: Element, value: Any) -> Element:
    if not isinstance(value, dict):
        element.text = str(value)
        return element
    for tag, member in value.items():
        for entry in member if isinstance(member, list) else [member]:
            _filled(SubElement(element, tag), entry)
    return element


def _serialised(root: Element) -> bytes:
    ElementTree.indent(root)
    return f"{ElementTree.tostring(root, encoding='unicode')}\n".encode()
