"""The simulation itself: each round the noise moves, the lines report, and the node picks up its masks."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from pydantic import BaseModel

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
    """Round 0 is the state before any report."""

    round: int
    noise_source_on: bool
    policy_run: PolicyRun | None
    revision: int
    rate_bps: dict[str, float]
    static_rate_bps: dict[str, float]


def simulate(node: Node, lines: SimulatedLines, schedule: Schedule) -> Iterator[Round]:
    for number in range(schedule.rounds + 1) if schedule.rounds else count():
        run = None
        if number:
            time.sleep(schedule.interval_s if number > 1 else 0)
            lines.drift()
            if number == schedule.noise_round:
                lines.add_noise(schedule.noise_mw)
            run = node.send(lines.reports(), schedule.patience_s)
        revision, masks = node.active_masks()
        yield Round(
            round=number,
            noise_source_on=0 < schedule.noise_round <= number,
            policy_run=run,
            revision=revision,
            rate_bps=lines.rates_bps(masks),
            static_rate_bps=lines.rates_bps({}),
        )
