"""One receiver's posterior: a level for each source, and around it a ripple over frequency.

The ripples and the reports' own errors are normal, with sizes that follow the levels, so they are integrated
out: they make the covariance of the equations. Each pass sizes them anew and refines the levels.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsm.learning.equations import Equations
from dsm.learning.history import MOST_REPORTS
from dsm.learning.levels import Levels, cholesky, inverse
from dsm.learning.model import FLOOR, NOISE_SOURCES, OUTSIDER
from dsm.learning.priors import GRID, NEW_NOISE_PRIORS, NOISE_PRIORS
from dsm.learning.variation import Variation, corrected_variance
from dsm.types import FloatArray

# The floor's ripple, as a share of a hump's variance, until the line's reports correct it.
_FLOOR_RIPPLE_SHARE = 0.03
# Lasting changes from one report to the next. One that the reports insist on may be any size.
_NOISE_STEP, _CROSSTALK_STEP = 0.1, 0.01
# Relative errors: of a cell, of any reading as a whole, of one of noise alone, and of a doubtful neighbour.
_CELL_ERROR, _OFFSET, _QUIET_OFFSET, _MAYBE_DOWN = 0.02, 0.015, 0.2, 0.7
_LOOSE = 5.0
_OUTLIER_DEVIATIONS = 3.0
_DISCOUNTED_VARIANCE, _IGNORED_VARIANCE = 0.06, 1e8
_LEAST_SHARE_OF_LEVEL = 0.03
_MOST_SURPRISE = 16.0
_HEADROOM = 1.5
_MOST_SCALING = 0.1
_STEPS = 4


@dataclass(frozen=True, eq=False)
class _ReportErrors:
    """[R, any] patterns of error that span whole reports. `sized` has all, at their standard deviations."""

    drift: FloatArray
    offset: FloatArray
    steps: FloatArray
    sized: FloatArray


class LineFit:
    """The sources are the lines, the noise, and the new noise if the equations have it."""

    def __init__(self, equations: Equations, cells: int) -> None:
        self.equations = equations
        self._lines = equations.maybe_down.shape[1]
        noise_sources = equations.share.shape[1] - self._lines
        self._noise_priors = np.vstack([NOISE_PRIORS, NEW_NOISE_PRIORS])[:noise_sources]
        kind = np.concatenate([np.full(self._lines, -1), np.arange(noise_sources) % NOISE_SOURCES])
        is_crosstalk = (kind < 0) | (kind == OUTSIDER)
        self._families = (is_crosstalk, ~is_crosstalk)
        self._ripple_share = np.where(kind == FLOOR, _FLOOR_RIPPLE_SHARE, 1.0)
        self.levels = Levels(self._first_guess())
        self._extra_variance = np.where(equations.is_ceiling, _IGNORED_VARIANCE, 0.0)
        self._binds = ~equations.is_ceiling
        self._floors = np.flatnonzero(kind == FLOOR)
        self._cells = cells
        self._cell_noise = self._unexplained_noise()
        self._is_before = equations.age[:, None] > np.unique(equations.age)[:-1]
        self._extra_step_variance = np.zeros(2 * self._is_before.shape[1])

    @classmethod
    def from_priors(cls, no_equations: Equations, cells: int, pair_priors: FloatArray) -> Self:
        """For a line with no evidence."""
        fit = cls(no_equations, cells)
        priors = np.vstack([pair_priors, fit._noise_priors])
        fit.levels.refine(
            np.zeros((len(priors), len(priors))), np.zeros(len(priors)), priors, fit._headroom(), 4 * _STEPS
        )
        return fit

    def refine(self, pair_priors: FloatArray, variation: Variation, *, robust: bool) -> FloatArray:
        """One pass. Returns the residuals that `Variation.corrected` takes, summed over the lines."""
        rows, levels = self.equations, self.levels
        covariance, pairs, errors = self._covariance(variation)
        weight = inverse(covariance)
        weighted = weight @ rows.share
        precision, size = rows.share.T @ weighted, levels.mean_square * self._ripple_share
        priors = np.vstack([pair_priors, self._noise_priors])
        levels.refine(precision, weighted.T @ rows.target, priors, self._headroom(), _STEPS)
        self._binds |= weight @ (rows.target - rows.share @ levels.mean) < 0

        # Residuals are judged with the levels left loose: their normal factors hold only near the mean.
        weight -= weighted @ inverse(precision + np.diag(1 / levels.mean_square)) @ weighted.T
        pull = weight @ (rows.target - rows.share @ levels.marginal_mean)
        extra = _excess_variance(pull, weight.diagonal(), self._extra_variance) if robust else 0.0
        self._extra_variance = np.where(self._binds, extra, _IGNORED_VARIANCE)
        if robust:
            step_pull, step_weight = pull @ errors.steps, _weights(errors.steps, weight)
            self._extra_step_variance = _excess_variance(step_pull, step_weight, self._extra_step_variance)

        in_cell, colour = np.eye(len(variation.cell_hz))[rows.cell], variation.kernels[1]
        for floor in self._floors:
            pattern = in_cell * rows.share[:, [floor]]
            cell_pull, cell_weight = pull @ pattern, pattern.T @ weight @ pattern
            residuals = size[floor] * np.array([cell_pull @ colour @ cell_pull, (cell_weight * colour).sum()])
            share = corrected_variance(self._ripple_share[floor], _FLOOR_RIPPLE_SHARE, residuals)
            self._ripple_share[floor] = min(float(share), 1.0)

        self._cell_noise = self._unexplained_noise()

        pulled = in_cell * pull[:, None]
        by_cell = np.array([pulled.T @ pairs @ pulled, in_cell.T @ (pairs * weight) @ in_cell])
        shown = [
            (by_cell * variation.smooth).sum(axis=(1, 2)),
            np.trace(by_cell, axis1=1, axis2=2),
            *(
                [((pull @ each) ** 2).sum(), _weights(each, weight).sum()]
                for each in (errors.drift, errors.offset)
            ),
        ]
        return np.asarray(np.transpose(shown) * variation.variances)

    def misfit(self, variation: Variation) -> float:
        """The worst report's mean squared surprise, given the newer ones: 1 or less if all agree."""
        from scipy.linalg import solve_triangular

        rows, levels = self.equations, self.levels
        spread = rows.share * np.sqrt(levels.mean_square)
        root = cholesky(self._covariance(variation)[0] + spread @ spread.T)
        surprise = solve_triangular(root, rows.target - rows.share @ levels.marginal_mean, lower=True) ** 2
        # A few wild cells are the robust loss's to mend, and do not condemn a report.
        total = np.bincount(rows.age, np.minimum(surprise, _MOST_SURPRISE))
        by_age = total / np.maximum(np.bincount(rows.age, self._binds), 4.0)
        # The newest has none to contradict: its surprise is mostly at the shape of its noise.
        by_age[rows.age.min()] /= 4
        return float(by_age.max())

    def posterior(
        self, variation: Variation, draws: int, random: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """The [G, C] mean strengths and [G, C, draws] deviations from them, new noise added to the old."""
        rows, levels = self.equations, self.levels
        level = levels.draw_deviations(draws, random)
        strength = np.empty((len(variation.cell_hz), len(level), 1 + draws))
        strength[:, :, 0], strength[:, :, 1:] = levels.mean, level
        size = levels.mean_square * self._ripple_share
        for family, kernel in zip(self._families, variation.kernels, strict=True):
            ripple = np.tensordot(
                cholesky(kernel), random.standard_normal((len(kernel), family.sum(), draws)), 1
            )
            strength[:, family, 1:] += ripple * np.sqrt(size[family, None])
        cell_noise = random.standard_normal((*self._cell_noise.shape, draws))
        strength[:, self._floors, 1:] += cell_noise * self._cell_noise[:, :, None]
        if len(rows.target):
            strength += self._correction(strength, variation, random)
        strength[:, :, 0] = np.maximum(strength[:, :, 0], _LEAST_SHARE_OF_LEVEL * levels.marginal_mean)
        strength *= self._scale_to_newest(strength[:, :, 0])
        kept = self._lines + NOISE_SOURCES
        if len(level) > kept:
            strength[:, self._lines : kept] += strength[:, kept:]
        return strength[:, :kept, 0], strength[:, :kept, 1:]

    def _scale_to_newest(self, strength: FloatArray) -> float:
        """The factor, near 1, with which [G, C] strengths give on the whole what the newest report heard.

        It takes out the few percent that the approximations leave, such as keeping strengths positive.
        """
        rows = self.equations
        newest = (
            (rows.age == rows.age.min(initial=MOST_REPORTS)) & ~rows.is_quiet & ~rows.maybe_down.any(axis=1)
        )
        fitted, weight = (rows.share * strength[rows.cell]).sum(axis=1), newest / self._own_variance()
        missed = weight @ (fitted * (rows.target - fitted)) / (weight @ fitted**2 + 1 / _MOST_SCALING**2)
        return 1 + float(np.clip(missed, -_MOST_SCALING, _MOST_SCALING))

    def _correction(
        self, strength: FloatArray, variation: Variation, random: np.random.Generator
    ) -> FloatArray:
        """The ripple that brings the mean, and each draw from the prior, into line with the equations."""
        from scipy.linalg import cho_solve

        rows, draws = self.equations, strength.shape[2] - 1
        errors = self._report_errors(variation).sized
        missed = np.empty((len(rows.target), 1 + draws))
        missed[:, 0] = rows.target
        missed[:, 1:] = errors @ random.standard_normal((errors.shape[1], draws))
        missed[:, 1:] += np.sqrt(self._own_variance())[:, None] * random.standard_normal((len(missed), draws))
        in_cells = [np.flatnonzero(rows.cell == cell) for cell in range(len(strength))]
        for inside, of_cell in zip(in_cells, strength, strict=True):
            missed[inside] -= rows.share[inside] @ of_cell
        pull = cho_solve((cholesky(self._covariance(variation)[0]), True), missed)
        pulled = np.array([rows.share[inside].T @ pull[inside] for inside in in_cells])
        correction = pulled * (self.levels.mean_square * self._ripple_share)[:, None]
        for family, kernel in zip(self._families, variation.kernels, strict=True):
            correction[:, family] = np.tensordot(kernel, correction[:, family], 1)
        correction[:, self._floors] += pulled[:, self._floors] * self._cell_noise[:, :, None] ** 2
        return correction

    def _covariance(self, variation: Variation) -> tuple[FloatArray, FloatArray, _ReportErrors]:
        """[R, R] of the equations given the levels; then the parts that the learned variances multiply."""
        rows = self.equations
        spread = rows.share * np.sqrt(self.levels.mean_square * self._ripple_share)
        errors = self._report_errors(variation)
        cell, floor = np.nonzero(self._cell_noise)
        cell_noise = (rows.cell[:, None] == cell) * rows.share[:, self._floors[floor]]
        patterns = np.hstack([errors.sized, cell_noise * self._cell_noise[cell, floor]])
        covariance = patterns @ patterns.T
        products = [spread[:, family] @ spread[:, family].T for family in self._families]
        for product, kernel in zip(products, variation.kernels, strict=True):
            covariance += product * kernel[:, rows.cell][rows.cell]
        np.fill_diagonal(covariance, covariance.diagonal() + self._own_variance())
        return covariance, products[0], errors

    def _unexplained_noise(self) -> FloatArray:
        """[G, floors] what every report heard in a cell beyond twice the levels, in strengths of the floor.

        This is noise too steep for the humps. The floor's strength in that cell is left free by as much.
        """
        rows = self.equations
        left = rows.target - 2 * rows.share @ self.levels.marginal_mean
        noise = np.full((self._cells, len(self._floors)), np.inf)
        for by_cell, share in zip(noise.T, rows.share.T[self._floors], strict=True):
            hears = (share > 0) & ~rows.is_ceiling
            np.minimum.at(by_cell, rows.cell[hears], left[hears] / share[hears])
            by_cell[(by_cell < 0) | np.isinf(by_cell)] = 0.0
            left = left - share * by_cell[rows.cell]
        return noise

    def _headroom(self) -> FloatArray:
        """[C, grid] 1, falling to 0 where a source alone would give more than was heard.

        Normal factors cannot say that no other source is negative; without this, wide ones feed each other.
        """
        share, weight = self.equations.share, 1 / (1 + self._extra_variance / _DISCOUNTED_VARIANCE)
        alone = (weight @ share**2) / np.maximum(weight @ share, 1e-100)
        squared = np.outer(np.minimum(alone / _HEADROOM, 1 / GRID[5]), GRID) ** 2
        return np.asarray(np.exp(-np.minimum(squared * squared, 200)))

    def _own_variance(self) -> FloatArray:
        return self.equations.variance + _CELL_ERROR**2 + self._extra_variance

    def _report_errors(self, variation: Variation) -> _ReportErrors:
        """What is learned is the state at the newest report, from which the older ones depart."""
        rows, levels, lines = self.equations, self.levels, self._lines
        in_reading = rows.reading[:, None] == np.unique(rows.reading)
        is_older = self._is_before.any(axis=1, keepdims=True)
        # The patterns scale the model, not the target. Otherwise they could stand in for the sources, whose
        # shares carry the measuring error, and the fit would shrink them all.
        heard = rows.share * levels.marginal_mean
        heard[:, self._floors] += rows.share[:, self._floors] * self._cell_noise[rows.cell]
        noise = heard[:, lines:].sum(axis=1, keepdims=True)
        crosstalk = heard[:, :lines].sum(axis=1, keepdims=True) + 1 - rows.target[:, None]
        drift, offset = in_reading * is_older * noise, in_reading * is_older * (noise + crosstalk)
        steps = np.hstack([self._is_before * noise, self._is_before * crosstalk])
        step_variance = np.repeat([_NOISE_STEP**2, _CROSSTALK_STEP**2], self._is_before.shape[1])
        # A doubtful report has no say on a neighbour that another report is sure to have heard.
        is_sure = (~rows.maybe_down & (rows.share[:, :lines] > 0)).any(axis=0)
        doubt = np.where(is_sure, _LOOSE, _MAYBE_DOWN)
        doubtful = doubt * rows.share[:, :lines] * np.sqrt(levels.mean_square[:lines])
        sized = [
            drift * np.sqrt(variation.variances[2]),
            offset * np.sqrt(variation.variances[3]),
            steps * np.sqrt(step_variance + self._extra_step_variance),
            in_reading * (noise + crosstalk) * np.where(rows.is_quiet, _QUIET_OFFSET, _OFFSET)[:, None],
            *(doubtful[:, rows.maybe_down[inside.argmax()]] * inside[:, None] for inside in in_reading.T),
        ]
        return _ReportErrors(drift, offset, steps, np.hstack(sized))

    def _first_guess(self) -> FloatArray:
        """Levels of about the right size, by multiplicative updates, which keep them positive."""
        rows = self.equations
        share, target = rows.share[~rows.is_ceiling], np.maximum(rows.target[~rows.is_ceiling], 0.01)
        guess = np.concatenate([np.full(self._lines, 2.0), np.minimum(self._noise_priors @ GRID, 3.0)])
        for _ in range(30):
            # A source that is a small part of all that was heard keeps its prior size.
            prior_weight = 0.3 / guess
            guess *= ((target / (share @ guess)) @ share + prior_weight) / (share.sum(axis=0) + prior_weight)
        return np.asarray(np.clip(guess, GRID[0], GRID[-1]))


def _weights(patterns: FloatArray, weight: FloatArray) -> FloatArray:
    """How firmly the equations fix the size of each of the [R, any] patterns."""
    return np.asarray((patterns * (weight @ patterns)).sum(axis=0))


def _excess_variance(pull: FloatArray, weight: FloatArray, extra: FloatArray) -> FloatArray:
    """The robust loss: more variance for each error that the other equations put far from 0.

    Were an error left free it would be pull / weight, with a variance of 1 / weight less the `extra` it has.
    """
    weight = np.maximum(weight, 1e-30)
    usual = np.maximum(1 / weight - extra, 0.0)
    return np.clip((pull / weight) ** 2 - _OUTLIER_DEVIATIONS**2 * usual, 0.0, GRID[-1] ** 2)
