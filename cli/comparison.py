"""Rates beside what the lines get today, in words and in order: who loses comes first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel
from rich.text import Text

from api_schemas.evaluations import EvaluationResult
from api_schemas.gains import NEGLIGIBLE_SHARE
from api_schemas.results import Result
from cli.errors import printable

# From less than this, a percentage says nothing.
_LEAST_RATE_BPS = 1000
# The first of these that a result has is what it is compared with: its fields' prefix, title and meaning.
_REFERENCES = (
    ("baseline", "Baseline", "the baseline"),
    ("backoff", "Back-off", "static spectra under back-off"),
    ("static", "Static", "static spectra"),
)


@dataclass(frozen=True)
class Change:
    """One rate, before and after."""

    name: str
    before_bps: float
    after_bps: float

    @property
    def loses(self) -> bool:
        return self.after_bps < (1 - NEGLIGIBLE_SHARE) * self.before_bps

    @property
    def percent(self) -> str:
        if self.before_bps < _LEAST_RATE_BPS and not self.loses:
            return "from 0" if self.after_bps >= _LEAST_RATE_BPS else "0.0%"
        percent = round(100 * (self.after_bps / self.before_bps - 1), 1)
        return f"{percent:+.1f}%" if percent else "0.0%"


@dataclass(frozen=True)
class Comparison:
    """`lines` are in the result's order. `title` and `meaning` say what they are compared with."""

    title: str
    meaning: str
    lines: Sequence[Change]
    weighted: Change

    @classmethod
    def of(cls, found: Result | EvaluationResult) -> Self:
        prefix, title, meaning = next(
            each for each in _REFERENCES if getattr(found, f"{each[0]}_weighted_rate_bps") is not None
        )
        planned = "mask_" if isinstance(found, Result) else ""

        def change(name: str, holder: BaseModel, field: str) -> Change:
            return Change(name, getattr(holder, f"{prefix}_{field}"), getattr(holder, planned + field))

        lines = [change(line.id, line, "rate_bps") for line in found.lines]
        return cls(title, meaning, lines, change("Weighted sum", found, "weighted_rate_bps"))

    @property
    def is_baseline(self) -> bool:
        return self.title == _REFERENCES[0][1]

    @property
    def order(self) -> list[int]:
        """The lines' indices: the losers, worst first, and then the others as they were given."""
        kept = [line.after_bps / line.before_bps if line.loses else 1 for line in self.lines]
        return sorted(range(len(kept)), key=kept.__getitem__)

    def headline(self) -> list[Text]:
        losers = [self.lines[index] for index in self.order if self.lines[index].loses]
        before_bps = sum(line.before_bps for line in self.lines)
        total = Change("Total rate", before_bps, sum(line.after_bps for line in self.lines))
        return [
            losses_sentence(len(losers), losers),
            rate_sentence(total, self.meaning),
        ]


def losses_sentence(count: int, worst_first: Sequence[Change]) -> Text:
    if not worst_first:
        return Text("No line loses.")
    worst = worst_first[0]
    rates = f"{mbps(worst.before_bps)} down to {mbps(worst.after_bps)} Mbit/s"
    who = "1 line loses:" if count == 1 else f"{count} lines lose. The worst is"
    return Text(f"{who} {printable(worst.name)}, {worst.percent} ({rates}).", "red")


def rate_sentence(rate: Change, meaning: str = "the baseline") -> Text:
    after, before = mbps(rate.after_bps), mbps(rate.before_bps)
    return Text(f"{rate.name}: {after} Mbit/s, {rate.percent} against {meaning} ({before}).")


def power_saved(baseline_mw: float, power_mw: float) -> str:
    """In whole percent, since a result's PSDs are rounded to 0.1 dB."""
    percent = round(100 * (1 - power_mw / baseline_mw)) if baseline_mw else 0
    return f"{percent}% saved" if percent >= 0 else f"{-percent}% more"


def mbps(rate_bps: float | None) -> str:
    return "" if rate_bps is None else f"{rate_bps / 1e6:.3f}"
