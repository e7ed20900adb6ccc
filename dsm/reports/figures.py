"""The figures that a modem states of itself: rates, margins and power."""

import re
from collections.abc import Iterable, Iterator

from dsm.errors import InputError
from dsm.parsing.text import parse_number, quoted
from dsm.reports.report import DIRECTIONS
from dsm.types import Direction

# The true values of each field of `ModemStatus`. Equipment marks "unknown" with a number beyond them.
FIGURE_RANGES = {
    "attainable_rate_bps": (1e3, 4e9),
    "actual_rate_bps": (1e3, 4e9),
    "snr_margin_db": (-51.0, 63.0),
    "target_margin_db": (0.0, 31.0),
    "power_dbm": (-31.0, 31.0),
    "mean_psd_dbm_hz": (-90.0, -20.0),
}
# Broadcom prints spaces after the sign. A whole number that ends the file may have lost digits.
_NUMBER = r"(?:- {0,8})?[0-9]{1,12}(?:\.[0-9]{1,6}(?![0-9.])|(?=[^0-9.]))"
# (a key of FIGURE_RANGES, the printed unit in that key's unit, a pattern with {downstream} and {upstream})
FigureRow = tuple[str, float, str]


def true_figure(name: str, value: object, unit: float = 1.0) -> float | None:
    """None for a mark or for text."""
    lowest, highest = FIGURE_RANGES[name]
    number = parse_number(str(value).replace(" ", ""))
    return round(number * unit, 6) if number is not None and lowest <= number * unit <= highest else None


def checked_figure(name: str, value: object, where: str) -> float | None:
    """A figure in a file that the user wrote, which has no marks. None if blank, or no rate."""
    number = parse_number(str(value))
    if number is not None and (number != number or (number == 0 and name.endswith("_bps"))):
        return None
    if (figure := true_figure(name, value)) is None:
        lowest, highest = FIGURE_RANGES[name]
        raise InputError(where, f"must be a number from {lowest:,.0f} to {highest:,.0f}, not {quoted(value)}")
    return figure


def printed_figures(text: str, rows: Iterable[FigureRow]) -> Iterator[tuple[Direction, str, str, float]]:
    """(direction, name, number, unit) of each match, row by row. A space in a pattern is any blank."""
    numbers = {side: f"(?P<{side}>{_NUMBER})" for side in DIRECTIONS}
    for name, unit, pattern in rows:
        for found in re.finditer(pattern.replace(" ", r"[ \t]*+").format(**numbers), text, re.I | re.M):
            for side in DIRECTIONS:
                if number := found.groupdict().get(side):
                    yield side, name, number, unit
