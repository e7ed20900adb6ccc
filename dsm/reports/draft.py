"""A report while it is being read, and the checks that every format's tables go through."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from dsm.errors import InputError
from dsm.reports.codes import decode_codes
from dsm.reports.decibels import measured_values
from dsm.reports.figures import FigureRow, printed_figures, true_figure
from dsm.reports.groups import GroupedTable, settle_group_size
from dsm.reports.modes import Mode
from dsm.reports.report import (
    DIRECTIONS,
    DSL_TONE_SPACING_HZ,
    GFAST_TONE_SPACING_HZ,
    MOST_TONES,
    NO_QLN_WARNING,
    TITLES,
    Bands,
    Crosstalk,
    Measurement,
    ModemStatus,
    Report,
    Standard,
    on_tones,
)
from dsm.types import Direction, FloatArray

_STANDARD_TONES: dict[Standard | None, int] = {"adsl2": 512, "gfast": 4096}
# G.992.5 reports QLN for only the first 256 of its tones.
_WHOLE_TABLE_ENTRIES = 256
_SMALLEST_TABLE_ENTRIES = 32
# A few bytes of a file can stand for a table of every tone, so the number of tables is limited.
_MOST_LINES = 2000
_MOST_PAIRS = 20_000


@dataclass
class Draft:
    """What a reader found for one line. Tables are keyed by direction and one of `TITLES`.

    Attributes:
        aliases: other names that the file has for the line.
        mode_tones: how many tones the line's mode has.
        down_state: the evidence, if the file says that the line is down.
        last_table: the grouped table in which the file ends, if nothing marks its end.
        tables: by tone, NaN where unmeasured.
        grouped: by group of tones; `finish` spreads them over their tones.
    """

    format: str
    line: str | None = None
    aliases: list[str] = field(default_factory=list)
    standard: Standard | None = None
    tone_spacing_hz: float | None = None
    mode_tones: int = MOST_TONES
    measured_at: datetime | None = None
    qln_includes_crosstalk: bool | None = None
    down_state: str | None = None
    last_table: tuple[Direction, str] | None = None
    tables: dict[tuple[Direction, str], FloatArray] = field(default_factory=dict)
    grouped: dict[tuple[Direction, str], GroupedTable] = field(default_factory=dict)
    crosstalk: dict[tuple[Direction, str], Crosstalk] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    mode: Mode = field(default_factory=Mode)
    band_plan: dict[Direction, Bands] = field(default_factory=dict)
    figures: dict[tuple[Direction, str], float] = field(default_factory=dict)

    @property
    def has_hlog(self) -> bool:
        tables = self.tables | {key: table.values for key, table in self.grouped.items()}
        return any(name == "hlog" and has_values(table) for (_, name), table in tables.items())

    def warn(self, warning: str, direction: Direction | None = None) -> None:
        warning = f"{direction}: {warning}" if direction else warning
        if warning not in self.warnings:
            self.warnings.append(warning)

    def add_figure(self, direction: Direction, name: str, value: object, unit: float = 1.0) -> None:
        """A field of `ModemStatus`, unless `value` is a mark for "unknown"."""
        if (figure := true_figure(name, value, unit)) is not None:
            self.figures[direction, name] = figure

    def add_printed_figures(self, text: str, rows: Iterable[FigureRow]) -> None:
        """Later matches and later rows take the place of earlier ones."""
        for direction, name, number, unit in printed_figures(text, rows):
            self.add_figure(direction, name, number, unit)

    def add_codes(
        self, direction: Direction, name: str, codes: FloatArray, size: int | None, where: str
    ) -> None:
        """A table of G.997.1 codes for groups of `size` tones. `where` names its place in the file."""
        values = decode_codes(name, codes, self.standard, where)
        if name in ("hlog", "qln") and has_values(values) and (codes == 0).any():
            self.warn(
                f"{TITLES[name]} code 0 is read as 'not measured', since no line has its value", direction
            )
        self._add_groups(direction, name, GroupedTable(values, size, where))

    def add_decibels(
        self, direction: Direction, name: str, printed: FloatArray, size: int | None, where: str
    ) -> None:
        values = measured_values(name, printed, lambda index: f"{where}, entry {index}")
        self._add_groups(direction, name, GroupedTable(values, size, where))

    def add_crosstalk(self, direction: Direction, pair: Crosstalk) -> None:
        if not has_values(pair.gain_db):
            self.warn(f"the crosstalk from {pair.disturber!r} has no measured value", direction)
        elif self.crosstalk.setdefault((direction, pair.disturber), pair) is not pair:
            raise InputError(f"{direction} crosstalk", f"names the disturber {pair.disturber!r} twice")

    def finish(self) -> Report:
        if self.standard:
            self.tone_spacing_hz = GFAST_TONE_SPACING_HZ if self.standard == "gfast" else DSL_TONE_SPACING_HZ
            self.mode_tones = _STANDARD_TONES.get(self.standard, MOST_TONES)
        for direction in DIRECTIONS:
            self._spread_groups(direction)
        downstream, upstream = (self._measurement(direction) for direction in DIRECTIONS)
        if downstream is None and upstream is None:
            raise InputError("report" if self.line is None else f"line {self.line!r}", self._refusal())
        if self.down_state:
            self.warn(f"the line is down ({self.down_state}), so the tables are from an earlier connection")
        return Report(
            format=self.format,
            downstream=downstream,
            upstream=upstream,
            warnings=tuple(self.warnings),
            line=self.line,
            tone_spacing_hz=self.tone_spacing_hz,
            measured_at=self.measured_at,
            qln_includes_crosstalk=self.qln_includes_crosstalk,
            status={
                "downstream": self._status("downstream", downstream),
                "upstream": self._status("upstream", upstream),
            },
            mode=self.mode.name,
            profile=self.mode.profile,
            band_plan=self.band_plan,
        )

    def _status(self, direction: Direction, measurement: Measurement | None) -> ModemStatus:
        names = {"psd": "psd_dbm_hz"} | (
            {} if measurement else {"qln": "qln_dbm_hz", "snr": "snr_db", "bits": "bits"}
        )
        stated: dict[str, Any] = {
            name: value for (side, name), value in self.figures.items() if side == direction
        }
        for name, key in names.items():
            if has_values(table := self.tables.get((direction, name), np.empty(0))):
                stated[key] = table
        return ModemStatus(**stated)

    def _add_groups(self, direction: Direction, name: str, table: GroupedTable) -> None:
        earlier = self.grouped.get((direction, name))
        if earlier and has_values(earlier.values):
            if not has_values(table.values):
                return
            self.warn(f"there are several {TITLES[name]} tables; the last one is used", direction)
        self.grouped[direction, name] = table

    def _spread_groups(self, direction: Direction) -> None:
        grouped = {name: table for (side, name), table in self.grouped.items() if side == direction}
        filled = {name: table for name, table in grouped.items() if has_values(table.values)}
        for name, table in grouped.items():
            size = table.size or 1
            if {name, "hlog"} <= filled.keys() and name not in ("bits", "psd"):
                others = {other: filled[other] for other in filled if other != name}
                size, warning = settle_group_size(table, others, self.standard)
                if warning:
                    self.warn(warning, direction)
            self.tables[direction, name] = table.by_tone(size)
        if {"hlog", "qln"} <= filled.keys():
            self._compare_lengths(direction)
        elif self.last_table == (direction, "hlog") and "qln" not in grouped:
            count = len(grouped["hlog"].values)
            if count > _SMALLEST_TABLE_ENTRIES and count % _SMALLEST_TABLE_ENTRIES:
                cause = f"the file ends after {count} entries of Hlog and has no QLN, so it is cut off"
                raise InputError(grouped["hlog"].where, cause)

    def _compare_lengths(self, direction: Direction) -> None:
        tones = {name: len(self.tables[direction, name]) for name in ("hlog", "qln")}
        shorter, longer = sorted(tones, key=tones.__getitem__)
        if tones[shorter] < tones[longer]:
            cause = f"{TITLES[shorter]} covers {tones[shorter]} tones and {TITLES[longer]} {tones[longer]}"
            table = self.grouped[direction, shorter]
            if self.last_table == (direction, shorter) and len(table.values) % _WHOLE_TABLE_ENTRIES:
                raise InputError(table.where, f"{cause}, so the file is cut off")
            self.warn(cause, direction)

    def _measurement(self, direction: Direction) -> Measurement | None:
        tables = {name: self._within_mode(direction, name) for name in TITLES}
        pairs = [pair for (side, _), pair in self.crosstalk.items() if side == direction]
        if not has_values(tables["hlog"]):
            others = [TITLES[name] for name, table in tables.items() if has_values(table)]
            if others := others + ["crosstalk"] * bool(pairs):
                self.warn(f"not used, as it has {' and '.join(others)} but no Hlog", direction)
            return None
        if not has_values(tables["qln"]):
            self.warn(NO_QLN_WARNING, direction)
        tones = np.arange(max(map(len, tables.values())))
        return Measurement(
            hlog_db=on_tones(tables["hlog"], tones),
            qln_dbm_hz=on_tones(tables["qln"], tones),
            snr_db=on_tones(tables["snr"], tones),
            bits=on_tones(tables["bits"], tones),
            crosstalk=tuple(Crosstalk(p.disturber, p.reference, on_tones(p.gain_db, tones)) for p in pairs),
        )

    def _within_mode(self, direction: Direction, name: str) -> FloatArray:
        table = self.tables.get((direction, name), np.empty(0))
        if has_values(np.where(table == 0, np.nan, table)[self.mode_tones :]):
            cause = (
                f"{TITLES[name]} has more rows than this mode's {self.mode_tones} tones; the rest is ignored"
            )
            self.warn(cause, direction)
        return table[: self.mode_tones]

    def _refusal(self) -> str:
        present = {name for (_, name), table in self.tables.items() if has_values(table)}
        missing = "Hlog is missing" if "qln" in present else "Hlog and QLN are missing"
        reasons = [f"the line is down ({self.down_state})"] if self.down_state else []
        if not reasons and any(name == "hlog" for _, name in self.tables):
            reasons.append("its Hlog table holds only zeros or marks for 'not measured'")
        if others := [title for name, title in TITLES.items() if name in present - {"hlog"}]:
            reasons.append(f"{' and '.join(others)} cannot describe a channel")
        return "; ".join([f"no usable Hlog in either direction: {missing}", *reasons])


def has_values(table: FloatArray) -> bool:
    return not np.isnan(table).all()


def check_line_count(count: int) -> None:
    if count > _MOST_LINES:
        raise InputError("report", f"holds more than {_MOST_LINES} lines; split the file")


def check_pair_count(count: int) -> None:
    if count > _MOST_PAIRS:
        raise InputError("report", f"holds the crosstalk of more than {_MOST_PAIRS} pairs; split the file")
