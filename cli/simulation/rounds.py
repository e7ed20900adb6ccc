"""The simulation itself: each round the noise moves, the lines report, and the node picks up its plan."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from pydantic import BaseModel

from api_schemas.active_plans import ActivePlan, PlanChange
from api_schemas.policies import PolicyRun
from cli.simulation.lines import SimulatedLines
from cli.simulation.node import Node
from dsm.types import FloatArray


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """`rounds` is 0 for no end. From `noise_round` on, if that is above 0, the lines hear `noise_mw` too."""

    rounds: int
    interval_s: float
    patience_s: float
    noise_round: int
    noise_mw: FloatArray


class Round(BaseModel):
    """Round 0 is the state before any report. All rates but the promised ones are the hidden cable's."""

    round: int
    noise_source_on: bool
    rollback: PlanChange | None
    policy_run: PolicyRun | None
    revision: int
    rate_bps: dict[str, float]
    promised_rate_bps: dict[str, float]
    baseline_rate_bps: dict[str, float]
    static_rate_bps: dict[str, float]


def simulate(node: Node, lines: SimulatedLines, schedule: Schedule) -> Iterator[Round]:
    revision = 0
    for number in range(schedule.rounds + 1) if schedule.rounds else count():
        run, rollback = None, None
        if number:
            time.sleep(schedule.interval_s if number > 1 else 0)
            lines.drift()
            if number == schedule.noise_round:
                lines.add_noise(schedule.noise_mw)
            # The service takes a report to be made under the active plan, which may just have changed.
            _pick_up(node, lines)
            run = node.send(lines.reports(), schedule.patience_s)
            rollback = node.rollback_since(revision)
        plan = _pick_up(node, lines)
        revision, (rate_bps, baseline_bps, static_bps) = plan.revision, lines.rates_bps()
        yield Round(
            round=number,
            noise_source_on=0 < schedule.noise_round <= number,
            rollback=rollback,
            policy_run=run,
            revision=revision,
            rate_bps=rate_bps,
            promised_rate_bps={line.id: line.rate_bps for line in plan.lines},
            baseline_rate_bps=baseline_bps,
            static_rate_bps=static_bps,
        )


def _pick_up(node: Node, lines: SimulatedLines) -> ActivePlan:
    plan = node.active_plan()
    lines.configure({line.id: line.planned_settings for line in plan.lines})
    return plan
