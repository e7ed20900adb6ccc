"""From what a user gave (a binder and reports, or a file) to a problem that is ready to plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from api_schemas.binders import BinderSpec, LineSpec
from api_schemas.crosstalk import DisturbedLine, LineAnchor
from api_schemas.plans import MaskRuleOverrides, ObjectiveSpec
from api_schemas.provenance import LineProvenance, Source
from dsm.errors import InputError
from dsm.learning.anchor import Anchor
from dsm.learning.binder import Earlier, Posterior, learn_binder
from dsm.learning.running import NO_PLAN, UNDATED, PastReport, RunningPlan
from dsm.masks.port import Node, Port
from dsm.parsing.archive import File, is_workbook, unpack
from dsm.parsing.text import decode
from dsm.plant.binder import Binder
from dsm.plant.build import LineOrigin
from dsm.plant.ports import problem_node
from dsm.plant.profiles import Profile
from dsm.problem_file import is_problem_file, read_problem
from dsm.reports import read_reports
from dsm.reports.readers.touchstone_sweep import is_touchstone
from dsm.reports.report import tone_ranges
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.types import BoolArray, Direction
from dsm.warning import Caution, Harm, gravest_first
from smc.inventory.binder_file import ChosenReport, load_binder_file
from smc.planning.learned import disturbed_lines
from smc.planning.objective import resolved_objective, stated_objective

_FAR_APART = timedelta(days=7)
_LOUDEST_SHOWN = 3


@dataclass(frozen=True, eq=False)
class PreparedProblem:
    """A problem with its ports, and what only a binder has: provenance and profiles."""

    node: Node
    warnings: list[str] = field(default_factory=list)
    provenance: list[LineProvenance] | None = None
    binder: Binder | None = None
    mask_overrides: MaskRuleOverrides | None = None
    posterior: Posterior | None = None
    crosstalk: list[DisturbedLine] = field(default_factory=list)

    @property
    def problem(self) -> Problem:
        return self.node.problem

    @property
    def profile(self) -> Profile | None:
        return None if self.binder is None else self.binder.profile

    @property
    def line_profiles(self) -> list[Profile | None]:
        if self.binder is None:
            return [None] * self.problem.line_count
        return [self.binder.profile_of(line) for line in self.binder.lines]

    def stated(self, spec: ObjectiveSpec) -> ObjectiveSpec:
        return stated_objective(spec, self.node, self.binder)

    def objective(self, spec: ObjectiveSpec) -> Objective:
        return resolved_objective(self.stated(spec), self.node)


@dataclass(frozen=True)
class History:
    """What is known beside the newest reports. By default no plan was ever active, and they are all there is.

    Attributes:
        plan_of_line: what the ports ran at each line's newest report; None if that is not known.
        earlier: an estimate to use, in place of estimating from the newest and the `older` reports.
    """

    plan_of_line: Mapping[str, RunningPlan | None] = field(default_factory=dict)
    older: Sequence[PastReport] = ()
    earlier: Earlier | None = None


def prepare_binder(
    spec: BinderSpec,
    direction: Direction,
    reports: Mapping[str, ChosenReport],
    profiles: Mapping[str, Profile] | None = None,
    history: History | None = None,
) -> PreparedProblem:
    """`profiles` holds the values that a stored job was given, in place of today's."""
    binder, history = spec.to_binder(profiles), history or History()
    newest = {
        line_id: PastReport(
            line_id, chosen.report, _aware(chosen.measured_at), history.plan_of_line.get(line_id, NO_PLAN)
        )
        for line_id, chosen in reports.items()
    }
    learned = learn_binder(binder, direction, newest, history.older, history.earlier)
    problem, crosstalk = learned.node.problem, disturbed_lines(learned)
    provenance = [
        _provenance(
            origin,
            problem,
            learned.node.ports[line],
            reports.get(origin.line.id),
            crosstalk[line] if crosstalk else None,
            learned.anchors.get(line),
        )
        for line, origin in enumerate(learned.origins)
    ]
    return PreparedProblem(
        node=learned.node,
        warnings=gravest_first(learned.warnings + _time_warnings(provenance)),
        provenance=provenance,
        binder=binder,
        mask_overrides=spec.mask_rules,
        posterior=learned.posterior,
        crosstalk=crosstalk,
    )


