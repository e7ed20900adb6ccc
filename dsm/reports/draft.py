"""A report while it is being read, and the checks that every format's tables go through."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from dsm.errors import InputError
from dsm.reports.report import DIRECTIONS, MOST_TONES, Crosstalk, Measurement, Report, on_tones
from dsm.types import Direction, FloatArray

DSL_TONE_SPACING_HZ = 4312.5
GFAST_TONE_SPACING_HZ = 51750.0
TITLES = {"hlog": "Hlog", "qln": "QLN", "snr": "SNR", "bits": "bit allocation"}


@dataclass
class Draft:
    """`tables` is keyed by direction and one of `TITLES`; each is by tone, NaN where unmeasured."""

    format: str
    line: str | None = None
    tone_spacing_hz: float | None = None
    mode_tones: int = MOST_TONES
    measured_at: datetime | None = None
    qln_includes_crosstalk: bool | None = None
    down_state: str | None = None
    tables: dict[tuple[Direction, str], FloatArray] = field(default_factory=dict)
    crosstalk: dict[Direction, list[Crosstalk]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, warning: str, direction: Direction | None = None) -> None:
        warning = f"{direction}: {warning}" if direction else warning
        if warning not in self.warnings:
            self.warnings.append(warning)

    def finish(self) -> Report:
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
        )

    def _measurement(self, direction: Direction) -> Measurement | None:
        tables = {name: self._within_mode(direction, name) for name in TITLES}
        if not has_values(tables["hlog"]):
            if others := [TITLES[name] for name, table in tables.items() if has_values(table)]:
                self.warn(f"not used, as it has {' and '.join(others)} but no Hlog", direction)
            return None
        if not has_values(tables["qln"]):
            self.warn("there is Hlog but no QLN", direction)
        pairs = self.crosstalk.get(direction, [])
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
