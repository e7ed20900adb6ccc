"""The posterior of a receiver's source levels, by expectation propagation.

In linear power the equations are linear with normal errors, while the priors are skewed and positive. Each
prior is stood in for by the normal factor that gives the right posterior mean and variance. So the mean is
the mean in linear power, and what the reports fix, such as a sum, stays fixed in every draw.
"""

import numpy as np

from dsm.learning.priors import GRID
from dsm.types import FloatArray

# Bounds on a level's standard deviation over its mean: what the grid resolves, and what a normal can mimic.
_LEAST_DOUBT, _MOST_DOUBT = 0.12, 3.0
_POWERS = np.stack([GRID, GRID**2])


class Levels:
    """C levels.

    Attributes:
        mean, covariance: of the joint normal posterior.
        likelihood: [C, grid] what the equations and the other priors say of each level, at most 1.
        marginal: [C, grid] each level's posterior.
        marginal_mean, mean_square: its moments, which are positive.
    """

    def __init__(self, guess: FloatArray) -> None:
        self._site_precision, self._site_shift = 1 / guess**2, 1 / guess
        self.mean, self.covariance = guess, np.diag(guess**2)
        self.marginal_mean, self.mean_square = guess, 2 * guess**2
        self.likelihood = self.marginal = np.ones((len(guess), len(GRID)))

    def refine(
        self, precision: FloatArray, shift: FloatArray, priors: FloatArray, headroom: FloatArray, steps: int
    ) -> None:
        """The equations' log-likelihood is shift·x − x·precision·x / 2. `priors` and `headroom`,
        a further factor of the likelihood, are [C, grid].
        """
        self._join(precision, shift)
        for _ in range(steps):
            # These forms of each level's cavity do not subtract nearly equal numbers.
            own = np.maximum((precision * self.covariance).sum(axis=1) / self.covariance.diagonal(), 1e-60)
            pull = self.mean * own + shift - precision @ self.mean
            widened = 1 / (
                1 + _LEAST_DOUBT**2 * np.minimum(np.maximum(pull, 0) ** 2 / own, 1e12) * (own > 1e-60)
            )
            wide_own, wide_pull = own * widened, pull * widened
            log_likelihood = np.stack([wide_pull, -wide_own / 2], axis=1) @ _POWERS
            self.likelihood = np.exp(
                np.maximum(log_likelihood - log_likelihood.max(axis=1, keepdims=True), -200)
            )
            self.likelihood *= headroom
            self.marginal = self.likelihood * priors
            self.marginal /= self.marginal.sum(axis=1, keepdims=True)
            mean, square = _POWERS @ self.marginal.T
            variance = np.clip(square - mean**2, (_LEAST_DOUBT * mean / 2) ** 2, (_MOST_DOUBT * mean) ** 2)
            self.marginal_mean, self.mean_square = mean, mean**2 + variance
            site_precision = np.maximum(1 / variance - wide_own, 0.1 / variance)
            site_shift = mean * (site_precision + wide_own) - wide_pull
            # Half steps, since all levels move at once; geometric, since precisions span many decades.
            aim = (site_shift + pull) / (site_precision + own)
            self._site_precision = np.sqrt(self._site_precision * site_precision)
            self._site_shift = (aim + self.mean) / 2 * (self._site_precision + own) - pull
            self._join(precision, shift)

    def draw_deviations(self, count: int, random: np.random.Generator) -> FloatArray:
        """[C, count] draws, less the mean."""
        scale = np.sqrt(self.covariance.diagonal())
        root = np.linalg.cholesky(self.covariance / np.outer(scale, scale) + 1e-8 * np.eye(len(scale)))
        deviations: FloatArray = scale[:, None] * (root @ random.standard_normal((len(scale), count)))
        return deviations

    def _join(self, precision: FloatArray, shift: FloatArray) -> None:
        joint = precision + np.diag(self._site_precision)
        self.covariance = inverse(joint)
        self.mean = self.covariance @ (shift + self._site_shift)


def inverse(matrix: FloatArray) -> FloatArray:
    """Of a positive definite matrix, whatever the scales of its rows."""
    from scipy.linalg import lapack

    root = lapack.dtrtri(cholesky(matrix), lower=1, overwrite_c=1)[0]
    return np.asarray(root.T @ root)


def cholesky(matrix: FloatArray) -> FloatArray:
    """The lower factor, with the least lift of the diagonal that outweighs rounding."""
    from scipy.linalg import lapack

    for lift in 1e-12, 1e-9, 1e-6, 1e-3, 1.0:
        lifted = matrix.copy()
        np.fill_diagonal(lifted, matrix.diagonal() * (1 + lift))
        root, failed = lapack.dpotrf(lifted.T, lower=1, overwrite_a=1)
        if not failed:
            break
    return np.asarray(root)
