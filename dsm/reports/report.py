"""The one type that every reader gives, and its stored form."""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.types import Direction, FloatArray, IntArray

CrosstalkReference = Literal["absolute", "victim", "disturber"]
# The families whose codes or tones differ. ADSL2 stands for ADSL and ADSL2+ too.
Standard = Literal["adsl2", "vdsl2", "gfast"]
# (first tone, last tone) of each band, ascending.
Bands = tuple[tuple[int, int], ...]

DIRECTIONS: tuple[Direction, ...] = ("downstream", "upstream")
SHORT_DIRECTIONS: dict[str, Direction] = {"ds": "downstream", "us": "upstream"}
TITLES = {"hlog": "Hlog", "qln": "QLN", "snr": "SNR", "bits": "bit allocation"}
NO_QLN_WARNING = "there is Hlog but no QLN"
MOST_TONES = 8192
DSL_TONE_SPACING_HZ = 4312.5
GFAST_TONE_SPACING_HZ = 51750.0
_STANDARD_NAMES: dict[Standard, str] = {
    "adsl2": r"adsl|g[._ ]?992",
    "vdsl2": r"vdsl2|g[._ ]?993[._]?[25]",
    "gfast": r"g[._ -]?fast|g[._ ]?9701",
}
# Version 2 adds `status`, `mode`, `profile` and `band_plan`.
_STORED_VERSIONS = (b"SMC-REPORT 1", b"SMC-REPORT 2")
_TABLES = ("hlog_db", "qln_dbm_hz", "snr_db", "bits")
_MOST_RANGES_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Crosstalk:
    """Power gain from one disturber into the reporting line, absolute or relative to a direct channel."""

    disturber: str
    reference: CrosstalkReference
    gain_db: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """One direction. The tables have one length, are indexed by tone from 0, and are NaN where unmeasured."""

    hlog_db: FloatArray
    qln_dbm_hz: FloatArray
    snr_db: FloatArray
    bits: FloatArray
    crosstalk: tuple[Crosstalk, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class ModemStatus:
    """What the modem states of one direction, or None. Tables are by tone from 0, and NaN where unknown.

    Attributes:
        power_dbm: the aggregate transmit power.
        mean_psd_dbm_hz: the transmit PSD, averaged over the tones in use.
        psd_dbm_hz: the transmit PSD.
        qln_dbm_hz, snr_db, bits: only in a direction with no Hlog, which has no `Measurement` to hold them.
    """

    attainable_rate_bps: float | None = None
    actual_rate_bps: float | None = None
    snr_margin_db: float | None = None
    target_margin_db: float | None = None
    power_dbm: float | None = None
    mean_psd_dbm_hz: float | None = None
    psd_dbm_hz: FloatArray | None = None
    qln_dbm_hz: FloatArray | None = None
    snr_db: FloatArray | None = None
    bits: FloatArray | None = None

    def figures(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if isinstance(value, int | float)}

    def tables(self) -> dict[str, FloatArray]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Report:
    """What one line measured. Fields that the file does not state are None.

    Attributes:
        format: the name of the reader that understood the file.
        downstream, upstream: None for a direction with no usable Hlog.
        line: what the file calls the line, such as an interface name or an ifIndex.
        qln_includes_crosstalk: whether the neighbours were transmitting while QLN was measured.
        status: has both directions, with or without Hlog.
        mode: ADSL, ADSL2, ADSL2+, VDSL2 or G.fast, and the annex if it is stated: `ADSL2+ Annex J`.
        profile: of VDSL2 or G.fast, such as `17a`.
        band_plan: has the directions whose bands the file states.
    """

    format: str
    downstream: Measurement | None
    upstream: Measurement | None
    warnings: tuple[str, ...] = ()
    line: str | None = None
    tone_spacing_hz: float | None = None
    measured_at: datetime | None = None
    qln_includes_crosstalk: bool | None = None
    status: Mapping[Direction, ModemStatus] = field(
        default_factory=lambda: dict.fromkeys(DIRECTIONS, ModemStatus())
    )
    mode: str | None = None
    profile: str | None = None
    band_plan: Mapping[Direction, Bands] = field(default_factory=dict)

    def measurements(self) -> dict[Direction, Measurement]:
        sides = zip(DIRECTIONS, (self.downstream, self.upstream), strict=True)
        return {direction: measurement for direction, measurement in sides if measurement is not None}

    def warnings_for(self, direction: Direction) -> list[str]:
        """The warnings that a plan for `direction` repeats. It tells of missing QLN in its own words."""
        others = [f"{other}:" for other in DIRECTIONS if other != direction]
        left_out = (*others, f"{direction}: {NO_QLN_WARNING}")
        return [warning for warning in self.warnings if not warning.startswith(left_out)]

    def to_bytes(self) -> bytes:
        """A version line, then, compressed, a line of JSON and the tables as little-endian float64."""
        tables: list[FloatArray] = []
        layout = {}
        for direction, measurement in self.measurements().items():
            tables += [getattr(measurement, name) for name in _TABLES]
            tables += [pair.gain_db for pair in measurement.crosstalk]
            pairs = [(pair.disturber, pair.reference) for pair in measurement.crosstalk]
            layout[direction] = {"tones": len(measurement.hlog_db), "crosstalk": pairs}
        statuses = {}
        for direction, status in self.status.items():
            tables += status.tables().values()
            statuses[direction] = status.figures(), {name: len(t) for name, t in status.tables().items()}
        header = {
            "format": self.format,
            "warnings": self.warnings,
            "line": self.line,
            "tone_spacing_hz": self.tone_spacing_hz,
            "measured_at": self.measured_at and self.measured_at.isoformat(),
            "qln_includes_crosstalk": self.qln_includes_crosstalk,
            "mode": self.mode,
            "profile": self.profile,
            "band_plan": dict(self.band_plan),
            "layout": layout,
            "statuses": statuses,
        }
        body = json.dumps(header).encode() + b"\n" + np.concatenate(tables).astype("<f8").tobytes()
        return _STORED_VERSIONS[-1] + b"\n" + zlib.compress(body, 3)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        version, _, body = stored.partition(b"\n")
        if version not in _STORED_VERSIONS:
            raise InputError("report", "is not in a stored form that this version can read")
        header_line, _, numbers = zlib.decompress(body).partition(b"\n")
        fields: dict[str, Any] = json.loads(header_line) | dict.fromkeys(DIRECTIONS)
        values = np.frombuffer(numbers, "<f8")
        for direction, layout in fields.pop("layout").items():
            size = (len(_TABLES) + len(layout["crosstalk"])) * layout["tones"]
            rows, values = iter(values[:size].reshape(-1, layout["tones"])), values[size:]
            tables = {name: next(rows) for name in _TABLES}
            pairs = tuple(Crosstalk(name, reference, next(rows)) for name, reference in layout["crosstalk"])
            fields[direction] = Measurement(**tables, crosstalk=pairs)
        fields["status"] = dict.fromkeys(DIRECTIONS, ModemStatus())
        for direction, (stated, sizes) in fields.pop("statuses", {}).items():
            for name, size in sizes.items():
                stated[name], values = values[:size], values[size:]
            fields["status"][direction] = ModemStatus(**stated)
        plan = fields.get("band_plan", {})
        fields["band_plan"] = {direction: tuple(map(tuple, bands)) for direction, bands in plan.items()}
        fields["warnings"] = tuple(fields["warnings"])
        fields["measured_at"] = fields["measured_at"] and datetime.fromisoformat(fields["measured_at"])
        return cls(**fields)


def find_standard(text: str, field: str = "standard") -> Standard:
    """The standard that a text such as `ADSL2+` or `G.993.2_Annex_B` begins with."""
    for name, pattern in _STANDARD_NAMES.items():
        if re.match(pattern, text.strip().lower()):
            return name
    raise InputError(field, f"unknown standard {quoted(text)}; choose from {', '.join(_STANDARD_NAMES)}")


def vce_port_name(index: int) -> str:
    """What a disturber is called that a report knows only by its port on the vectoring engine."""
    return f"vce-port-{index}"


def has_values(table: FloatArray) -> bool:
    return not np.isnan(table).all()


def on_tones(table: FloatArray, tones: IntArray) -> FloatArray:
    """A table's values on the given tones, NaN beyond its end."""
    return np.append(table, np.nan)[np.minimum(tones, len(table))]


def tone_ranges(tones: IntArray) -> list[tuple[int, int]]:
    """Ascending tones as (first, last) runs."""
    runs = np.split(tones, np.flatnonzero(np.diff(tones) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if run.size]


def tone_ranges_text(tones: IntArray) -> str:
    ranges = tone_ranges(tones)
    shown = [
        str(first) if first == last else f"{first}-{last}" for first, last in ranges[:_MOST_RANGES_SHOWN]
    ]
    more = len(ranges) - len(shown)
    return ", ".join(shown) + (f" and {more} more ranges" if more else "")
