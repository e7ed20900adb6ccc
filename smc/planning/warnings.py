"""What an operator should know about a plan before deploying it."""

from collections.abc import Collection, Iterable

from api_schemas.results import LineResult, Result
from dsm.masks.settings import Knob

_MOST_NAMED = 10
# A smaller loss is below what a modem's rate resolves, and rounding to a mask alone can cause it.
_LOSS_WORTH_A_WARNING = 1e-3


def plan_warnings(result: Result, used_knobs: Collection[Knob], *, takes_mask: bool) -> list[str]:
    """The gravest first. `used_knobs` are those asked for that these ports have."""
    lines = result.lines
    short = [f"{line.id!r} by {_rate(line.shortfall_bps)}" for line in lines if line.shortfall_bps > 0]
    short_masked = [
        f"{line.id!r} by {_rate(line.min_rate_bps - line.mask_rate_bps)}"
        for line in lines
        if line.mask_rate_bps < line.min_rate_bps
    ]
    unsure = [
        f"{line.id!r} (as low as {_rate(line.mask_rate_range_bps[0])})"
        for line in lines
        if line.mask_rate_range_bps
        and line.mask_rate_range_bps[0]
        < result.objective.min_rate_bps.get(line.id, 0) * (1 - _LOSS_WORTH_A_WARNING)
        <= line.mask_rate_bps
    ]
    slower = [
        f"{line.id!r} ({_rate(line.baseline_rate_bps or 0)} down to {_rate(line.mask_rate_bps)})"
        for line in losing_lines(lines)
    ]
    is_held = (result.objective.min_share_of_baseline or 0) > 0
    advice = "" if is_held else " The objective's min_share_of_baseline limits such losses."
    is_masked = any(line.mask for line in lines) or (set(used_knobs) == {"psd_mask"})
    maskless = [repr(line.id) for line in lines if is_masked and line.managed and line.mask is None]
    findings = (
        ("No plan was found that meets every minimum rate. This is the closest; short are: {}.", short),
        ("Under the masks, these lines miss their minimum rate: {}.", short_masked),
        ("These lines are expected to meet their minimum rate, but are not sure to: {}.", unsure),
        ("Slower than in the baseline: {}." + advice, slower),
        ("Even the lowest mask would break the power budget of {}. Such a line gets none.", maskless),
    )
    return [*_idle_warnings(result, used_knobs, takes_mask), *sentences(findings)]


def losing_lines(lines: Iterable[LineResult]) -> list[LineResult]:
    """Those that the plan makes slower than the baseline, the largest share first."""
    kept = [(line.mask_rate_bps / line.baseline_rate_bps, line) for line in lines if line.baseline_rate_bps]
    kept.sort(key=lambda entry: entry[0])
    return [line for share, line in kept if share < 1 - _LOSS_WORTH_A_WARNING]


def _idle_warnings(result: Result, used_knobs: Collection[Knob], takes_mask: bool) -> list[str]:
    warnings = []
    if not takes_mask and "psd_mask" in (result.knobs or ()):
        warnings.append(
            f"A port of {result.profile or 'this problem'} takes no {result.direction} mask, so none is "
            "planned. If yours does, set takes_mask in mask_rules."
        )
    if not used_knobs:
        warnings.append("These ports have none of the job's knobs, so the plan changes nothing.")
    elif result.changes_nothing and len(result.lines) == 1 and result.profile:
        warnings.append("A line alone has no neighbour to trade with, so the plan changes nothing.")
    elif result.changes_nothing:
        warnings.append("No legal settings were found that beat the baseline, so the plan changes nothing.")
    return warnings


def sentences(findings: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Each text with its items listed at `{}`, if it has any."""
    return [text.format(_listed(items)) for text, items in findings if items]


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _rate(rate_bps: float) -> str:
    return f"{rate_bps / 1e6:.2f} Mbit/s" if rate_bps >= 1e6 else f"{rate_bps / 1e3:.4g} kbit/s"
