"""A port's settings in the units of an access node, which every format of a node writes and reads."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from dsm.errors import InputError
from dsm.masks.formats.mode import NodeMode
from dsm.masks.formats.node import CodedMask, decode
from dsm.masks.settings import (
    BACKOFF_A_DBM_HZ,
    BACKOFF_B_DBM_HZ,
    Backoff,
    BackoffBand,
    PortSettings,
    ToneRange,
)
from dsm.types import Direction

BACKOFF_OFF = (4000, 0)
NO_POWER_CAP = 255
HIGHEST_TONE = 8191


@dataclass(frozen=True, kw_only=True)
class CodedBackoff:
    """With no bands it is off, unless it is kept.

    Attributes:
        bands: (a, b) in 0.01 dBm/Hz by the number of the band; US1 is 1.
        electrical_length: kl0 in 0.1 dB, if it is forced.
        is_kept: whether this is the operator's own. Without bands, its values are not known.
    """

    bands: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    electrical_length: int | None = None
    is_kept: bool = False

    @property
    def has_values(self) -> bool:
        return bool(self.bands) or not self.is_kept


@dataclass(frozen=True, kw_only=True)
class CodedSettings:
    """One direction of a port. What is None is not spoken of.

    Attributes:
        mask: empty for no mask.
        masked_tones: the runs that the carrier mask takes out.
        power_cap: in 0.1 dBm.
        stale_breakpoints: the tones at which the node may hold a breakpoint of an earlier plan.
        stale_masked_tones: the runs that earlier plans took out.
    """

    mask: CodedMask | None = None
    backoff: CodedBackoff | None = None
    masked_tones: Sequence[ToneRange] = ()
    power_cap: int | None = None
    stale_breakpoints: Collection[int] = ()
    stale_masked_tones: Sequence[ToneRange] = ()

    def decoded(self, name: str, headroom_db: float, bands: Sequence[ToneRange], stride: int) -> PortSettings:
        """`bands` are US1, US2 and so on. A tone of the port is `stride` tones of the node."""
        points = [(tone // stride, code) for tone, code in self.mask or ()]
        return PortSettings(
            mask=decode(name, points, headroom_db) if points else None,
            backoff=_decoded(self.backoff, bands) if self.backoff and self.backoff.has_values else None,
            silenced_tones=tuple((-(-first // stride), last // stride) for first, last in self.masked_tones),
            power_cap_dbm=None if self.power_cap in (None, NO_POWER_CAP) else (self.power_cap or 0) / 10,
        )


@dataclass(frozen=True, kw_only=True)
class PortConfiguration:
    """All that is written for one line.

    Attributes:
        top_tone: the highest of either direction.
        stale_band_starts: where VDSL2's carrier mask may have a band; None if a change leaves it alone.
        interface: the port to bind the line's profiles to.
    """

    line_id: str
    standard: str
    mode: NodeMode
    top_tone: int
    directions: Mapping[Direction, CodedSettings]
    stale_band_starts: Collection[int] | None = None
    interface: str | None = None

    @property
    def allowed_bands(self) -> list[ToneRange]:
        """VDSL2's carrier mask, which serves both directions. Empty allows every tone."""
        masked = [run for settings in self.directions.values() for run in settings.masked_tones]
        return other_tones(masked, self.top_tone) if masked else []


def other_tones(runs: Iterable[ToneRange], top_tone: int = HIGHEST_TONE) -> list[ToneRange]:
    """The runs from tone 0 to `top_tone` that these leave out."""
    others, start = [], 0
    for first, last in [*sorted(runs), (top_tone + 1, top_tone + 1)]:
        if start < (end := min(first, top_tone + 1)):
            others.append((start, end - 1))
        start = max(start, last + 1)
    return others


def tones_in(runs: Iterable[ToneRange]) -> list[int]:
    return sorted({tone for first, last in runs for tone in range(first, last + 1)})


def encode_backoff(name: str, backoff: Backoff, bands: Sequence[ToneRange]) -> CodedBackoff:
    """One pair for each of `bands`: US1, US2 and so on. Raises `InputError` for what a node cannot hold."""
    coded = {}
    for number, (first, last) in enumerate(bands, 1):
        inside = (band for band in backoff.bands if band.first_tone <= last and band.last_tone >= first)
        pairs = {(band.a_dbm_hz, band.b_dbm_hz) for band in inside}
        if len(pairs) > 1:
            raise InputError(name, f"differs within US{number}, for which a node holds one pair of a and b")
        coded[number] = BACKOFF_OFF
        for a, b in pairs:
            for value, (lowest, highest) in (a, BACKOFF_A_DBM_HZ), (b, BACKOFF_B_DBM_HZ):
                if not lowest <= value <= highest:
                    raise InputError(name, f"has {value:g} where a node holds {lowest:g} to {highest:g}")
            coded[number] = round(a * 100), round(b * 100)
    length_db = backoff.electrical_length_db
    return CodedBackoff(bands=coded, electrical_length=None if length_db is None else round(length_db * 10))


def _decoded(coded: CodedBackoff, bands: Sequence[ToneRange]) -> Backoff:
    pairs = (coded.bands.get(number, BACKOFF_OFF) for number in range(1, len(bands) + 1))
    return Backoff(
        tuple(BackoffBand(*band, a / 100, b / 100) for band, (a, b) in zip(bands, pairs, strict=True)),
        None if coded.electrical_length is None else coded.electrical_length / 10,
    )
