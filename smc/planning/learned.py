"""What was learned of a binder, in its wire form."""

import math

import numpy as np

from api_schemas.crosstalk import DisturbedLine, Disturber
from dsm.learning.binder import LearnedBinder


def disturbed_lines(learned: LearnedBinder) -> list[DisturbedLine]:
    if (table := learned.disturbers) is None or learned.posterior is None:
        return []
    line_ids = learned.node.problem.line_ids
    return [
        DisturbedLine(
            id=line_id,
            has_evidence=learned.posterior.estimate.has_evidence[line],
            noise_share=round(table.noise_share[line], 4),
            disturbers=[
                Disturber(
                    id=line_ids[other],
                    share=round(table.share[line, other], 4),
                    level_db=_decibels(table.level_db[line, other]),
                    level_sd_db=_decibels(table.level_sd_db[line, other]),
                )
                for other in np.argsort(-table.share[line], kind="stable").tolist()
                if other != line
            ],
        )
        for line, line_id in enumerate(line_ids)
    ]


def _decibels(value: float) -> float | None:
    return None if math.isnan(value) else round(value, 1)
