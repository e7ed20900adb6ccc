"""What an operator should know about a plan before deploying it."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from math import inf

from api_schemas.gains import NEGLIGIBLE_SHARE, UNDER_TIER
from api_schemas.plans import ObjectiveSpec
from api_schemas.results import LineResult, Result
from dsm.masks.settings import Knob
from dsm.types import BoolArray
from dsm.warning import Caution, Harm, first_few


def plan_warnings(
    result: Result,
    stated: ObjectiveSpec,
    used_knobs: Collection[Knob],
    takes_mask: Sequence[bool],
    is_dead: BoolArray,
) -> list[Caution]:
    """`used_knobs` are those asked for that the ports have, and the flags are by line."""
    lines = result.lines
    short = [
        f"{line.id!r} by {_rate(line.shortfall_bps)}"
        for line in sorted(lines, key=lambda line: -line.shortfall_bps)
        if line.shortfall_bps > 0
    ]
    short_masked = [
        f"{line.id!r} by {_rate(line.min_rate_bps - line.mask_rate_bps)}"
        for line in sorted(lines, key=lambda line: line.mask_rate_bps - line.min_rate_bps)
        if line.mask_rate_bps < line.min_rate_bps
    ]
    lowest = [(line, line.mask_rate_range_bps[0]) for line in lines if line.mask_rate_range_bps]
    unsure = [
        f"{line.id!r} (as low as {_rate(low_bps)})"
        for line, low_bps in lowest
        if low_bps < stated.min_rate_bps.get(line.id, 0) * (1 - NEGLIGIBLE_SHARE) <= line.mask_rate_bps
    ]
    under_tier = [
        f"{line.id!r} by {_rate(line.tier_shortfall_bps)}"
        for line in sorted(lines, key=lambda line: -(line.tier_shortfall_bps or 0))
        if line.tier_shortfall_bps and line.tier_shortfall_bps > UNDER_TIER * (line.tier_bps or 0)
    ]
    slower = [
        f"{line.id!r} ({_rate(line.baseline_rate_bps or 0)} down to {_rate(line.mask_rate_bps)})"
        for line in losing_lines(lines)
    ]
    is_held = (result.objective.min_share_of_baseline or 0) > 0
    advice = "" if is_held else " The objective's min_share_of_baseline limits such losses."
    is_masked = set(result.knobs or ()) == {"psd_mask"}
    maskable = [line for line in compress(lines, takes_mask) if line.managed]
    maskless = [repr(line.id) for line in maskable if is_masked and line.mask is None]
    dead = [repr(line.id) for line in compress(lines, is_dead)]
    how_many = f", {len(slower)} of {len(lines)} lines" if len(slower) > 1 else ""
    return [
        *cautions(
            Harm.MISSED_MINIMUM,
            ("No plan was found that meets every minimum rate. This is the closest; short are: {}.", short),
            ("Under the masks, these lines miss their minimum rate: {}.", short_masked),
        ),
        *cautions(
            Harm.LOST_RATE,
            (f"Slower than in the baseline{how_many}: {{}}.{advice}", slower),
            ("These lines are expected to meet their minimum rate, but are not sure to: {}.", unsure),
        ),
        *cautions(
            Harm.LINE_FAULT,
            ("Check the pairs of {}: they carry all but nothing, and fair objectives leave them out.", dead),
        ),
        *(Caution(text, Harm.NO_GAIN) for text in _idle_warnings(result, used_knobs, takes_mask)),
        *cautions(
            Harm.NO_GAIN,
            ("Under their tier: {}.", under_tier),
            ("Even the lowest mask would break the power budget of {}. Such a line gets none.", maskless),
        ),
    ]


def losing_lines(lines: Iterable[LineResult]) -> list[LineResult]:
    """Those that the plan makes slower than the baseline, the largest share first.

    Rate above a line's tier is no loss.
    """
    kept = [
        (line.mask_rate_bps / min(line.baseline_rate_bps, line.tier_bps or inf), line)
        for line in lines
        if line.baseline_rate_bps
    ]
    kept.sort(key=lambda entry: entry[0])
    return [line for share, line in kept if share < 1 - NEGLIGIBLE_SHARE]


def _idle_warnings(result: Result, used_knobs: Collection[Knob], takes_mask: Sequence[bool]) -> list[str]:
    warnings = []
    unmasked = {line.profile: None for line, takes in zip(result.lines, takes_mask, strict=True) if not takes}
    if unmasked and "psd_mask" in (result.knobs or ()):
        profiles = " or ".join(profile or "this problem" for profile in unmasked)
        warnings.append(
            f"A port of {profiles} takes no {result.direction} mask, so none is planned. If yours does, set "
            "takes_mask in mask_rules."
        )
    if not used_knobs:
        warnings.append("These ports have none of the job's knobs, so the plan changes nothing.")
    elif result.changes_nothing and len(result.lines) == 1 and result.profile:
        warnings.append("A line alone has no neighbour to trade with, so the plan changes nothing.")
    elif result.changes_nothing:
        warnings.append(
            "No legal settings were found that clearly beat the baseline, so the plan changes nothing."
        )
    return warnings


def sentences(findings: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Each text with its items listed at `{}`, if it has any."""
    return [text.format(first_few(items)) for text, items in findings if items]


def cautions(harm: Harm, *findings: tuple[str, list[str]]) -> list[Caution]:
    return [Caution(text, harm) for text in sentences(findings)]


def _rate(rate_bps: float) -> str:
    return f"{rate_bps / 1e6:.2f} Mbit/s" if rate_bps >= 1e6 else f"{rate_bps / 1e3:.4g} kbit/s"
