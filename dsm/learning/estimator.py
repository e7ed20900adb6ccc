"""From a binder's reports over time to each pair's coupling and each line's own noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsm.learning.equations import Receiver, Texture
from dsm.learning.estimate import Estimate, block_starts, rounded_strength
from dsm.learning.fit import LineFit
from dsm.learning.history import MOST_REPORTS
from dsm.learning.model import BinderModel
from dsm.learning.observation import Observation, check_powers
from dsm.learning.priors import GRID_DB, PairPriors
from dsm.learning.readings import Reading, read_line
from dsm.learning.screening import Finding, screen
from dsm.learning.variation import USUAL_VARIANCES, Variation
from dsm.types import FloatArray
from dsm.warning import Harm, LineNote, about_lines, gravest_first

_DRAWS = 32
_BLOCKS = 16
_PASSES = 4
_WILD_SCATTER_DB = 4.0
_HLOG_JUMP_DB = 3.0
_FINDINGS: dict[Finding, tuple[Harm, str]] = {
    "noise_rose": (
        Harm.LINE_FAULT,
        "its noise has risen, from its report of {} on; the plan is for the new noise",
    ),
    "wild": (Harm.ASSUMPTION, "its report of {} contradicts its other reports, and is left out"),
    "unconfirmed": (
        Harm.ASSUMPTION,
        "its newest report, of {}, is quieter than its earlier reports allow, and is left out until "
        "another confirms it",
    ),
    "changed": (
        Harm.ASSUMPTION,
        "its reports before {} contradict the newer ones, as after a repair, and are left out",
    ),
    "unexplained": (
        Harm.WRONG_RATES,
        "its report of {} does not fit what the ports are thought to have sent; older reports are left "
        "out, and its rates are less sure than their ranges say",
    ),
}


@dataclass(frozen=True, eq=False)
class _Line:
    readings: list[Reading]
    textures: list[Texture]
    fit: LineFit


def estimate_binder(
    model: BinderModel, observations: Sequence[Observation], *, seed: int = 0
) -> Estimate | None:
    """The posterior, or None if no report shows what a line hears with its neighbours sending.

    The same input gives the same estimate. Each line's newest `MOST_REPORTS` observations are read; choose
    them with `pick_history`. Reports that are odd or contradict each other give warnings.

    Raises:
        InputError: an observation names an unknown line, or its arrays do not fit the model.
    """
    problem = model.worst_case
    histories = _histories(model, observations)
    pairs, variation = PairPriors(model.shares_cable), Variation(model.cell_hz, USUAL_VARIANCES)
    lines: dict[int, _Line] = {}
    notes = []
    for index, history in enumerate(histories):
        line, own_notes = _screen_line(model, index, history, pairs.of(index))
        notes += [(problem.line_ids[index], note) for note in own_notes]
        if line is not None:
            lines[index] = line
    if not lines:
        return None
    for index, line in lines.items():
        pairs.likelihood[index] = line.fit.levels.likelihood[: problem.line_count]
    for _ in range(_PASSES):
        pairs.learn(list(lines))
        residuals = np.zeros((2, len(USUAL_VARIANCES)))
        for index, line in lines.items():
            residuals += line.fit.refine(pairs.of(index), variation, robust=True)
            pairs.likelihood[index] = line.fit.levels.likelihood[: problem.line_count]
        variation = variation.corrected(residuals)
    warnings = tuple(gravest_first(about_lines(notes)))
    return _summarise(model, lines, pairs, variation, warnings, np.random.default_rng(seed))


def _histories(model: BinderModel, observations: Sequence[Observation]) -> list[list[Observation]]:
    """Each line's observations, newest first."""
    problem = model.worst_case
    for spectra in dict.fromkeys(observation.spectra for observation in observations):
        check_powers("sent_mw", spectra.sent_mw, problem)
    by_line: dict[str, list[Observation]] = {line_id: [] for line_id in problem.line_ids}
    for observation in sorted(observations, key=lambda each: each.at):
        observation.check(problem)
        by_line[observation.line_id].append(observation)
    return [history[::-1][:MOST_REPORTS] for history in by_line.values()]


