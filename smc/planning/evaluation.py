"""The rates that given settings or spectra achieve on a prepared problem."""

from typing import Literal

from api_schemas.evaluations import EvaluatedLine, EvaluationResult, Prefer
from dsm.masks.evaluate import Evaluation, Spectrum, evaluate
from dsm.masks.port import Node
from dsm.masks.settings import PortSettings
from dsm.parsing.text import quoted
from dsm.warning import Harm, gravest_first
from smc.planning.given_spectra import Given, read_given
from smc.planning.mask_rules import BinderRules, rules_of_lines
from smc.planning.problems import PreparedProblem
from smc.planning.result import static_rates_bps
from smc.planning.warnings import cautions


def evaluate_file(prepared: PreparedProblem, data: bytes, prefer: Prefer = "masks") -> EvaluationResult:
    """`data` is a result, an export or plain JSON. `prefer` decides for a line that has both forms."""
    node, problem, rules = prepared.node, prepared.problem, rules_of_lines(prepared)
    given = read_given(data, prepared, [own.masks.headroom_db for own in rules], prefer)
    found = evaluate(node, given.lines)
    static_bps, backoff_bps = static_rates_bps(node)
    lines = [
        EvaluatedLine(
            id=line_id,
            source=_source(given.lines.get(line_id)),
            rate_bps=found.rate_bps[line],
            baseline_rate_bps=node.baseline.rate_bps[line],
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
        baseline_weighted_rate_bps=problem.weight @ node.baseline.rate_bps,
        static_weighted_rate_bps=problem.weight @ static_bps,
        backoff_weighted_rate_bps=None if backoff_bps is None else problem.weight @ backoff_bps,
        warnings=gravest_first([*_warnings(node, rules, given, found), *prepared.warnings]),
        lines=lines,
    )


def _source(own: PortSettings | Spectrum | None) -> Literal["mask", "settings", "spectrum", "static"]:
    if isinstance(own, PortSettings):
        return "settings" if own.mask is None else "mask"
    return "static" if own is None else "spectrum"


def _warnings(node: Node, rules: list[BinderRules], given: Given, found: Evaluation) -> list[str]:
    problem = node.problem
    lines, ports = list(enumerate(problem.line_ids)), dict(zip(problem.line_ids, node.ports, strict=True))
    absent = [
        repr(line_id) for line, line_id in lines if line_id not in given.lines and problem.managed[line]
    ]
    cut = [repr(line_id) for line, line_id in lines if found.over_limit[line]]
    reduced = [f"{line_id!r} by {db:.2f} dB" for line, line_id in lines if (db := found.reduction_db[line])]
    masks = {
        name: own.mask for name, own in given.lines.items() if isinstance(own, PortSettings) and own.mask
    }
    spectra = {name: own for name, own in given.lines.items() if isinstance(own, Spectrum)}
    masked = [(name, own) for name, own in zip(problem.line_ids, rules, strict=True) if name in masks]
    faulty = [
        f"{name!r} {fault}"
        for name, own in masked
        if own.takes_mask
        for fault in own.masks.faults(masks[name])
    ]
    elsewhere = [
        repr(line_id)
        for line_id, curve in (masks | spectra).items()
        if not curve.tones.size or curve.tones[0] > problem.tones[-1] or curve.tones[-1] < problem.tones[0]
    ]
    return [
        *cautions(
            Harm.NOT_RUN_AS_PLANNED,
            ("An access node may refuse these masks: {}.", faulty),
            (
                "These ports take no mask in this direction, so a node may refuse that of {}.",
                [repr(name) for name, own in masked if not own.takes_mask],
            ),
            (
                "This result has masks alone, and is evaluated with back-off off, as it was planned. The "
                "port of {} would keep its back-off: evaluate an export to see that.",
                [repr(line_id) for line_id in given.without_backoff if ports[line_id].has_backoff],
            ),
            ("What was given for {} lies wholly outside the tones of this direction.", elsewhere),
            ("Cut at the limit: {}.", cut),
            ("Turned down to keep the power budget: {}.", reduced),
        ),
        *cautions(
            Harm.WRONG_RATES,
            ("Ignored, since no line has such a name: {}.", list(map(quoted, given.strangers))),
            (
                "Downstream back-off is on for {}; the binder's own is taken, whatever values were given.",
                list(map(repr, given.own_backoff)),
            ),
        ),
        *cautions(Harm.ASSUMPTION, ("Nothing was given for {}. Such a line runs its baseline.", absent)),
    ]
