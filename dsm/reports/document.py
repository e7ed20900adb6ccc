"""A file's text and, if it is JSON or XML, its objects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dsm.parsing.text import quoted
from dsm.parsing.tree import Node, find_tree
from dsm.reports.report import DSL_TONE_SPACING_HZ
from dsm.types import Direction


@dataclass(frozen=True)
class Document:
    """A report file.

    Attributes:
        nodes: its objects, in the order of the file; none unless it is JSON or XML.
        warnings: these hold for every report in the file.
        tone_spacing_hz: the tones to put a measurement on that is given by frequency.
        direction: that of a table which does not state its own.
    """

    text: str
    nodes: Sequence[Node] = ()
    warnings: Sequence[str] = ()
    tone_spacing_hz: float = DSL_TONE_SPACING_HZ
    direction: Direction = "downstream"


def with_tree(document: Document) -> Document:
    nodes, rest = find_tree(document.text, "report")
    warnings = [f"text after the last value is ignored: {quoted(rest)}"] if rest else []
    return replace(document, nodes=nodes, warnings=warnings)
