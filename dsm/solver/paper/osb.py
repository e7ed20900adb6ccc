"""The best grid point of every tone: by exhaustive search (OSB), or branch and bound (BB-OSB and PBnB).

All three halve boxes of grid levels, depth first. They differ in the bound by which a box is dropped:

- OSB has none, and visits every point.
- BB-OSB lets each line choose its best power in the box while all others stay at their lowest.
- PBnB writes the objective as a concave function plus a convex one, each line's loss to interference, and
  replaces the convex part by its chord across the box. That error shrinks with the square of the box's size.
"""

from enum import IntEnum

import numpy as np

from dsm.jit import kernel
from dsm.solver.paper.grid import affordable_top, power_grid
from dsm.solver.paper.interleaving import TIE
from dsm.solver.paper.isb import ascend
from dsm.solver.paper.model import Candidates, ToneModel
from dsm.solver.paper.start import Start
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.types import FloatArray, IntArray

# A tone's search is put aside after this many boxes, so that a cancellation is seen.
_BOXES_PER_TURN = 20_000
_SLOTS = 12


class Bound(IntEnum):
    NONE = 0
    MONOTONE = 1
    CHORD = 2


class GridSearch:
    """Finds each tone's best point, and its ties: the best for each other set of transmitting lines."""

    def __init__(self, run: Run, settings: Settings, start: Start, *, bound: Bound) -> None:
        assert settings.grid_step_db is not None
        self._run, self._model, self._bound, self._step_db = run, start.model, bound, settings.grid_step_db
        self._ratio = power_grid(start.model, self._step_db).ratio
        self._tie = 0.0 if settings.interleaving == "off" else TIE
        alone = np.eye(run.problem.line_count, dtype=bool)[start.model.order[:_SLOTS]]
        self._starts_mw = [np.where(on, start.model.highest_mw, start.model.lowest_mw) for on in alone]

    def __call__(self, price: FloatArray) -> Candidates:
        model, top = self._model, affordable_top(self._model, price, self._step_db)
        tones, lines = top.shape
        boxes = np.zeros((tones, int(np.ceil(np.log2(top + 1)).sum(axis=1).max()) + 2, 2, lines), np.int64)
        boxes[:, 0, 1] = top
        open_boxes = np.ones(tones, np.int64)
        found = self._local_optima(price, top)
        state = model, price, self._ratio, int(self._bound), self._tie, boxes, open_boxes, *found
        while (unfinished := np.flatnonzero(open_boxes)).size:
            self._run.map_ranges(
                lambda first, end: _search(*state, unfinished[first:end]),
                len(unfinished),
                _BOXES_PER_TURN * 30 * lines,
            )
        used = np.flatnonzero((found.value_bps > -np.inf).any(axis=0))
        self._starts_mw = [found.power_mw[:, slot] for slot in used]
        return found

    def _local_optima(self, price: FloatArray, top: IntArray) -> Candidates:
        """The earlier solutions, followed to these prices by ISB among the lines that transmit in each.

        They set a bar to prune with, and let interleaving see the solutions that are not quite tied.
        """
        tones, lines = top.shape
        found = Candidates(np.zeros((tones, _SLOTS, lines)), np.full((tones, _SLOTS), -np.inf))
        for start_mw in self._starts_mw:
            own_top = np.where(start_mw > self._model.lowest_mw, top, 0)
            points_mw = ascend(self._run, self._model, price, self._ratio, own_top, start_mw)
            _keep_all(points_mw, self._model.tone_values_bps(points_mw, price), self._model.lowest_mw, *found)
        return found


