"""The candidates that each tone may choose from.

A candidate is a local optimum of the per-tone problem (8). It takes the rows below, each group with one row a
line. Within a tone, candidates are sorted by falling score; unused slots score `EMPTY`.
"""

from typing import NamedTuple

import numpy as np

from dsm.solver.auto.channel import aligned_empty
from dsm.types import Float32Array, IntArray

POWER = 0
NATS = 1
INTERFERENCE = 2
# A line at the bit cap answers more interference with more power, and loses no rate. This is what that
# costs, per unit of interference; for other lines it is `UNCAPPED`.
CAP_COST = 3
GROUPS = 4

UNCAPPED = 2.0**100
EMPTY = -1e30


class Pool(NamedTuple):
    rows: Float32Array  # [block, slot, group·lines + line, lane]
    score: Float32Array  # [block, slot, lane]: weight·nats − price·power
    used: IntArray  # [block]: slots that any lane uses


def empty_pool(blocks: int, slots: int, lines: int) -> Pool:
    return Pool(
        aligned_empty(blocks, slots, GROUPS * lines), aligned_empty(blocks, slots), np.zeros(blocks, int)
    )


def group(rows: Float32Array, index: int) -> Float32Array:
    """One group of [..., row, lane] as [..., line, lane]."""
    lines = rows.shape[-2] // GROUPS
    return rows[..., index * lines : (index + 1) * lines, :]
