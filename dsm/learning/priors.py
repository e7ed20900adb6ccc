"""Priors of the sources' strengths, as weights on one grid, and what a binder's own pairs say of them."""

from itertools import product

import numpy as np

from dsm.learning.model import FIRST_HUMP, FLOOR, NOISE_SOURCES, OUTSIDER
from dsm.types import BoolArray, FloatArray

GRID_DB = np.arange(-40.0, 76.0)
GRID = 10 ** (GRID_DB / 10)

_SPREAD_DB = 6.0
# How far a binder's median may lie from the typical one, and its spread from the usual one (as a logarithm).
_LEVEL_DOUBT_DB, _SPREAD_DOUBT = 6.0, 0.25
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

_KINDS = list(product(np.arange(-21.0, 21.1, 1.5), (2.5, 3.5, 4.5, 5.25, 6.0, 7.0, 8.0, 9.5)))
_KIND_PRIORS = np.array([0.998 * _bell(*kind) + 0.002 * _tail(kind[0] + 10) for kind in _KINDS])
_KIND_LOG_CHANCE = np.array(
    [
        -0.5 * (level / _LEVEL_DOUBT_DB) ** 2 - 0.5 * (np.log(spread / _SPREAD_DB) / _SPREAD_DOUBT) ** 2
        for level, spread in _KINDS
    ]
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
        self._population = 0.998 * _bell(0, _SPREAD_DB + 1) + 0.002 * _tail(10)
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

    def learn(self) -> None:
        """Move halfway to the level, spread and symmetry that the likelihoods favour."""
        first, second = np.nonzero(np.triu(self._shares_cable))
        one_way, other_way = self.likelihood[first, second], self.likelihood[second, first]
        tied = (one_way * (other_way @ _BLUR.T)) @ _KIND_PRIORS.T
        untied = (one_way @ _KIND_PRIORS.T) * (other_way @ _KIND_PRIORS.T)
        fit = np.array(
            [np.log(share * tied + (1 - share) * untied + _TINY).sum(axis=0) for share in _SYMMETRIES]
        )
        fit += _KIND_LOG_CHANCE + np.log(_SYMMETRY_CHANCE)[:, None]
        chance = np.exp(fit - fit.max())
        chance /= chance.sum()
        self._population = (self._population + chance.sum(axis=0) @ _KIND_PRIORS) / 2
        self._symmetry = (self._symmetry + float(chance.sum(axis=1) @ _SYMMETRIES)) / 2