def _screen_line(
    model: BinderModel, index: int, history: Sequence[Observation], pair_priors: FloatArray
) -> tuple[_Line | None, list[LineNote]]:
    readings = read_line(model.worst_case, index, history)
    if not any(reading.is_evidence for reading in readings):
        return None, []
    equations, textures = Receiver(model, index, readings).equations()
    scatter_db = {
        each.age: texture.scatter_db
        for each, texture in zip(readings, textures, strict=True)
        if each.is_evidence
    }
    ragged = [
        age for age, db in scatter_db.items() if db > max(_WILD_SCATTER_DB, 2 * min(scatter_db.values()))
    ]
    screened = screen(
        equations.of_reports(set(range(len(history))) - set(ragged)), pair_priors, model.cell_hz
    )
    findings: list[tuple[Finding, int]] = [
        (screened.finding, screened.age),
        *(("wild", age) for age in ragged),
    ]
    notes = [
        LineNote(*_FINDINGS[finding], (f"{history[age].at:%Y-%m-%d %H:%M}",))
        for finding, age in findings
        if finding != "agree"
    ]
    if np.mean(equations.target < -1) > 0.25:
        pattern = "its measured crosstalk is over twice what it reports hearing; its rates may come out low"
        notes.append(LineNote(Harm.WRONG_RATES, pattern))
    return _Line(readings, textures, screened.fit), notes + _hlog_notes(history)


def _hlog_notes(history: Sequence[Observation]) -> list[LineNote]:
    tables = [each.hlog_db for each in history if each.hlog_db is not None]
    if len(tables) < 2 or not (both := np.isfinite(tables[0]) & np.isfinite(tables[1])).any():
        return []
    jump_db = float(np.median(tables[0][both] - tables[1][both]))
    if abs(jump_db) < _HLOG_JUMP_DB:
        return []
    pattern = "its Hlog moved by {} between its two newest reports"
    return [LineNote(Harm.LINE_FAULT, pattern, (f"{jump_db:+.0f} dB",), abs(jump_db))]


def _summarise(
    model: BinderModel,
    lines: dict[int, _Line],
    pairs: PairPriors,
    variation: Variation,
    warnings: tuple[str, ...],
    random: np.random.Generator,
) -> Estimate:
    problem, cells = model.worst_case, len(model.cell_starts)
    count, starts = problem.line_count, block_starts(cells, min(cells, _BLOCKS))
    no_equations = next(iter(lines.values())).fit.equations.of_reports([])
    strengths, deviations, steps, marginals = [], [], [], []
    ingress_mw = np.zeros(problem.noise_mw.shape, np.float32)
    for index in range(count):
        line = lines.get(index)
        fit = line.fit if line else LineFit.from_priors(no_equations, cells, pairs.of(index))
        strength, deviation = fit.posterior(variation, _DRAWS, random)
        if line:
            receiver, ages = Receiver(model, index, line.readings), set(fit.equations.age.tolist())
            ingress_mw[:, index] = receiver.ingress_mw(strength, line.textures, ages)
        deviation = np.add.reduceat(deviation, starts) / np.diff(starts, append=cells)[:, None, None]
        deviation -= deviation.mean(axis=2, keepdims=True)
        steps.append(np.abs(deviation).max(axis=2) / 127)
        deviations.append(np.rint(deviation / steps[-1][:, :, None]).astype(np.int8))
        strengths.append(strength)
        marginals.append(fit.levels.marginal[:count] @ np.stack([GRID_DB, GRID_DB**2], axis=1))
    mean_db, square_db = np.transpose(marginals, (2, 0, 1))
    return Estimate(
        line_ids=problem.line_ids,
        tones=problem.tones,
        has_evidence=np.isin(np.arange(count), list(lines)),
        warnings=warnings,
        strength=rounded_strength(strengths),
        deviation=np.array(deviations),
        deviation_step=np.array(steps, np.float32),
        level_db=(model.prior_db + mean_db).astype(np.float32),
        level_sd_db=np.sqrt(np.maximum(square_db - mean_db**2, 0.0)).astype(np.float32),
        ingress_at=np.flatnonzero(ingress_mw),
        ingress_mw=ingress_mw[ingress_mw != 0],
    )
