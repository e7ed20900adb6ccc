"""Priors of the sources' strengths, as weights on one grid, and what a binder's own pairs say of them."""

from collections.abc import Sequence

import numpy as np

from dsm.learning.model import FIRST_HUMP, FLOOR, NOISE_SOURCES, OUTSIDER
from dsm.types import BoolArray, FloatArray

GRID_DB = np.arange(-40.0, 76.0)
GRID = 10 ** (GRID_DB / 10)

_SPREAD_DB = 6.0
# The usual level, and the usual spread, count for as much as this many of a binder's own pairs.
_LEVEL_WEIGHT, _SPREAD_WEIGHT = 1.0, 6.0
_ASYMMETRY_DB = 1.0
_CHANCE_OF_WRONG_LENGTH = 0.1


def _normalised(weights: FloatArray) -> FloatArray:
    shares: FloatArray = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def _bell(middle_db: float, spread_db: float) -> FloatArray:
    return _normalised(np.exp(-0.5 * ((GRID_DB - middle_db) / spread_db) ** 2))


def _tail(from_db: float) -> FloatArray:
    """Any strength is possible, but the tail falls fast enough to leave the mean alone."""
    return _normalised(np.where(from_db <= GRID_DB, GRID**-1.1, 0.0))


def _population(level_db: float, spread_db: float) -> FloatArray:
    """A binder's pairs; a few are faulty, and far louder."""
    return 0.998 * _bell(level_db, spread_db) + 0.002 * _tail(min(level_db + 10, GRID_DB[-1]))


def _noise_priors() -> FloatArray:
    priors = np.empty((NOISE_SOURCES, len(GRID)))
    priors[FLOOR] = 0.9 * _bell(3, 4) + 0.08 * _bell(0, 8) + 0.02 * _tail(12)
    priors[OUTSIDER] = 0.8 * _ABSENT + 0.2 * _bell(0, 7) + 0.005 * _tail(12)
    priors[FIRST_HUMP:] = 0.9 * _ABSENT + 0.07 * _bell(0, 5) + 0.03 * _tail(8)
    return _normalised(priors)


_ABSENT = _bell(-30, 3)
NOISE_PRIORS = _noise_priors()
# Once noise is known to have risen, it is likelier to be any one source than the prior of a quiet line says.
NEW_NOISE_PRIORS = np.tile(
    0.7 * _ABSENT + 0.3 * _normalised(np.where(GRID_DB > -5, GRID**-0.2, 0.0)), (NOISE_SOURCES, 1)
)

# The share of pairs that couple alike both ways.
_SYMMETRIES, _SYMMETRY_CHANCE = np.array([0.02, 0.5, 0.85, 0.98]), np.array([0.1, 0.1, 0.3, 0.5])
_BLUR = np.array([_bell(level_db, _ASYMMETRY_DB) for level_db in GRID_DB])
_TINY = 1e-200


class PairPriors:
    """The prior of each coupling, given the binder's other pairs and the same pair's other way.

    Attributes:
        likelihood: [receiver, transmitter, grid] what each receiver's own reports say of each coupling.
    """

    def __init__(self, shares_cable: BoolArray) -> None:
        self._shares_cable = shares_cable
        self.likelihood = np.ones((*shares_cable.shape, len(GRID)))
        self._population = _population(0.0, _SPREAD_DB)
        self._symmetry = float(_SYMMETRIES @ _SYMMETRY_CHANCE)

    def of(self, victim: int) -> FloatArray:
        """[N, grid] priors of the couplings into one receiver."""
        apart = (1 - _CHANCE_OF_WRONG_LENGTH) * _ABSENT + _CHANCE_OF_WRONG_LENGTH * self._population
        alone = np.where(self._shares_cable[victim, :, None], self._population, apart)
        other_way = self.likelihood[:, victim]
        unrelated = (alone * other_way).sum(axis=1, keepdims=True)
        return _normalised(
            alone * (self._symmetry * other_way @ _BLUR.T + (1 - self._symmetry) * unrelated + _TINY)
        )

    def learn(self, victims: Sequence[int]) -> None:
        """Move to the level, spread and symmetry of the couplings into these receivers.

        Level and spread take a step of expectation-maximisation. Maximising the likelihoods' product would
        overshoot, since couplings that are known only by their sum would each mend all of it.
        """
        posteriors = np.vstack(
            [_normalised(self.of(v) * self.likelihood[v])[self._shares_cable[v]] for v in victims]
        )
        pairs, total = len(posteriors) / 2, posteriors.sum(axis=0) / 2
        level_db = total @ GRID_DB / (pairs + _LEVEL_WEIGHT)
        variance = (total @ (GRID_DB - level_db) ** 2 + _SPREAD_WEIGHT * _SPREAD_DB**2) / (
            pairs + _SPREAD_WEIGHT
        )
        self._population = _population(level_db, np.sqrt(variance))

        first, second = np.nonzero(np.triu(self._shares_cable))
        one_way, other_way = self.likelihood[first, second], self.likelihood[second, first]
        tied = (one_way * (other_way @ _BLUR.T)) @ self._population
        untied = (one_way @ self._population) * (other_way @ self._population)
        fit = np.log(np.outer(_SYMMETRIES, tied) + np.outer(1 - _SYMMETRIES, untied) + _TINY).sum(axis=1)
        chance = _normalised(_SYMMETRY_CHANCE * np.exp(fit - fit.max()))
        self._symmetry = (self._symmetry + float(chance @ _SYMMETRIES)) / 2
