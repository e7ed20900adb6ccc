"""From a binder and its reports over time to the problem of the cable that is in the ground."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsm.learning.anchor import Anchor, anchor_lines, anchor_note, anchored
from dsm.learning.estimate import Estimate
from dsm.learning.forecast import Disturbers, Forecast, disturbers, expected_problem, forecast_rates
from dsm.learning.model import BinderModel
from dsm.learning.observation import Observation
from dsm.learning.readings import group_means, read_line
from dsm.learning.running import NO_PLAN, PastReport, observations
from dsm.masks.port import Node
from dsm.plant.binder import Binder
from dsm.plant.build import BuiltProblem, LineOrigin, build_problem, double_count_warnings
from dsm.solver.problem import Problem
from dsm.types import Direction, FloatArray
from dsm.warning import Caution, Harm, about_lines, gravest_first

ONLY_A_MODEL = Caution(
    "Crosstalk is only a worst-case model, so real rates will differ, often by tens of percent. It is "
    "learned from reports with SNR, or with a QLN that is stated to include crosstalk.",
    Harm.WRONG_RATES,
)
# An estimate that is older than a report follows it where they differ by more than this, over runs of tones.
_NOTABLE_CHANGE_DB, _RUN_TONES = 2.0, 16


@dataclass(frozen=True, eq=False)
class Earlier:
    """An estimate, or None if the reports held no evidence. Unless it is current, newer ones have come."""

    estimate: Estimate | None
    is_current: bool = True


@dataclass(frozen=True, eq=False)
class Posterior:
    """The cables that the reports leave possible."""

    model: BinderModel
    estimate: Estimate

    def forecast(self, power_mw: FloatArray) -> Forecast:
        return forecast_rates(self.model, self.estimate, power_mw)


@dataclass(frozen=True, eq=False)
class LearnedBinder:
    """`posterior` and `disturbers` are None with no evidence, and with an estimate that is not current."""

    node: Node
    origins: list[LineOrigin]
    warnings: list[str]
    anchors: Mapping[int, Anchor]
    posterior: Posterior | None = None
    disturbers: Disturbers | None = None


def learn_binder(
    binder: Binder,
    direction: Direction,
    newest: Mapping[str, PastReport],
    older: Sequence[PastReport] = (),
    earlier: Earlier | None = None,
) -> LearnedBinder:
    """Estimates from each line's newest report and the `older` ones, unless given an `earlier` estimate."""
    reports = {line_id: past.report for line_id, past in newest.items()}
    may_learn = binder.learn_crosstalk and bool(newest) and (earlier is None or earlier.estimate is not None)
    built = build_problem(binder, direction, reports, separate_qln=not may_learn)
    posterior, problem = None, built.node.problem
    if may_learn:
        model = BinderModel(problem, built.is_measured, background_dbm_hz=binder.noise_dbm_hz)
        seen = observations(binder, built.node, [*older, *newest.values()])
        estimate = _estimate(model, seen) if earlier is None else earlier.estimate
        if estimate is None:
            built = _with_qln_separated(binder, built, newest)
            problem = built.node.problem
        elif earlier is None or earlier.is_current:
            posterior, problem = Posterior(model, estimate), expected_problem(model, estimate)
        else:
            problem = _following(expected_problem(model, estimate), seen)
    anchors = {}
    if binder.anchor_to_modems:
        node = replace(built.node, problem=problem)
        anchors = anchor_lines(node, built.origins, newest, is_learned=problem is not built.node.problem)
        problem = anchored(problem, anchors)
    if posterior is not None and anchors:
        worst_case = anchored(posterior.model.worst_case, anchors)
        posterior = replace(posterior, model=replace(posterior.model, worst_case=worst_case))
    node, table = replace(built.node, problem=problem), None
    if posterior is not None and posterior.estimate.has_doubt:
        running = max(newest.values(), key=lambda past: past.at).plan or NO_PLAN
        table = disturbers(posterior.model, posterior.estimate, running.power_mw(node))
    return LearnedBinder(node, built.origins, _warnings(built, posterior, anchors), anchors, posterior, table)


def _estimate(model: BinderModel, seen: Sequence[Observation]) -> Estimate | None:
    # Loaded on first use: the API never estimates, and most commands need not wait for SciPy.
    from dsm.learning.estimator import estimate_binder

    return estimate_binder(model, seen)


def _with_qln_separated(
    binder: Binder, built: BuiltProblem, newest: Mapping[str, PastReport]
) -> BuiltProblem:
    if all(origin.qln_assumption != "includes_crosstalk" for origin in built.origins):
        return built
    reports = {line_id: past.report for line_id, past in newest.items()}
    return build_problem(binder, built.node.problem.direction, reports)


def _following(problem: Problem, seen: Sequence[Observation]) -> Problem:
    """With each line's noise moved so that it hears what it reports, where the two clearly differ."""
    noise_mw, run = problem.noise_mw.copy(), np.arange(problem.tone_count) // _RUN_TONES
    for observation in seen:
        line = problem.line_ids.index(observation.line_id)
        for reading in read_line(problem, line, [observation]):
            if reading.is_ceiling:
                continue
            crosstalk_mw = np.zeros(problem.tone_count)
            if reading.spectra is not None:
                crosstalk_mw = np.delete(problem.gain[:, line] * reading.spectra.sent_mw, line, axis=1).sum(
                    axis=1
                )
            expected_mw = crosstalk_mw + noise_mw[:, line]
            change_db = group_means(reading.heard_dbm - 10 * np.log10(expected_mw), run)
            moved_mw = np.maximum(
                expected_mw * 10 ** (change_db / 10) - crosstalk_mw, noise_mw[:, line] / 100
            )
            noise_mw[:, line] = np.where(np.abs(change_db) > _NOTABLE_CHANGE_DB, moved_mw, noise_mw[:, line])
    return replace(problem, noise_mw=noise_mw)


def _warnings(built: BuiltProblem, posterior: Posterior | None, anchors: Mapping[int, Anchor]) -> list[str]:
    origins = built.origins
    if posterior is not None:
        estimate = posterior.estimate
        learned = [*double_count_warnings(origins, ~estimate.has_evidence), *estimate.warnings]
    else:
        is_modelled = any(not origin.has_crosstalk.all() for origin in origins)
        learned = [*[ONLY_A_MODEL] * is_modelled, *double_count_warnings(origins)]
    notes = ((origins[line].line.id, anchor_note(anchor, origins[line])) for line, anchor in anchors.items())
    return gravest_first([*learned, *about_lines(notes), *built.warnings])