def prepare_problem(problem: Problem) -> PreparedProblem:
    return PreparedProblem(problem_node(problem))


def prepare_path(path: Path, direction: Direction | None = None) -> PreparedProblem:
    """A problem file, a Touchstone measurement, or a binder file with the files that it names.

    `direction` takes the place of a binder file's.
    """
    data = path.read_bytes()
    if is_problem_file(data) and not is_workbook(data):
        problem = read_problem(data)
        if direction not in (None, problem.direction):
            raise InputError(
                "direction", f"is {direction}, but this problem file is {problem.direction} only"
            )
        return prepare_problem(problem)
    if is_touchstone(decode(unpack([File(None, data)])[0].data, "file")):
        return _prepare_measurement(path.name, data, direction)
    warnings: list[str] = []
    try:
        binder, reports = load_binder_file(path, warnings.append, direction)
    except (InputError, ValidationError):
        _refuse_report(data)
        raise
    prepared = prepare_binder(binder, binder.direction, reports)
    return replace(prepared, warnings=gravest_first(warnings + prepared.warnings))


def _refuse_report(data: bytes) -> None:
    """A report given in place of its binder would get a list of missing fields, which is no help."""
    try:
        read_reports(data)
    except InputError:
        return
    raise InputError("file", "is a line report; name it as a line's `report` in a binder file, and give that")


def _prepare_measurement(file_name: str, data: bytes, direction: Direction | None) -> PreparedProblem:
    """Touchstone states no profile and no direction."""
    reports = {str(report.line): ChosenReport(report, file_name) for report in read_reports(data)}
    spec = BinderSpec(profile="vdsl2-17a", lines=[LineSpec(id=line_id) for line_id in reports])
    prepared = prepare_binder(spec, direction or "downstream", reports)
    assumed = spec.profile if direction else f"{spec.profile} downstream"
    warning = f"{assumed} is assumed; to choose, name this file under reports in a binder file"
    return replace(prepared, warnings=[Caution(warning, Harm.WRONG_RATES), *prepared.warnings])


def _aware(time: datetime | None) -> datetime:
    return UNDATED if time is None else time.replace(tzinfo=time.tzinfo or UTC)


def _provenance(
    origin: LineOrigin,
    problem: Problem,
    port: Port,
    chosen: ChosenReport | None,
    heard: DisturbedLine | None,
    anchor: Anchor | None,
) -> LineProvenance:
    return LineProvenance(
        id=origin.line.id,
        report_id=chosen and chosen.report_id,
        report_format=chosen and chosen.report.format,
        measured_at=chosen and chosen.measured_at,
        start_m=origin.line.start_m,
        length_m=origin.line.length_m,
        length="estimated" if origin.length_is_estimated else "stated",
        channel=_source(origin.has_hlog[origin.usable]),
        noise=_source(origin.has_qln[origin.usable]),
        crosstalk=_source(origin.has_crosstalk),
        measured_disturbers=origin.measured_disturbers,
        qln=origin.qln_assumption,
        measured_tones=tone_ranges(problem.tones[origin.usable & origin.has_hlog]),
        modelled_tones=tone_ranges(problem.tones[origin.usable & ~origin.has_hlog]),
        unused_tones=tone_ranges(np.intersect1d(problem.tones[~origin.usable], port.own_tones)),
        learned=heard and heard.model_copy(update={"disturbers": heard.disturbers[:_LOUDEST_SHOWN]}),
        anchor=None if anchor is None else LineAnchor.model_validate(anchor, from_attributes=True),
    )


def _source(is_measured: BoolArray) -> Source:
    return "modelled" if not is_measured.any() else "measured" if is_measured.all() else "partly_measured"


def _time_warnings(provenance: list[LineProvenance]) -> list[str]:
    times = sorted((_aware(line.measured_at), line.id) for line in provenance if line.measured_at)
    if not times or times[-1][0] - times[0][0] <= _FAR_APART:
        return []
    (oldest, oldest_id), (newest, newest_id) = times[0], times[-1]
    return [
        f"the reports are {(newest - oldest).days} days apart (line {oldest_id!r} on {oldest:%Y-%m-%d}, line "
        f"{newest_id!r} on {newest:%Y-%m-%d}), so they may not describe the same noise"
    ]
