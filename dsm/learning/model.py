"""What is known of a binder before its reports are read, as sources whose strengths are to be learned.

On each tone a receiver hears Σ strength · shape over its sources: the N lines, then `NOISE_SOURCES` shapes
of noise. A strength of 1 is the prior's median. Strengths vary slowly with frequency, so they are kept for
a few dozen cells of neighbouring tones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsm.errors import InputError
from dsm.plant.binder import DEFAULT_NOISE_DBM_HZ
from dsm.solver.problem import Problem
from dsm.types import BoolArray, FloatArray, IntArray

# The median pair, where the worst case is the 99th percentile.
TYPICAL_COUPLING_DB = -11.65
# The noise sources: a white floor, a line from outside the binder, and humps that make any other colour.
FLOOR, OUTSIDER, FIRST_HUMP = 0, 1, 2
HUMPS = 8
NOISE_SOURCES = FIRST_HUMP + HUMPS

_CELLS = 32
_LEAST_TONES_IN_CELL = 4
_LEAST_BAND_GAP_TONES = 32
# The worst case over about 300 m, per Hz², for couplings of which the stated lengths say nothing.
_UNSTATED_COUPLING = 8e-18
_OUTSIDER_DBM_HZ = -70.0


@dataclass(frozen=True, eq=False)
class BinderModel:
    """The prior. An estimate has meaning only beside the model that it was made with.

    Attributes:
        worst_case: the worst-case model, with measured Hlog on the diagonal and measured couplings in place,
            and not scaled to fit a QLN. Its noise is kept for lines with no evidence. Only its tones, gains
            and line ids bear on the estimate, so its gap, limits and weights may change afterwards.
        is_measured: [K, receiver, transmitter], true for gains that are measured and stay as they are.
        prior_offset_db: [receiver, transmitter] shift of each pair's prior from `TYPICAL_COUPLING_DB`, for
            what `worst_case` does not hold already, such as -30 inside a vectored group.
        background_dbm_hz: the noise that a quiet line is expected to have.
    """

    worst_case: Problem
    is_measured: BoolArray | None = None
    prior_offset_db: FloatArray | None = None
    background_dbm_hz: float = DEFAULT_NOISE_DBM_HZ

    def __post_init__(self) -> None:
        shape = self.worst_case.gain.shape
        for name, expected in ("is_measured", shape), ("prior_offset_db", shape[1:]):
            if (values := getattr(self, name)) is not None and np.shape(values) != expected:
                raise InputError(name, f"expected shape {expected}, got shape {np.shape(values)}")
        if not (np.abs(self.prior_db) <= 200).all():
            raise InputError("prior_offset_db", "must be finite, and within 200 dB of the worst case")

    @cached_property
    def prior_db(self) -> FloatArray:
        """[N, N] the level, against the worst case, that a strength of 1 stands for."""
        typical_db = np.full(self.worst_case.gain.shape[1:], TYPICAL_COUPLING_DB)
        return typical_db if self.prior_offset_db is None else typical_db + self.prior_offset_db

    @cached_property
    def shares_cable(self) -> BoolArray:
        """[N, N] pairs that couple by the stated lengths."""
        couples: BoolArray = self.worst_case.gain.any(axis=0) & ~np.eye(
            self.worst_case.line_count, dtype=bool
        )
        return couples

    @cached_property
    def cell_starts(self) -> IntArray:
        """[G] each cell's first position among the tones. No cell spans the gap between two bands."""
        tones = self.worst_case.tones
        width = max(len(tones) / _CELLS, _LEAST_TONES_IN_CELL)
        steps = np.diff(tones, prepend=tones[0])
        gaps = np.flatnonzero(steps > max(_LEAST_BAND_GAP_TONES, 4 * np.median(steps)))[:_CELLS]
        starts = [
            np.linspace(first, end, max(round((end - first) / width), 1), endpoint=False)
            for first, end in zip([0, *gaps], [*gaps, len(tones)], strict=True)
        ]
        return np.concatenate(starts).astype(np.int64)

    @cached_property
    def in_cell(self) -> BoolArray:
        """[G, K] the tones of each cell."""
        cell = np.searchsorted(self.cell_starts, np.arange(len(self._hz)), "right") - 1
        return np.equal.outer(np.arange(len(self.cell_starts)), cell)

    @cached_property
    def cell_hz(self) -> FloatArray:
        """[G] the middle of each cell."""
        return np.asarray(self.in_cell @ self._hz / self.in_cell.sum(axis=1))

    def on_tones(self, strength: FloatArray) -> FloatArray:
        """[K, C] from [G, C] strengths, joined linearly; the floor's in dB, since it may jump by decades."""
        joined, floor = self._interpolation @ strength, self.worst_case.line_count + FLOOR
        joined[:, floor] = np.exp(self._interpolation @ np.log(strength[:, floor]))
        return joined

    def shapes(self, victim: int) -> tuple[FloatArray, FloatArray]:
        """What one receiver hears: [K, N + NOISE_SOURCES] shapes to be scaled, and [K, N] measured gains.

        The lines' shapes are gains, and the noise's are mW. The receiver's own line is 0 in both.
        """
        problem, count = self.worst_case, self.worst_case.line_count
        shapes, direct = np.empty((problem.tone_count, count + NOISE_SOURCES)), problem.direct_gain
        gain, prior = shapes[:, :count], 10 ** (self.prior_db[victim] / 10)
        np.multiply(problem.gain[:, victim], prior, out=gain)
        unstated = _UNSTATED_COUPLING * self._hz**2
        for apart in np.flatnonzero(~self.shares_cable[victim]).tolist():
            path = apart if problem.direction == "upstream" else victim
            gain[:, apart] = 0.0 if apart == victim else unstated * direct[:, path] * prior[apart]
        measured = self._nothing_measured
        if self.is_measured is not None:
            measured = np.where(self.is_measured[:, victim], problem.gain[:, victim], 0.0)
            measured[:, victim] = 0.0
            gain[self.is_measured[:, victim]] = 0.0
        background_mw = 10 ** (self.background_dbm_hz / 10) * problem.tone_spacing_hz
        outsider_mw = 10 ** (_OUTSIDER_DBM_HZ / 10) * problem.tone_spacing_hz
        shapes[:, count + FLOOR] = background_mw
        shapes[:, count + OUTSIDER] = outsider_mw * unstated * direct[:, victim]
        shapes[:, count + FIRST_HUMP :] = background_mw * self._humps
        return shapes, measured

    @cached_property
    def _nothing_measured(self) -> FloatArray:
        zeros = np.zeros_like(self.worst_case.noise_mw)
        zeros.flags.writeable = False
        return zeros

    @cached_property
    def _hz(self) -> FloatArray:
        return self.worst_case.tones.astype(np.float64) * self.worst_case.tone_spacing_hz

    @cached_property
    def _interpolation(self) -> FloatArray:
        return _hats(self._hz, self.cell_hz)

    @cached_property
    def _humps(self) -> FloatArray:
        return _hats(np.linspace(0, 1, len(self._hz)), np.linspace(0, 1, HUMPS))


def source_powers(power_mw: FloatArray) -> FloatArray:
    """[K, N + NOISE_SOURCES] what multiplies each shape when the lines send `power_mw`."""
    return np.pad(np.asarray(power_mw, np.float64), ((0, 0), (0, NOISE_SOURCES)), constant_values=1.0)


def _hats(at: FloatArray, knots: FloatArray) -> FloatArray:
    return np.array([np.interp(at, knots, unit) for unit in np.eye(len(knots))], np.float64).T
