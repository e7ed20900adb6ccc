"""Anchors each line to its modem: the SNR gap at which the model gives the rate that the modem states.

A modem's coding, framing and margin are its own, so no one gap fits all. With S and I the [K] signal and
interference under the spectra that were running, the correction c in dB solves

    symbol rate · Σ min(log2(1 + S / (Γ·10^(c/10)·I)), most bits) = attainable rate.

This is calibration and not prediction. It also stands in for a direction that has no Hlog. Where crosstalk is
only the worst case, a modem that beats the model lowers that first: a smaller gap would still flatter the
line after a plan has taken the crosstalk away.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsm.learning.running import PastReport, RunningPlan, as_stated
from dsm.masks.port import Node
from dsm.plant.binder import MARGIN_IN_GAP_DB
from dsm.plant.build import LineOrigin
from dsm.reports.report import ModemStatus
from dsm.solver.problem import Problem
from dsm.types import FloatArray
from dsm.warning import Harm, LineNote

# No modem beats the usual gap by more than the first; taking more would promise rates that no plan brings.
# Beyond the second, something other than the modem is wrong.
_BEST_MODEM_DB, _WORST_MODEM_DB = -4.0, 8.0
# Without Hlog, the correction also holds what the model gets wrong of the cable and the back-off.
_BEST_STAND_IN_DB = -12.0
_MOST_CORRECTION_DB, _QUIETEST_CABLE_DB = 45.0, -20.0
_BISECTIONS = 24


@dataclass(frozen=True, kw_only=True)
class Anchor:
    """One line's correction, which is added to its gap.

    Attributes:
        margin_db, power_db: the parts that the modem's target margin and lower power explain.
        crosstalk_db: added to the modelled crosstalk into the line.
        stated_rate_bps: the attainable rate, or else the actual one; None if only a target margin is stated.
        model_rate_bps: what the model gave for that before.
    """

    correction_db: float
    margin_db: float
    power_db: float = 0.0
    crosstalk_db: float = 0.0
    stated_rate_bps: float | None = None
    model_rate_bps: float | None = None
    is_plausible: bool = True


def anchor_lines(
    node: Node, origins: Sequence[LineOrigin], newest: Mapping[str, PastReport], *, is_learned: bool
) -> dict[int, Anchor]:
    """For the lines whose newest report states a rate or a target margin."""
    problem, anchors = node.problem, {}
    running: dict[RunningPlan, tuple[FloatArray, FloatArray]] = {}
    for index, origin in enumerate(origins):
        if (past := newest.get(origin.line.id)) is None or past.plan is None:
            continue
        if not (status := past.report.status[problem.direction]).figures():
            continue
        if past.plan not in running:
            power_mw = past.plan.power_mw(node)
            running[past.plan] = power_mw, problem.interference_mw(power_mw) - problem.noise_mw
        planned_mw, crosstalk_mw = (table[:, index] for table in running[past.plan])
        link = _Link(problem, index, as_stated(node, planned_mw, status), crosstalk_mw)
        is_worst_case = not (is_learned or origin.has_crosstalk.any()) and bool(crosstalk_mw.any())
        if (anchor := _anchor(link, planned_mw, origin, status, is_worst_case)) is not None:
            anchors[index] = anchor
    return anchors


def anchored(problem: Problem, anchors: Mapping[int, Anchor]) -> Problem:
    if not anchors:
        return problem
    margin_db = np.zeros(problem.line_count) + (
        0 if problem.extra_margin_db is None else problem.extra_margin_db
    )
    gain = problem.gain.copy() if any(anchor.crosstalk_db for anchor in anchors.values()) else problem.gain
    for line, anchor in anchors.items():
        margin_db[line] += anchor.correction_db
        if anchor.crosstalk_db:
            gain[:, line, np.arange(problem.line_count) != line] *= 10 ** (anchor.crosstalk_db / 10)
    return replace(problem, gain=gain, extra_margin_db=np.clip(margin_db, -60, 60))


def anchor_note(anchor: Anchor, origin: LineOrigin) -> LineNote | None:
    if anchor.is_plausible or anchor.stated_rate_bps is None or anchor.model_rate_bps is None:
        return None
    advice = "check the report, the profile and any rate limit of the port"
    pattern = (
        "its modem states {} where the model gives {}, which neither margin nor power explains; its gap is "
        "moved by {}; " + (advice if origin.has_hlog.any() else "without Hlog, a gain on it is a guess")
    )
    values = (
        f"{anchor.stated_rate_bps / 1e6:.2f} Mbit/s",
        f"{anchor.model_rate_bps / 1e6:.2f}",
        f"{anchor.correction_db:+.1f} dB",
    )
    return LineNote(Harm.WRONG_RATES, pattern, values, abs(anchor.correction_db))


@dataclass(frozen=True, eq=False)
class _Link:
    """One line with what it sent and the crosstalk that it heard, both [K]."""

    problem: Problem
    line: int
    sent_mw: FloatArray
    crosstalk_mw: FloatArray

    def rate_bps(self, gap_db: float, crosstalk_db: float = 0.0) -> float:
        """With these changes to its gap and its crosstalk."""
        problem, line = self.problem, self.line
        heard_mw = problem.noise_mw[:, line] + self.crosstalk_mw * 10 ** (crosstalk_db / 10)
        snr = problem.direct_gain[:, line] * self.sent_mw / heard_mw / problem.gap[line] / 10 ** (gap_db / 10)
        return problem.symbol_rate_hz * float(problem.loaded_bits(snr).sum())


def _anchor(
    stated: _Link, planned_mw: FloatArray, origin: LineOrigin, status: ModemStatus, is_worst_case: bool
) -> Anchor | None:
    own_margin_db = origin.line.noise_margin_db
    target_db = own_margin_db if status.target_margin_db is None else status.target_margin_db
    # A margin that the binder states for the line is the one to plan for.
    margin_db = target_db - own_margin_db if own_margin_db == MARGIN_IN_GAP_DB else 0.0
    rate_bps, at_db = status.attainable_rate_bps or 0.0, target_db - own_margin_db
    if not rate_bps and status.snr_margin_db is not None:
        rate_bps, at_db = status.actual_rate_bps or 0.0, status.snr_margin_db - own_margin_db
    if not rate_bps or not planned_mw.any():
        return Anchor(correction_db=margin_db, margin_db=margin_db) if margin_db else None

    planned, crosstalk_db = replace(stated, sent_mw=planned_mw), 0.0
    model_bps = planned.rate_bps(at_db)
    if is_worst_case and stated.rate_bps(at_db) < rate_bps:
        crosstalk_db = _highest(lambda db: stated.rate_bps(at_db, db) >= rate_bps, _QUIETEST_CABLE_DB, 0.0)

    def correction_db(link: _Link) -> float:
        # Lines at the bit cap fit many gaps. Then the usual one stands.
        if abs(link.rate_bps(at_db, crosstalk_db) / rate_bps - 1) < 1e-3:
            return 0.0
        most_db = _MOST_CORRECTION_DB
        return _highest(lambda db: link.rate_bps(at_db + db, crosstalk_db) >= rate_bps, -most_db, most_db)

    modem_db = correction_db(stated)
    power_db = correction_db(planned) - modem_db
    best_db = _BEST_MODEM_DB if origin.has_hlog.any() else _BEST_STAND_IN_DB
    return Anchor(
        correction_db=margin_db + max(power_db + modem_db, best_db),
        margin_db=margin_db,
        power_db=power_db,
        crosstalk_db=crosstalk_db,
        stated_rate_bps=rate_bps,
        model_rate_bps=model_bps,
        is_plausible=_BEST_MODEM_DB <= modem_db <= _WORST_MODEM_DB,
    )


def _highest(is_enough: Callable[[float], bool], low_db: float, high_db: float) -> float:
    for _ in range(_BISECTIONS):
        middle_db = (low_db + high_db) / 2
        low_db, high_db = (middle_db, high_db) if is_enough(middle_db) else (low_db, middle_db)
    return low_db
