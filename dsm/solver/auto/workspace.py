"""What both stages of `auto` work on, and how their candidates become feasible spectra."""

from dsm.solver.auto.channel import aligned_empty, build_channel, from_blocks, to_blocks
from dsm.solver.auto.pool import CAP_COST, POWER, UNCAPPED, group
from dsm.solver.auto.rate_subproblem import RateSubproblem
from dsm.solver.auto.rounding import interleave
from dsm.solver.auto.search import SLOTS, Candidates
from dsm.solver.auto.trust_region import PoolResponse, TrustRegion
from dsm.solver.auto.units import Units
from dsm.solver.run import Run
from dsm.solver.solution import Multipliers, WarmStart
from dsm.solver.static import static_spectra
from dsm.types import Float32Array, FloatArray

# On a large binder, a tone's candidates differ in about this many lines. It scales the temperature.
_CONTESTING_LINES = 8
# Lines within this share of their budgets are scaled on to them. Further out that costs more than it gains.
_NEAR_BUDGET = 0.05
# Lifts a float32 power that is meant to sit at its limit back on to it.
_ONTO_LIMIT = 1 + 3e-7


class Workspace:
    """`many` starts with the warm start's spectra or flat ones, which are also the run's first offer."""

    def __init__(self, run: Run, warm: WarmStart | None = None) -> None:
        self.run, self.problem, self.warm_start = run, run.problem, warm
        self.units = Units(self.problem)
        self.channel = build_channel(run, self.units.power_mw)
        self.many = Candidates(run, self.channel, SLOTS)
        self.single = Candidates(run, self.channel, 1)
        self._probe = Candidates(run, self.channel, 1)
        self._latest: PoolResponse | None = None
        start_mw = static_spectra(self.problem) if warm is None else self.problem.within_limits(warm.power_mw)
        nats = self.many.seed(to_blocks(start_mw / self.units.power_mw))
        self.rates = RateSubproblem(run.goal, self.units, nats)
        self.rule = TrustRegion(self.channel, self.units, self.rates)
        self.size = max(float(self.rates.start_weight @ nats), 1e-30)
        run.offer(start_mw, None if self.rates.has_floors else nats * self.units.rate_bps)

    @property
    def size_bps(self) -> float:
        """The objective's magnitude in the dual value's unit. Tolerances are shares of it."""
        return self.size * self.units.value_bps

    @property
    def contested(self) -> float:
        """The value that a mean tone's candidates compete for."""
        return self.size / self.problem.tone_count * min(_CONTESTING_LINES / self.problem.line_count, 1.0)

    def respond(self, pooled: Candidates, multipliers: Multipliers, temperature: float = 1.0) -> PoolResponse:
        """The smoothed dual over these candidates, at this share of the contested value."""
        self._latest = self.rule.step(pooled.pool, pooled.share, multipliers, temperature * self.contested)
        self.size = self._latest.size
        return self._latest

    def rounded(self, response: PoolResponse, start: float = 0.0) -> Float32Array:
        """[block, row, lane] one candidate a tone, interleaved from the share `start` of the band onwards."""
        blocks, _, rows, _ = response.pool.rows.shape
        chosen = aligned_empty(blocks, rows)
        offset = int(start * blocks)
        interleave(response.pool, response.share, response.step, response.penalty, offset, chosen)
        return chosen

    def offer(self, rows: Float32Array) -> float:
        """Offer one candidate a tone to the run, and return by what share that improved its best plan."""
        before, power_mw = self.run.best, self.feasible_mw(rows)
        if self.rates.has_floors:
            self.run.offer(power_mw)  # whether a target is met is decided in float64
        else:
            nats = self._probe.seed(to_blocks(power_mw / self.units.power_mw))
            self.run.offer(power_mw, nats * self.units.rate_bps)
        assert before is not None and self.run.best is not None
        pairs = zip(before.merit, self.run.best.merit, strict=True)
        return max((new - old) / (abs(old) + 1e-30) for old, new in pairs)

    def offer_latest(self) -> None:
        """Safe to call once the run has been told to stop."""
        if self._latest is not None:
            self.run.offer(self.feasible_mw(self.rounded(self._latest)))

    def feasible_mw(self, rows: Float32Array) -> FloatArray:
        """Lines near their budgets are moved on to them, on tones where power is worth its price."""
        power = group(rows, POWER)
        is_free = (power < self.channel.highest) & (group(rows, CAP_COST) == UNCAPPED)
        movable = (power - self.channel.lowest) * is_free
        slack = self.units.budget - power.sum(axis=0, dtype=float).sum(axis=1)
        change = slack / (movable.sum(axis=0, dtype=float).sum(axis=1) + 1e-30)
        # With rate targets no line is raised, since its crosstalk could break another's.
        most_raised = 0.0 if self.rates.has_floors else _NEAR_BUDGET
        is_near = self.units.has_budget & (change > -_NEAR_BUDGET) & (change < most_raised)
        by_tone = from_blocks(power + movable * (change * is_near)[:, None], self.problem.tone_count)
        return self.problem.within_limits(by_tone * (self.units.power_mw * _ONTO_LIMIT))
