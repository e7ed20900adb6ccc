"""Tunes the settings of a port that have few parameters: upstream back-off and the carrier mask.

Pattern search by block coordinate ascent on the augmented Lagrangian L(b, P). For one line at a time, a knob
proposes T settings; the port's model turns them into [T, S] mW on the sampled tones, and the best by L stays.
Plans are ranked by `Goal.merit` on their exact rates.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dsm.masks.fit.lagrangian import AugmentedLagrangian
from dsm.masks.fit.sampled_rates import SampledRates
from dsm.masks.fit.sampling import run_centres, run_starts, sample_binder
from dsm.masks.port import Node, Plan, Port, under_ceiling
from dsm.masks.settings import PortSettings
from dsm.solver.objective import Goal
from dsm.types import FloatArray, IntArray

_SAMPLES = 192
# Each sweep's step in dB, on the sample and then on every tone. More sweeps cost time in proportion.
_ASCENT_STEPS_DB = (3.0, 1.5, 0.75, 3.0, 1.0, 0.5, 2.0, 0.75, 0.4, 1.0, 0.5, 0.25) * 2
_FINISHING_STEPS_DB = (0.3, 0.15, 0.08, 0.2, 0.1, 0.05, 0.03) * 3
# The penalty parameter's growth a sweep, and its most. Fast growth meets floors sooner, but ends trading.
_ASCENT_PENALTY, _FINISHING_PENALTY = (1.15, 200), (1.4, 2000)
# A stage ends when this many sweeps gain less than this share.
_PATIENCE, _LEAST_GAIN = 3, 5e-5


class Turn(NamedTuple):
    """What a knob sees on one line's turn. Sample i stands for the tones from index `starts[i]` on."""

    line: int
    port: Port
    starts: IntArray
    rates: SampledRates
    lagrangian: AugmentedLagrangian
    step_db: float
    cap_bits: float


class Proposals(NamedTuple):
    """[T, S] mW that T settings allow before the budget, and the settings by their index."""

    allowed_mw: FloatArray
    settings: Callable[[int], PortSettings]


# Called with the line's settings anew for each batch, which may have changed by the last.
Proposer = Callable[[Turn, Callable[[], PortSettings]], Iterator[Proposals]]


class Tuner:
    """`checkpoint` is called between moves, and may raise; `best` then still holds a plan."""

    def __init__(
        self,
        node: Node,
        goal: Goal,
        start: Sequence[PortSettings],
        proposers: Mapping[int, Sequence[Proposer]],
        checkpoint: Callable[[], None],
    ) -> None:
        self._node, self._goal, self._proposers, self._checkpoint = node, goal, proposers, checkpoint
        self._settings = list(start)
        self.best = node.run(start)

    def optimise(self, lagrangian: AugmentedLagrangian) -> None:
        problem = self._node.problem
        starts = run_starts(problem, _SAMPLES)
        lagrangian = self._ascend(starts, lagrangian, _ASCENT_STEPS_DB, _ASCENT_PENALTY)
        if lagrangian.multiplier.any() or self._goal.has_caps:
            # A sample misjudges rates by too much to hold a minimum, or a cap.
            self._ascend(
                np.arange(problem.tone_count + 1), lagrangian, _FINISHING_STEPS_DB, _FINISHING_PENALTY
            )

    def _ascend(
        self,
        starts: IntArray,
        lagrangian: AugmentedLagrangian,
        steps_db: Sequence[float],
        penalty: tuple[float, float],
    ) -> AugmentedLagrangian:
        node, is_exact = self._node, len(starts) > self._node.problem.tone_count
        sample = sample_binder(node.problem, starts, exact_bits=is_exact)
        rates, gains = SampledRates(sample, node.run(self._settings).power_mw[run_centres(starts)]), []
        cap_bits = self._goal.cap_bps / node.problem.symbol_rate_hz
        for step_db in steps_db:
            gain = 0.0
            for line in self._proposers:
                self._checkpoint()
                turn = Turn(line, node.ports[line], starts, rates, lagrangian, step_db, cap_bits[line])
                gain += self._move(turn)
            bits = rates.bits()
            gains.append(gain / lagrangian.size(bits))
            lagrangian = lagrangian.updated(bits, *penalty)
            if is_exact:
                self._evaluate()
            is_met = self._merit(self.best)[0] == 0 if is_exact else lagrangian.is_met(bits)
            if is_met and len(gains) >= _PATIENCE and sum(gains[-_PATIENCE:]) < _LEAST_GAIN:
                break
        self._evaluate()
        return lagrangian

    def _move(self, turn: Turn) -> float:
        line, rates, gain = turn.line, turn.rates, 0.0
        budget_mw, width = turn.port.capped_budget_mw(self._settings[line]), rates.sample.width.astype(float)
        for propose in self._proposers[line]:
            for proposals in propose(turn, lambda: self._settings[line]):
                trial_mw = np.vstack(
                    [rates.power_mw[line], under_ceiling(proposals.allowed_mw, budget_mw, width)]
                )
                values = turn.lagrangian.value(*rates.whole_trials(line, trial_mw))
                if best := int(values.argmax()):
                    self._settings[line] = proposals.settings(best - 1)
                    rates.set_power(line, trial_mw[best])
                    gain += values[best] - values[0]
        return gain

    def _evaluate(self) -> None:
        self.best = max(self.best, self._node.run(self._settings), key=self._merit)

    def _merit(self, plan: Plan) -> tuple[float, float]:
        return plan.merit(self._goal)
