"""A report while it is being read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

import numpy as np

from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.reports.checks import settle
from dsm.reports.codes import decode_codes
from dsm.reports.decibels import measured_values
from dsm.reports.figures import FigureRow, printed_figures, true_figure
from dsm.reports.groups import GroupedTable, unsqueezed
from dsm.reports.modes import Mode
from dsm.reports.report import (
    DIRECTIONS,
    MOST_TONES,
    NO_QLN_WARNING,
    TITLES,
    Bands,
    Crosstalk,
    Measurement,
    ModemStatus,
    Report,
    has_values,
    on_tones,
)
from dsm.types import Direction, FloatArray

# A few bytes of a file can stand for a table of every tone, so the number of tables is limited.
_MOST_LINES = 2000
_MOST_PAIRS = 20_000
_BYTES_PER_LINE = 10 * 8 * MOST_TONES
_STATUS_TABLES = {"psd": "psd_dbm_hz", "qln": "qln_dbm_hz", "snr": "snr_db", "bits": "bits"}


@dataclass
class Draft:
    """What a reader found for one line. Tables are named by a key of `TITLES`, or `psd`.

    Attributes:
        aliases: other names that the file has for the line.
        tone_spacing_hz: holds unless the mode is known.
        down_state: the evidence, if the file says that the line is down.
        last_table: the grouped table in which the file ends, if nothing marks its end.
        tables: by tone, NaN where unmeasured.
        grouped: by group of tones; `finish` spreads them over their tones.
        shared: tables that hold both directions; `finish` splits them.
        repeated: the tables of which there were several, with different values.
        discovery_plan: bands that were measured during training, and may not be in use.
        plan_command: the equipment's command that prints the band plan or the mode.
        may_skip_tones: whether this format's ADSL lists are known to begin after the upstream tones.
        may_swap_power: whether this equipment is known to give each direction's power for the other.
    """

    format: str
    line: str | None = None
    aliases: list[str] = field(default_factory=list)
    mode: Mode = field(default_factory=Mode)
    tone_spacing_hz: float | None = None
    measured_at: datetime | None = None
    qln_includes_crosstalk: bool | None = None
    down_state: str | None = None
    last_table: tuple[Direction, str] | None = None
    tables: dict[tuple[Direction, str], FloatArray] = field(default_factory=dict)
    grouped: dict[tuple[Direction, str], GroupedTable] = field(default_factory=dict)
    shared: dict[str, GroupedTable] = field(default_factory=dict)
    repeated: list[str] = field(default_factory=list)
    crosstalk: dict[tuple[Direction, str], Crosstalk] = field(default_factory=dict)
    band_plan: dict[Direction, Bands] = field(default_factory=dict)
    discovery_plan: dict[Direction, Bands] = field(default_factory=dict)
    figures: dict[tuple[Direction, str], float] = field(default_factory=dict)
    psd_breakpoints: dict[Direction, tuple[FloatArray, FloatArray]] = field(default_factory=dict)
    plan_command: str | None = None
    may_skip_tones: bool = False
    may_swap_power: bool = False
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        spend(_BYTES_PER_LINE)

    @property
    def has_hlog(self) -> bool:
        return any(name == "hlog" for _, name in self._filled())

    def warn(self, warning: str | None, direction: Direction | None = None) -> None:
        if warning and (warning := f"{direction}: {warning}" if direction else warning) not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def optional(self) -> Iterator[None]:
        """For what a report can do without: a fault in it is a warning."""
        try:
            yield
        except InputError as error:
            self.warn(f"not kept: {error}")

    def add_mode(self, text: object) -> None:
        """What `text` says of the mode, where that is not known yet."""
        self.mode = self.mode.completed_by(Mode.named_in(text))

    def add_figure(self, direction: Direction, name: str, value: object, unit: float = 1.0) -> None:
        """A field of `ModemStatus`, unless `value` is a mark for "unknown"."""
        if (figure := true_figure(name, value, unit)) is not None:
            self.figures[direction, name] = figure

    def add_printed_figures(self, text: str, rows: Iterable[FigureRow]) -> None:
        """Later matches and later rows take the place of earlier ones."""
        for direction, name, number, unit in printed_figures(text, rows):
            self.add_figure(direction, name, number, unit)

    def add_psd_breakpoints(self, direction: Direction, octets: bytes) -> None:
        """G.993.2's MREFPSD: pairs of words, a tone and a level in tenths of a dB above −140 dBm/Hz."""
        tones, codes = (
            np.frombuffer(octets[: len(octets) // 4 * 4], ">u2").reshape(-1, 2).T.astype(np.float64)
        )
        tones, levels_dbm_hz = tones[tones > 0], (codes[tones > 0] - 1400) / 10
        if (
            len(tones) > 1
            and (np.diff(tones) >= 0).all()
            and true_figure("mean_psd_dbm_hz", levels_dbm_hz.max())
        ):
            self.psd_breakpoints[direction] = tones, levels_dbm_hz
        elif len(tones):
            self.warn("the transmit PSD is not kept, as it is no list of tones and levels", direction)

    def add_codes(
        self, direction: Direction | None, name: str, codes: FloatArray, size: int | None, where: str
    ) -> None:
        """G.997.1 codes for groups of `size` tones, of one direction or both. `where` is their place."""
        codes = self._unsqueezed(direction, name, codes, size)
        values = decode_codes(name, codes, self.mode.standard, where)
        if name in ("hlog", "qln") and has_values(values) and (codes == 0).any():
            cause = f"{TITLES[name]} code 0 is read as 'not measured', since no line has its value"
            self.warn(cause, direction)
        self.add_table(direction, name, GroupedTable(values, size, where))

    def add_decibels(
        self, direction: Direction | None, name: str, printed: FloatArray, size: int | None, where: str
    ) -> None:
        printed = self._unsqueezed(direction, name, printed, size)
        values = measured_values(name, printed, lambda index: f"{where}, entry {index}")
        self.add_table(direction, name, GroupedTable(values, size, where))

    def add_table(self, direction: Direction | None, name: str, table: GroupedTable) -> None:
        earlier = self.grouped.get((direction, name)) if direction else self.shared.get(name)
        if earlier and has_values(earlier.values):
            if not has_values(table.values):
                return
            if not np.array_equal(earlier.values, table.values, equal_nan=True):
                self.repeated.append(name)
                self.warn(
                    f"there are several {TITLES.get(name, 'PSD')} tables; the last one is used", direction
                )
        if direction:
            self.grouped[direction, name] = table
        else:
            self.shared[name] = table

    def add_crosstalk(self, direction: Direction, pair: Crosstalk) -> None:
        spend(pair.gain_db.nbytes)
        if not has_values(pair.gain_db):
            self.warn(f"the crosstalk from {pair.disturber!r} has no measured value", direction)
        elif self.crosstalk.setdefault((direction, pair.disturber), pair) is not pair:
            raise InputError(f"{direction} crosstalk", f"names the disturber {pair.disturber!r} twice")

    def absorb(self, other: Self) -> None:
        """Adds what another file holds of the same line."""
        own, given = self._filled(), other._filled()
        self.repeated += other.repeated + [
            name
            for (side, name), table in own.items()
            for (other_side, other_name), other_table in given.items()
            if name == other_name
            and (side == other_side or None in (side, other_side))
            and not np.array_equal(table, other_table, equal_nan=True)
        ]
        self.format = self.format if self.has_hlog else other.format
        self.mode = self.mode.completed_by(other.mode)
        self.tables |= {key: table for key, table in other.tables.items() if key not in own}
        self.grouped |= {key: table for key, table in other.grouped.items() if key not in own}
        self.shared |= {name: table for name, table in other.shared.items() if (None, name) not in own}
        for name, theirs in vars(other).items():
            mine = getattr(self, name)
            if isinstance(mine, dict):
                setattr(self, name, theirs | mine)
            elif name in ("aliases", "warnings"):
                mine += [entry for entry in theirs if entry not in mine]
            elif mine is None or (mine is False and name.startswith("may_")):
                setattr(self, name, theirs)

    def finish(self) -> Report:
        settle(self)
        measured = {direction: self._measurement(direction) for direction in DIRECTIONS}
        if not any(measured.values()):
            raise InputError("report" if self.line is None else f"line {self.line!r}", self._refusal())
        if self.down_state:
            self.warn(f"the line is down ({self.down_state}), so the tables are from an earlier connection")
        return Report(
            format=self.format,
            downstream=measured["downstream"],
            upstream=measured["upstream"],
            warnings=tuple(self.warnings),
            line=self.line,
            tone_spacing_hz=self.mode.tone_spacing_hz if self.mode.family else self.tone_spacing_hz,
            measured_at=self.measured_at,
            qln_includes_crosstalk=self.qln_includes_crosstalk,
            status={side: self._status(side, measured[side] is not None) for side in DIRECTIONS},
            mode=self.mode.name,
            profile=self.mode.profile,
            band_plan={side: bands for side, bands in self.band_plan.items() if bands},
        )

    def _filled(self) -> dict[tuple[Direction | None, str], FloatArray]:
        tables: dict[tuple[Direction | None, str], FloatArray] = {
            **{(None, name): table.values for name, table in self.shared.items()},
            **{(side, name): table.values for (side, name), table in self.grouped.items()},
            **{(side, name): table for (side, name), table in self.tables.items()},
        }
        return {key: table for key, table in tables.items() if has_values(table)}

    def _unsqueezed(
        self, direction: Direction | None, name: str, table: FloatArray, size: int | None
    ) -> FloatArray:
        """Before the values are checked, since the last quarter of such a table is not values."""
        if name != "hlog" or (size or 1) > 1 or (spread := unsqueezed(table)) is None:
            return table
        self.warn("Hlog is squeezed into half its table, as VR9 modems do on ADSL2+; it is spread", direction)
        return spread

    def _table(self, direction: Direction, name: str) -> FloatArray:
        return self.tables.get((direction, name), np.empty(0))

    def _measurement(self, direction: Direction) -> Measurement | None:
        tables = {name: self._table(direction, name) for name in TITLES}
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

    def _status(self, direction: Direction, is_measured: bool) -> ModemStatus:
        # A line that is down shows zeros, or figures that no longer hold.
        figures = {} if self.down_state else self.figures
        stated: dict[str, Any] = {name: value for (side, name), value in figures.items() if side == direction}
        for name in ("psd",) if is_measured else _STATUS_TABLES:
            if has_values(table := self._table(direction, name)):
                stated[_STATUS_TABLES[name]] = table
        return ModemStatus(**stated)

    def _refusal(self) -> str:
        present = {name for (_, name), table in self.tables.items() if has_values(table)}
        if any(name == "hlog" for _, name in self.tables):
            reasons = ["its Hlog table holds only zeros or marks for 'not measured'"]
            if self.has_hlog:
                reasons = ["its Hlog has values only on tones outside the line's mode and band plan"]
        else:
            reasons = ["Hlog is missing" if "qln" in present else "Hlog and QLN are missing"]
        if self.down_state:
            reasons.append(f"the line is down ({self.down_state})")
        if others := [title for name, title in TITLES.items() if name in present]:
            reasons.append(f"{' and '.join(others)} cannot describe a channel")
        return f"no usable Hlog in either direction: {'; '.join(reasons)}"


def check_line_count(count: int) -> None:
    if count > _MOST_LINES:
        raise InputError("report", f"holds more than {_MOST_LINES} lines; split the file")


def check_pair_count(count: int) -> None:
    if count > _MOST_PAIRS:
        raise InputError("report", f"holds the crosstalk of more than {_MOST_PAIRS} pairs; split the file")
