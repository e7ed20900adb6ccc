"""What every port was sending when each report was made. Getting this wrong is worse than not learning.

A line sent its own reported PSD if there is one. Otherwise it sent what its port makes of the plan that was
active, or of none, turned down to the total power that its modem states.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from dsm.learning.observation import Observation, Spectra
from dsm.masks.mask import to_mw
from dsm.masks.port import Node, transmit_mw, under_ceiling
from dsm.masks.settings import UNTOUCHED, PortSettings
from dsm.plant.binder import Binder, Line
from dsm.reports.report import ModemStatus, Report, on_tones
from dsm.types import FloatArray

# A line that reports at other times, and not this near to its neighbours, may have been down.
_ONE_POLL_S = 26 * 3600
UNDATED = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, eq=False)
class RunningPlan:
    """Settings by line id; a line that is left out ran its baseline. Reports under one plan share one."""

    settings: Mapping[str, PortSettings] = field(default_factory=dict)

    def power_mw(self, node: Node) -> FloatArray:
        """[K, N]"""
        return transmit_mw(node.ports, [self.settings.get(each, UNTOUCHED) for each in node.problem.line_ids])


NO_PLAN = RunningPlan()


@dataclass(frozen=True, eq=False)
class PastReport:
    """`plan` is None if it is no longer known what the ports ran."""

    line_id: str
    report: Report
    at: datetime = UNDATED
    plan: RunningPlan | None = NO_PLAN


def observations(binder: Binder, node: Node, history: Sequence[PastReport]) -> list[Observation]:
    """One for each report whose plan is known. Of two with one time, the later in `history` is the newer."""
    problem, known = node.problem, [past for past in history if past.plan is not None]
    line_of = {line.id: index for index, line in enumerate(binder.lines)}
    # A poll holds each line's n-th newest report under one plan.
    polls: dict[tuple[RunningPlan | None, int], list[PastReport]] = defaultdict(list)
    counts: Counter[tuple[RunningPlan | None, str]] = Counter()
    for past in sorted(known, key=lambda past: past.at)[::-1]:
        polls[past.plan, counts[past.plan, past.line_id]].append(past)
        counts[past.plan, past.line_id] += 1
    planned_mw = {plan: plan.power_mw(node) for plan in dict.fromkeys(past.plan for past in known) if plan}
    times_s, lines = (
        np.array([(past.at.timestamp(), line_of[past.line_id]) for past in history]).reshape(-1, 2).T
    )
    found: dict[PastReport, Observation] = {}
    for (plan, _), poll in polls.items():
        assert plan is not None
        sent_mw, shared = planned_mw[plan].copy(), dict[bytes, Spectra]()
        for past in poll:
            line, status = line_of[past.line_id], past.report.status[problem.direction]
            sent_mw[:, line] = as_stated(node, sent_mw[:, line], status)
            is_near = np.abs(times_s - past.at.timestamp()) <= _ONE_POLL_S
            maybe_down = np.isin(np.arange(problem.line_count), np.setdiff1d(lines, lines[is_near]))
            spectra = shared.setdefault(maybe_down.tobytes(), Spectra(sent_mw, maybe_down))
            found[past] = _observation(node, past, spectra, binder.lines[line])
    return [found[past] for past in known]


def as_stated(node: Node, planned_mw: FloatArray, status: ModemStatus) -> FloatArray:
    """[K] what a port sent, from what it should have sent and what its modem states."""
    problem = node.problem
    if status.psd_dbm_hz is not None:
        stated_mw = to_mw(on_tones(status.psd_dbm_hz, problem.tones), problem.tone_spacing_hz)
        if np.isfinite(stated_mw).any():
            return np.where(np.isfinite(stated_mw), stated_mw, planned_mw)
    return (
        planned_mw if status.power_dbm is None else under_ceiling(planned_mw, 10 ** (status.power_dbm / 10))
    )


def _observation(node: Node, past: PastReport, spectra: Spectra, line: Line) -> Observation:
    report, direction = past.report, node.problem.direction
    source = report.measurements().get(direction) or report.status[direction]
    tables = {name: getattr(source, name, None) for name in ("hlog_db", "snr_db", "qln_dbm_hz")}
    stated = line.qln_includes_crosstalk
    includes = report.qln_includes_crosstalk if stated is None else stated
    return Observation(
        line_id=past.line_id,
        at=past.at,
        spectra=spectra,
        # QLN is measured before vectoring starts, so it is then no more than a ceiling on the noise.
        qln_includes_crosstalk=None if includes and line.vector_group else includes,
        **{
            name: None if table is None else on_tones(table, node.problem.tones)
            for name, table in tables.items()
        },
    )
