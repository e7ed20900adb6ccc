"""Cells, phrases and columns that several commands print alike, with no library to load."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from cli.errors import printable

if TYPE_CHECKING:
    from api_schemas.findings import Finding

UNKNOWN = "-"
# By the `source` of a delivered rate.
RATE_SOURCES = {"attainable_rate": "modem", "snr": "SNR"}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def mbps_cell(rate_bps: float | None, unknown: str = UNKNOWN) -> str:
    return unknown if rate_bps is None else f"{rate_bps / 1e6:.2f}"


def findings_in_words(findings: Iterable["Finding"]) -> list[str]:
    found = [f"Finding, {finding.kind.replace('_', ' ')}: {finding.detail}" for finding in findings]
    return found or ["Findings: none"]


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}")