@kernel
def _search(
    model: ToneModel,
    price: FloatArray,
    ratio: FloatArray,
    bound: int,
    tie: float,
    boxes: IntArray,
    open_boxes: IntArray,
    power: FloatArray,
    value: FloatArray,
    tones: IntArray,
) -> None:
    lines = len(price)
    coupling, noise, worth = model.coupling, model.noise_mw, model.worth_bps
    lowest, highest, max_snr, prox = model.lowest_mw, model.highest_mw, model.max_snr, model.prox
    low, high, least, slope = np.empty(lines), np.empty(lines), np.empty(lines), np.zeros(lines)
    for k in tones:
        best, depth = np.argmax(value[k]), open_boxes[k]
        for _ in range(_BOXES_PER_TURN):
            if depth == 0:
                break
            depth -= 1
            widest, width, window = 0, 0, 0.0
            for n in range(lines):
                first, last = boxes[k, depth, 0, n], boxes[k, depth, 1, n]
                low[n] = min(max(noise[k, n] * (ratio[k, first] - 1), lowest[k, n]), highest[k, n])
                high[n] = min(max(noise[k, n] * (ratio[k, last] - 1), lowest[k, n]), highest[k, n])
                if last - first > width and high[n] > low[n]:
                    widest, width = n, last - first
                # A tie counts only where other lines transmit than at the best point.
                if low[n] == lowest[k, n] if power[k, best, n] > lowest[k, n] else high[n] > lowest[k, n]:
                    window = tie

            if width == 0 or bound != Bound.NONE:
                for m in range(lines):
                    least[m], spread = noise[k, m], 0.0
                    for n in range(lines):
                        least[m] += coupling[k, n, m] * low[n]
                        spread += coupling[k, n, m] * (high[n] - low[n])
                    # The chord is flattest at the victim's lowest power. At the bit cap it may lose nothing.
                    slope[m] = 0.0
                    if bound == Bound.CHORD and spread * low[m] > 0 and high[m] <= max_snr * least[m]:
                        lost = np.log1p(low[m] * spread / (least[m] * (least[m] + spread + low[m])))
                        slope[m] = worth[m] * lost / spread
                ceiling = 0.0
                for n in range(lines):
                    harm = 0.0
                    for m in range(lines):
                        harm += coupling[k, n, m] * slope[m]
                    own = min(worth[n] / (price[n] + harm + 1e-300) - least[n], max_snr * least[n])
                    own = min(max(own, low[n]), high[n])
                    ceiling += worth[n] * np.log1p(min(own / least[n], max_snr))
                    ceiling -= price[n] * own + harm * (own - low[n]) + prox / 2 * low[n] ** 2
                if ceiling <= value[k, best] - window * abs(value[k, best]):
                    continue
                if width == 0:
                    _keep(low, ceiling, lowest[k], power[k], value[k])
                    best = np.argmax(value[k])
                    continue

            middle = boxes[k, depth, 0, widest] + width // 2
            for n in range(lines):
                boxes[k, depth + 1, 0, n] = boxes[k, depth, 0, n]
                boxes[k, depth + 1, 1, n] = boxes[k, depth, 1, n]
            boxes[k, depth, 1, widest], boxes[k, depth + 1, 0, widest] = middle, middle + 1
            depth += 2
        open_boxes[k] = depth


@kernel
def _keep_all(
    points: FloatArray, found: FloatArray, lowest: FloatArray, power: FloatArray, value: FloatArray
) -> None:
    for k in range(len(points)):
        _keep(points[k], found[k], lowest[k], power[k], value[k])


@kernel
def _keep(point: FloatArray, found: float, lowest: FloatArray, power: FloatArray, value: FloatArray) -> None:
    """Let a point compete with the one that has the same lines transmitting, or else with the worst."""
    rival = 0
    for slot in range(len(value)):
        alike = value[slot] > -np.inf
        for n in range(len(point)):
            alike &= (point[n] > lowest[n]) == (power[slot, n] > lowest[n])
        if alike or value[slot] < value[rival]:
            rival = slot
        if alike:
            break
    if found > value[rival]:
        value[rival] = found
        for n in range(len(point)):
            power[rival, n] = point[n]
