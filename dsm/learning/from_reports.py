"""The public way from a binder and its reports to a problem."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, timedelta
from typing import get_args

from dsm.errors import InputError
from dsm.learning.binder import learn_binder
from dsm.learning.running import UNDATED, PastReport
from dsm.plant.binder import Binder, Line
from dsm.plant.cables import Section, find_cable
from dsm.plant.profiles import find_profile
from dsm.reports.report import Report
from dsm.solver.problem import Problem
from dsm.types import Direction


def binder_problem(
    length_m: Mapping[str, float | None],
    reports: Mapping[str, Report | Sequence[Report]],
    *,
    direction: Direction,
    profile: str = "vdsl2-17a",
    cable: str = "24awg",
    start_m: Mapping[str, float] | None = None,
    learn_crosstalk: bool = True,
    anchor_to_modems: bool = True,
    on_warning: Callable[[str], object] | None = None,
) -> Problem:
    """The problem of the lines that share a cable, as their reports show it.

    Args:
        length_m: by line id, in the problem's order. None is estimated from the line's report.
        reports: by line id, one or several, oldest first. The ports are taken to have run their baseline, or
            what a report states. A line may have none.
        start_m: by line id, how far from the exchange a cabinet feeds it.
        learn_crosstalk: estimate couplings and noise where the reports hold evidence; else the worst case.
        anchor_to_modems: set each line's gap by the rate, margin and power that its modem states.
        on_warning: is told what was assumed, and what is odd in the reports.

    Raises:
        InputError: a name is unknown, a length is not plausible, or a report does not fit the profile.
    """
    if direction not in get_args(Direction):
        raise InputError("direction", f"must be 'upstream' or 'downstream', not {direction!r}")
    if not length_m:
        raise InputError("length_m", "names no line")
    for field, named in ("reports", reports), ("start_m", start_m or {}):
        for line_id in named.keys() - length_m.keys():
            raise InputError(field, f"there is no line {line_id!r} in length_m")
    cable = find_cable(cable).name
    lines = [
        _line(line_id, own_m, (start_m or {}).get(line_id, 0.0), cable) for line_id, own_m in length_m.items()
    ]
    binder = Binder(
        profile=find_profile(profile),
        lines=lines,
        learn_crosstalk=learn_crosstalk,
        anchor_to_modems=anchor_to_modems,
    )
    histories = [
        _history(line_id, [own] if isinstance(own, Report) else own) for line_id, own in reports.items()
    ]
    newest = {history[-1].line_id: history[-1] for history in histories if history}
    learned = learn_binder(
        binder, direction, newest, [past for history in histories for past in history[:-1]]
    )
    for warning in learned.warnings if on_warning else ():
        on_warning(warning)  # type: ignore[misc]
    return learned.node.problem


def _line(line_id: str, length_m: float | None, start_m: float, cable: str) -> Line:
    for field, value, least in ("length_m", length_m, 1), ("start_m", start_m, 0):
        if value is not None and not least <= value <= 20_000:
            raise InputError(field, f"line {line_id!r} must have {least} to 20000 m, not {value}")
    sections = [] if length_m is None else [Section(cable, length_m)]
    return Line(id=line_id, cable=cable, sections=sections, start_m=start_m)


def _history(line_id: str, reports: Sequence[Report]) -> list[PastReport]:
    """By their own times if all have one."""
    times = [
        each.measured_at.replace(tzinfo=each.measured_at.tzinfo or UTC)
        for each in reports
        if each.measured_at
    ]
    if len(times) < len(reports):
        times = [UNDATED - timedelta(minutes=age) for age in range(len(reports))][::-1]
    return sorted(map(PastReport, [line_id] * len(reports), reports, times), key=lambda past: past.at)
