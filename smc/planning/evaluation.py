"""The rates that given masks or spectra achieve on a prepared problem."""

from api_schemas.evaluations import EvaluatedLine, EvaluationResult, Prefer
from dsm.masks.evaluate import Evaluation, evaluate
from dsm.masks.mask import Mask
from dsm.masks.rules import MaskRules
from dsm.masks.settings import NO_BACKOFF, PortSettings
from dsm.parsing.text import quoted
from dsm.solver.problem import Problem
from smc.planning.given_spectra import Curve, read_given
from smc.planning.mask_rules import rules_for
from smc.planning.problems import PreparedProblem
from smc.planning.result import static_rates_bps
from smc.planning.warnings import sentences


def evaluate_file(prepared: PreparedProblem, data: bytes, prefer: Prefer = "masks") -> EvaluationResult:
    """`data` is a result, an export or plain JSON. `prefer` decides for a line that has both forms."""
    problem, rules = prepared.problem, rules_for(prepared).masks
    given, strangers = read_given(data, problem, rules.headroom_db, prefer)
    settings = {
        name: PortSettings(mask=curve, backoff=NO_BACKOFF) if isinstance(curve, Mask) else curve
        for name, curve in given.items()
    }
    found = evaluate(prepared.node, settings)
    static_bps, backoff_bps = static_rates_bps(prepared.node)
    lines = [
        EvaluatedLine(
            id=line_id,
            source="static"
            if line_id not in given
            else "mask"
            if isinstance(given[line_id], Mask)
            else "spectrum",
            rate_bps=found.rate_bps[line],
            static_rate_bps=static_bps[line],
            backoff_rate_bps=None if backoff_bps is None else backoff_bps[line],
            power_mw=found.power_mw[:, line].sum(),
            budget_mw=problem.budget_mw[line],
        )
        for line, line_id in enumerate(problem.line_ids)
    ]
    return EvaluationResult(
        direction=problem.direction,
        weighted_rate_bps=problem.weight @ found.rate_bps,
        static_weighted_rate_bps=problem.weight @ static_bps,
        backoff_weighted_rate_bps=None if backoff_bps is None else problem.weight @ backoff_bps,
        warnings=[*prepared.warnings, *_warnings(problem, rules, given, strangers, found)],
        lines=lines,
    )


def _warnings(
    problem: Problem, rules: MaskRules, given: dict[str, Curve], strangers: list[str], found: Evaluation
) -> list[str]:
    lines = list(enumerate(problem.line_ids))
    absent = [repr(line_id) for line, line_id in lines if line_id not in given and problem.managed[line]]
    cut = [repr(line_id) for line, line_id in lines if found.over_limit[line]]
    reduced = [f"{line_id!r} by {db:.2f} dB" for line, line_id in lines if (db := found.reduction_db[line])]
    masks = {line_id: curve for line_id, curve in given.items() if isinstance(curve, Mask)}
    faulty = [f"{line_id!r} {fault}" for line_id, mask in masks.items() for fault in rules.faults(mask)]
    elsewhere = [
        repr(line_id)
        for line_id, curve in given.items()
        if not curve.tones.size or curve.tones[0] > problem.tones[-1] or curve.tones[-1] < problem.tones[0]
    ]
    return sentences(
        (
            ("Ignored, since no line has such a name: {}.", list(map(quoted, strangers))),
            ("Nothing was given for {}. Such a line transmits as without management.", absent),
            ("What was given for {} lies wholly outside the tones of this direction.", elsewhere),
            ("Cut at the limit: {}.", cut),
            ("Turned down to keep the power budget: {}.", reduced),
            ("An access node may refuse these masks: {}.", faulty),
        )
    )
