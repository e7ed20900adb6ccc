"""Warnings that know their harm: like ones are merged, and the gravest come first."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Self

_MOST_NAMED = 10
# Not the digits in a name such as `VDSL2` or `17a`.
_FIGURES = re.compile(r"(?<![\w.])([-+]?\d+(?:(?:[-.]|, )\d+)*%?)(?!\w)")


class Harm(IntEnum):
    """What an operator risks who overlooks a warning, the gravest first."""

    MISSED_MINIMUM = auto()
    LOST_RATE = auto()
    NOT_RUN_AS_PLANNED = auto()
    LINE_FAULT = auto()
    NO_GAIN = auto()
    WRONG_RATES = auto()
    ASSUMPTION = auto()
    NONE = auto()


class Caution(str):
    """The text of a warning, with its harm. Any other text counts as an assumption."""

    harm: Harm

    def __new__(cls, text: str, harm: Harm = Harm.ASSUMPTION) -> Self:
        caution = super().__new__(cls, text)
        caution.harm = harm
        return caution


@dataclass(frozen=True)
class LineNote:
    """A warning about one line. Notes with the same `pattern` are alike, and `size` tells the worse of two.

    Whatever a user wrote belongs in `values`, which fill the pattern's `{}`.
    """

    harm: Harm
    pattern: str
    values: tuple[str, ...] = ()
    size: float = 0.0

    @classmethod
    def of_text(cls, text: str, harm: Harm) -> Self:
        """For a warning that was stored as text: those that differ only in their figures are alike."""
        parts = _FIGURES.split(text.replace("{", "{{").replace("}", "}}"))
        return cls(harm, "{}".join(parts[::2]), tuple(parts[1::2]))

    def __str__(self) -> str:
        return self.pattern.format(*self.values)


def about_lines(notes: Iterable[tuple[str, LineNote | None]]) -> list[Caution]:
    """From line ids with their notes, one warning for each kind. What more lines share comes first."""
    kinds: dict[str, list[tuple[str, LineNote]]] = {}
    for line_id, note in notes:
        if note is not None:
            kinds.setdefault(note.pattern, []).append((line_id, note))
    return [_merged(alike) for alike in sorted(kinds.values(), key=len, reverse=True)]


def _merged(alike: list[tuple[str, LineNote]]) -> Caution:
    (worst_id, worst), *others = sorted(alike, key=lambda entry: -entry[1].size)
    names = list(dict.fromkeys(repr(line_id) for line_id, _ in alike))
    differing = [
        index
        for index, value in enumerate(worst.values)
        if any(note.values[index] != value for _, note in others)
    ]
    if differing:
        rest = [f"{name!r} ({'; '.join(note.values[index] for index in differing)})" for name, note in others]
        who = "line" if len(names) == 1 else f"{len(names)} lines, such as"
        text = f"{who} {worst_id!r}: {worst}. Likewise {first_few(rest)}"
    elif len(names) > 1:
        text = f"each of {len(names)} lines: {worst}. They are {first_few(names)}"
    else:
        text = f"line {worst_id!r}: {worst}"
    return Caution(text, worst.harm)


def harm_of(warning: str) -> Harm:
    return warning.harm if isinstance(warning, Caution) else Harm.ASSUMPTION


def gravest_first(warnings: Iterable[str]) -> list[str]:
    """Each once. Those of equal harm keep their order."""
    return sorted(dict.fromkeys(warnings), key=harm_of)


def first_few(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
