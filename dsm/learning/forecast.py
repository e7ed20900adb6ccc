"""What an estimate says of given spectra. Nothing here estimates, or needs SciPy."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from dsm.learning.equations import NEPERS_PER_DB
from dsm.learning.estimate import Estimate, block_starts
from dsm.learning.model import NOISE_SOURCES, BinderModel, source_powers
from dsm.learning.observation import check_powers
from dsm.solver.problem import WHOLE_BIT_TOLERANCE, Problem
from dsm.types import FloatArray

# What the posterior leaves out: the cable is not quite the model, and does not stay quite as it was measured.
_WIDENING = 1.15
_MODEL_ERROR_DB = 0.2
# A line with no evidence has a modelled channel and noise.
_NO_EVIDENCE_ERROR_DB = 3.0
_MOST_RELATIVE_VARIANCE = 2.0
_NORMAL = NormalDist()


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each line's rate under some spectra.

    Attributes:
        draws_bps: [draws, N] rates on equally likely cables. Forecasts from one estimate share these cables.
    """

    draws_bps: FloatArray

    @property
    def expected_bps(self) -> FloatArray:
        """[N]."""
        return np.asarray(self.draws_bps.mean(axis=0))

    @property
    def range_bps(self) -> FloatArray:
        """[N, 2] low and high, between which the real rate lies nine times in ten."""
        margin_bps = self.margin_bps()
        return np.stack([self.expected_bps - margin_bps, self.expected_bps + margin_bps], axis=1)

    def margin_bps(self, confidence: float = 0.95) -> FloatArray:
        """[N] how far under the expected rate the real one may lie. Add it to a minimum rate."""
        return _margin(self.draws_bps, confidence)

    def share_of(self, baseline: "Forecast", confidence: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """[N] the expected ratio of each rate to the baseline's, and how far under it the real ratio may lie.

        The ratio is taken draw by draw, so doubt that both rates share drops out. It is 1 for a line that has
        no baseline rate.
        """
        has_rate = baseline.draws_bps > 0
        shares = np.divide(self.draws_bps, baseline.draws_bps, out=np.ones(has_rate.shape), where=has_rate)
        return shares.mean(axis=0), _margin(shares, confidence)


@dataclass(frozen=True, kw_only=True, eq=False)
class Disturbers:
    """Who disturbs whom. The matrices are [receiver, transmitter].

    Attributes:
        level_db: against the worst case. NaN on the diagonal, and for a pair that is measured on every tone.
        level_sd_db: its standard deviation; about 6 where the reports say nothing.
        share: the transmitter's part of what the receiver hears, as a mean over the receiver's tones.
        noise_share: [N] the rest.
    """

    level_db: FloatArray
    level_sd_db: FloatArray
    share: FloatArray
    noise_share: FloatArray


def expected_problem(model: BinderModel, estimate: Estimate) -> Problem:
    """The model's problem with the posterior means, in linear power, as its couplings and noise."""
    estimate.check(model)
    problem = model.worst_case
    gain, noise_mw = np.empty_like(problem.gain), np.empty_like(problem.noise_mw)
    for line in range(problem.line_count):
        _, gain[:, line], noise_mw[:, line] = _heard_by(model, estimate, line)
        gain[:, line, line] = problem.direct_gain[:, line]
    return replace(problem, gain=gain, noise_mw=noise_mw)


def forecast_rates(model: BinderModel, estimate: Estimate, power_mw: FloatArray) -> Forecast:
    """The rates at [K, N] powers, with the gap and bit rules of the model's problem."""
    estimate.check(model)
    problem = model.worst_case
    check_powers("power_mw", power_mw, problem)
    _, blocks, _, draws = estimate.deviation.shape
    block_tones = model.cell_starts[block_starts(len(model.cell_starts), blocks)]
    powers, rates_bps = source_powers(power_mw), np.empty((draws, problem.line_count))
    # The draws are far less exact than float32, in which logarithms are much quicker.
    quantiles = np.array([_NORMAL.inv_cdf((draw + 0.5) / draws) for draw in range(draws)], np.float32)
    for line in range(problem.line_count):
        shapes, gain, noise_mw = _heard_by(model, estimate, line)
        mean_mw = np.einsum("kn,kn->k", gain, power_mw) + noise_mw
        deviations = estimate.deviation[line] * estimate.deviation_step[line, :, :, None]
        shapes *= powers
        shapes *= _WIDENING / mean_mw[:, None]
        parts = zip(np.split(shapes.astype(np.float32), block_tones[1:]), deviations, strict=True)
        relative = np.vstack([part @ deviation for part, deviation in parts])
        error_db = _MODEL_ERROR_DB if estimate.has_evidence[line] else _NO_EVIDENCE_ERROR_DB
        louder = np.exp(_as_log_normal(relative) + error_db * NEPERS_PER_DB * quantiles)
        snr = problem.direct_gain[:, line] * power_mw[:, line] / problem.gap[line] / mean_mw
        bits = np.log2(1 + snr.astype(np.float32)[:, None] / louder)
        if problem.integer_bits:
            bits = np.floor(bits + WHOLE_BIT_TOLERANCE)
        loaded = np.minimum(bits, problem.max_bits or np.inf).sum(axis=0, dtype=np.float64)
        rates_bps[:, line] = problem.symbol_rate_hz * loaded
    return Forecast(rates_bps)


def disturbers(model: BinderModel, estimate: Estimate, power_mw: FloatArray) -> Disturbers:
    """The table under [K, N] powers, such as those that are running."""
    estimate.check(model)
    problem = model.worst_case
    check_powers("power_mw", power_mw, problem)
    share = np.empty((problem.line_count, problem.line_count))
    for line in range(problem.line_count):
        _, gain, noise_mw = _heard_by(model, estimate, line)
        crosstalk_mw, is_used = gain * power_mw, power_mw[:, line] > 0
        counts = is_used if is_used.any() else ~is_used
        share[line] = (counts / (crosstalk_mw.sum(axis=1) + noise_mw)) @ crosstalk_mw / counts.sum()
    not_learned = np.eye(problem.line_count, dtype=bool)
    if model.is_measured is not None:
        not_learned |= model.is_measured.all(axis=0)
    return Disturbers(
        level_db=np.where(not_learned, np.nan, estimate.level_db.astype(float)),
        level_sd_db=np.where(not_learned, np.nan, estimate.level_sd_db.astype(float)),
        share=share,
        noise_share=1 - share.sum(axis=1),
    )


def _heard_by(model: BinderModel, estimate: Estimate, line: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The [K, C] shapes that are learned, and the means of the [K, N] couplings and the [K] noise."""
    count = model.worst_case.line_count
    shapes, measured = model.shapes(line)
    mean = model.on_tones(estimate.strength[line].astype(float))
    mean *= shapes
    if estimate.has_evidence[line]:
        noise_mw, own = mean[:, count:].sum(axis=1), estimate.ingress_at % count == line
        noise_mw[estimate.ingress_at[own] // count] += estimate.ingress_mw[own]
    else:
        noise_mw, shapes[:, -NOISE_SOURCES:] = model.worst_case.noise_mw[:, line], 0.0
    return shapes, mean[:, :count] if model.is_measured is None else mean[:, :count] + measured, noise_mw


def _as_log_normal(relative: FloatArray) -> FloatArray:
    """Logarithms of positive factors with mean 1, and the variance of [K, draws] normal deviations."""
    variance = np.maximum((relative**2).mean(axis=1, keepdims=True), 1e-30)
    log_variance = np.log1p(np.minimum(variance, _MOST_RELATIVE_VARIANCE))
    return np.asarray(relative * np.sqrt(log_variance / variance) - log_variance / 2)


def _margin(draws: FloatArray, confidence: float) -> FloatArray:
    """From the draws' spread, which a few dozen of them show far better than they show a tail."""
    return np.asarray(np.minimum(_NORMAL.inv_cdf(confidence) * draws.std(axis=0, ddof=1), draws.mean(axis=0)))
