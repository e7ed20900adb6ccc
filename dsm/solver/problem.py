"""The system model of the paper's Section II, checked once so that solvers can trust it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np

from dsm.errors import InputError
from dsm.types import BoolArray, Direction, FloatArray, IntArray

# A power that is meant to carry b bits may fall short of them by rounding.
WHOLE_BIT_TOLERANCE = 1e-6
_HIGHEST_TONE = 65535
# Far beyond any modem, in any unit of power, and far from overflow in products.
_LARGEST_VALUE = 1e30
_LEAST_NOISE_MW = 1e-100


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """N lines that share K tones. Powers are per tone, in mW; gains are linear.

    Attributes:
        tones: [K] tone indices, ascending.
        gain: [K, receiver, transmitter] power gains.
        noise_mw: [K, N] noise at each receiver.
        limit_mw: [K, N] highest transmit power; 0 on a notched or unusable tone.
        budget_mw: [N] total power of each line.
        weight: [N] weight of each line's rate.
        gap_db: the SNR gap Γ that all lines share.
        max_bits: most bits on a tone, or None for no cap.
        integer_bits: whether a tone carries whole bits only.
        line_ids: [N] names; "0", "1", ... when left out.
        extra_margin_db: [N] noise margin that a line keeps on top of `gap_db`.
        floor_mw: [K, N] lowest transmit power, cut at the limit.
        unmanaged: [N] lines that transmit at `limit_mw` whatever the plan, with no budget.
    """

    tones: IntArray
    direction: Direction
    gain: FloatArray
    noise_mw: FloatArray
    limit_mw: FloatArray
    budget_mw: FloatArray
    weight: FloatArray
    gap_db: float
    tone_spacing_hz: float
    symbol_rate_hz: float
    max_bits: int | None = None
    integer_bits: bool = False
    line_ids: tuple[str, ...] = ()
    extra_margin_db: FloatArray | None = None
    floor_mw: FloatArray | None = None
    unmanaged: BoolArray | None = None

    def __post_init__(self) -> None:
        self._check_tones()
        self._check_arrays()
        self._check_scalars()
        self._check_lines()

    @property
    def tone_count(self) -> int:
        return len(self.tones)

    @property
    def line_count(self) -> int:
        return len(self.budget_mw)

    @property
    def direct_gain(self) -> FloatArray:
        """[K, N] gain of each line's own channel."""
        return np.diagonal(self.gain, axis1=1, axis2=2)

    @cached_property
    def gap(self) -> FloatArray:
        """[N] each line's linear SNR gap, margin included."""
        margin_db = np.zeros(self.line_count) if self.extra_margin_db is None else self.extra_margin_db
        return 10 ** ((self.gap_db + margin_db) / 10)

    @cached_property
    def managed(self) -> BoolArray:
        """[N] lines whose spectrum the plan decides."""
        return np.ones(self.line_count, bool) if self.unmanaged is None else ~self.unmanaged

    @cached_property
    def lowest_mw(self) -> FloatArray:
        """[K, N] least power that a solver may choose."""
        floor_mw = 0.0 if self.floor_mw is None else np.minimum(self.floor_mw, self.limit_mw)
        return np.where(self.managed, floor_mw, self.limit_mw)

    @cached_property
    def highest_mw(self) -> FloatArray:
        """[K, N] most power worth choosing: the limit, the budget, and nothing on a dead channel."""
        useful_mw = np.where(self.direct_gain > 0, np.minimum(self.limit_mw, self.budget_mw), 0.0)
        return np.maximum(useful_mw, self.lowest_mw)

    @property
    def read_only_gain(self) -> FloatArray:
        """For kernels, which are compiled once for a writeable array and again for one that is not."""
        gain = self.gain.view()
        gain.flags.writeable = False
        return gain

    def require_lines(self, field: str, line_ids: Iterable[str]) -> None:
        for line_id in line_ids:
            if line_id not in self.line_ids:
                raise InputError(field, f"there is no line {line_id!r}")

    def interference_mw(self, power_mw: FloatArray) -> FloatArray:
        """[K, N] crosstalk plus noise at each receiver."""
        # Subtracting the direct signal from the total keeps 16 digits less the SNR: ample below 120 dB.
        received_mw = np.matmul(self.gain, power_mw[:, :, None])[:, :, 0]
        crosstalk_mw: FloatArray = np.maximum(received_mw - self.direct_gain * power_mw, 0.0)
        return crosstalk_mw + self.noise_mw

    def bits(self, power_mw: FloatArray) -> FloatArray:
        """[K, N] bit loading at the given [K, N] powers: equation (1)."""
        return self.loaded_bits(self.direct_gain * power_mw / (self.gap * self.interference_mw(power_mw)))

    def loaded_bits(self, snr: FloatArray) -> FloatArray:
        """The bits of tones with this SNR over the gap."""
        bits: FloatArray = np.log1p(snr) / np.log(2)
        if self.integer_bits:
            bits = np.floor(bits + WHOLE_BIT_TOLERANCE)
        return bits if self.max_bits is None else np.minimum(bits, self.max_bits)

    def rates_bps(self, power_mw: FloatArray) -> FloatArray:
        """[N] rates at the given [K, N] powers: equation (2)."""
        rates_bps: FloatArray = self.symbol_rate_hz * self.bits(power_mw).sum(axis=0)
        return rates_bps

    def within_limits(self, power_mw: FloatArray) -> FloatArray:
        """The given powers cut at their limits, then scaled down where a line is over its budget."""
        above_mw = np.clip(power_mw, self.lowest_mw, self.highest_mw) - self.lowest_mw
        room_mw = np.maximum(self.budget_mw - self.lowest_mw.sum(axis=0), 0.0)
        wanted_mw = above_mw.sum(axis=0)
        scale = np.divide(room_mw, wanted_mw, out=np.ones(self.line_count), where=wanted_mw > room_mw)
        feasible_mw: FloatArray = np.minimum(self.lowest_mw + above_mw * scale, self.highest_mw)
        return feasible_mw

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_tones(self) -> None:
        tones = _real_array("tones", self.tones)
        if tones.ndim != 1 or not tones.size:
            raise InputError("tones", f"expected a list of tone indices, got shape {tones.shape}")
        _require_in_range("tones", tones, "tone indices start at 0")
        if (tones % 1).any() or tones.max() > _HIGHEST_TONE:
            raise InputError("tones", f"must be whole tone indices up to {_HIGHEST_TONE}, not frequencies")
        if (np.diff(tones) <= 0).any():
            raise InputError("tones", "must ascend, with no tone twice")
        self._store("tones", tones.astype(np.int64))
        if self.direction not in get_args(Direction):
            raise InputError("direction", f"must be 'upstream' or 'downstream', not {self.direction!r}")

    def _check_arrays(self) -> None:
        shape = np.shape(self.gain)
        if len(shape) != 3 or shape[0] != self.tone_count or shape[1] != shape[2] or not shape[1]:
            expected = f"({self.tone_count}, N, N) as [tone, receiver, transmitter]"
            raise InputError("gain", f"expected shape {expected}, got {shape}")
        power_hint = "powers are linear mW, not dBm"
        for name, expected_shape, hint in (
            ("gain", shape, "gains are linear power ratios, not dB"),
            ("noise_mw", shape[:2], power_hint),
            ("limit_mw", shape[:2], power_hint),
            ("floor_mw", shape[:2], power_hint),
            ("budget_mw", shape[1:2], power_hint),
            ("weight", shape[1:2], "a weight is 0 or more"),
        ):
            if name != "floor_mw" or self.floor_mw is not None:
                values = _real_array(name, getattr(self, name), expected_shape)
                _require_in_range(name, values, hint)
                self._store(name, values)
        if (least_mw := self.noise_mw.min()) < _LEAST_NOISE_MW:
            cause = f"is {least_mw:.3g} at {_first(self.noise_mw == least_mw)}; every receiver has noise"
            raise InputError("noise_mw", cause)
        direct = self.direct_gain
        if direct.max() > 1 and np.median(direct[direct > 0]) > 1:
            cause = "most direct gains exceed 1, which no cable has; gains are linear power ratios, not dB"
            raise InputError("gain", cause)

    def _check_scalars(self) -> None:
        for name, lowest, highest in (
            ("gap_db", -30, 60),
            ("tone_spacing_hz", 1e-3, 1e9),
            ("symbol_rate_hz", 1e-3, 1e9),
        ):
            value = float(_real_array(name, getattr(self, name), ()))
            if not lowest <= value <= highest:
                raise InputError(name, f"must lie between {lowest:g} and {highest:g}, not {value:g}")
            self._store(name, value)
        if self.max_bits is not None:
            max_bits = float(_real_array("max_bits", self.max_bits, ()))
            if not (1 <= max_bits <= 40 and max_bits.is_integer()):
                raise InputError("max_bits", f"must be a whole number from 1 to 40, not {max_bits:g}")
            self._store("max_bits", int(max_bits))

    def _check_lines(self) -> None:
        count = self.line_count
        self._store("line_ids", tuple(self.line_ids) or tuple(map(str, range(count))))
        if len(self.line_ids) != count or len(set(self.line_ids)) != count:
            raise InputError("line_ids", f"expected {count} different names")
        if not self.weight.any():
            raise InputError("weight", "all weights are 0, so no plan is better than another")
        if self.extra_margin_db is not None:
            margin_db = _real_array("extra_margin_db", self.extra_margin_db, (count,))
            if not (np.abs(margin_db) <= 60).all():
                raise InputError("extra_margin_db", "must lie between -60 and 60")
            self._store("extra_margin_db", margin_db)
        if self.unmanaged is not None:
            self._store("unmanaged", _real_array("unmanaged", self.unmanaged, (count,)) != 0)
        if self.floor_mw is not None:
            over = self.managed & (self.lowest_mw.sum(axis=0) > self.budget_mw)
            if over.any():
                line_id = self.line_ids[over.argmax()]
                raise InputError("budget_mw", f"line {line_id!r} is over its budget at its lowest power")


def _real_array(name: str, values: Any, shape: tuple[int, ...] | None = None) -> FloatArray:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(name, "has rows of different lengths") from error
    if array.dtype.kind == "c":
        raise InputError(name, "holds complex numbers; give real values, such as |H|² for a gain")
    if array.dtype.kind not in "biuf":
        raise InputError(name, "must hold numbers")
    if shape is not None and array.shape != shape:
        expected = f"shape {shape}" if shape else "one number"
        raise InputError(name, f"expected {expected}, got shape {array.shape}")
    return np.asarray(array, dtype=np.float64, order="C")


def _require_in_range(name: str, values: FloatArray, negative_hint: str) -> None:
    lowest, highest = values.min(), values.max()
    if np.isnan(lowest):
        raise InputError(name, f"is NaN at {_first(np.isnan(values))}")
    if lowest < 0:
        raise InputError(name, f"is negative at {_first(values < 0)}; {negative_hint}")
    if highest > _LARGEST_VALUE:
        raise InputError(name, f"is infinite or above 1e30 at {_first(values > _LARGEST_VALUE)}")


def _first(where: BoolArray) -> list[int]:
    return [int(index) for index in np.unravel_index(where.argmax(), where.shape)]
