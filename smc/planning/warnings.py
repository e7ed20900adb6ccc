"""What an operator should know about a plan before deploying it."""

from collections.abc import Iterable

from api_schemas.plans import ObjectiveSpec
from api_schemas.results import LineResult

_MOST_NAMED = 10
# A smaller loss is below what a modem's rate resolves, and rounding to a mask alone can cause it.
_LOSS_WORTH_A_WARNING = 1e-3


def plan_warnings(lines: list[LineResult], objective: ObjectiveSpec) -> list[str]:
    short = [f"{line.id!r} by {_rate(line.shortfall_bps)}" for line in lines if line.shortfall_bps > 0]
    short_masked = [
        f"{line.id!r} by {_rate(line.min_rate_bps - line.mask_rate_bps)}"
        for line in lines
        if line.mask_rate_bps < line.min_rate_bps
    ]
    slower = [
        f"{line.id!r} ({_rate(line.static_rate_bps)} down to {_rate(rate_bps)})"
        for line in lines
        if (rate_bps := min(line.rate_bps, line.mask_rate_bps))
        < line.static_rate_bps * (1 - _LOSS_WORTH_A_WARNING)
    ]
    maskless = [repr(line.id) for line in lines if line.managed and line.mask is None]
    advice = "" if objective.no_line_loses else " The objective's no_line_loses option prevents this."
    warnings = (
        ("No plan was found that meets every minimum rate. This is the closest; short are: {}.", short),
        ("Under the masks, these lines miss their minimum rate: {}.", short_masked),
        ("Slower than without management: {}." + advice, slower),
        (
            "Even the lowest mask would break the power budget of {}. "
            "The masked rates take such a line to transmit its per-tone spectrum.",
            maskless,
        ),
    )
    return sentences(warnings)


def sentences(findings: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Each text with its items listed at `{}`, if it has any."""
    return [text.format(_listed(items)) for text, items in findings if items]


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _rate(rate_bps: float) -> str:
    return f"{rate_bps / 1e6:.2f} Mbit/s" if rate_bps >= 1e6 else f"{rate_bps / 1e3:.4g} kbit/s"
