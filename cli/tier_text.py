"""A result beside what was sold. Rate above a line's tier is worth nothing, so giving it up is no loss."""

from dataclasses import dataclass, replace

from rich.text import Text

from api_schemas.gains import UNDER_TIER
from api_schemas.results import Result, Tiers
from cli.comparison import Change, Comparison, mbps, rate_sentence
from cli.errors import printable
from cli.tables import print_rows


@dataclass(frozen=True)
class _TieredChange(Change):
    tier_bps: float

    @property
    def loses(self) -> bool:
        return Change(self.name, min(self.before_bps, self.tier_bps), self.after_bps).loses


def compared(result: Result) -> Comparison:
    comparison = Comparison.of(result)
    rates = [
        _TieredChange(rate.name, rate.before_bps, rate.after_bps, line.tier_bps) if line.tier_bps else rate
        for line, rate in zip(result.lines, comparison.lines, strict=True)
    ]
    return replace(comparison, lines=rates)


def is_turned_down(rate: Change) -> bool:
    return not rate.loses and Change(rate.name, rate.before_bps, rate.after_bps).loses


def sold_sentences(tiers: Tiers | None) -> list[Text]:
    if tiers is None:
        return []
    delivered = Change("Sold rate delivered", tiers.delivered_in_baseline_bps, tiers.delivered_bps)
    reach = (
        f"{tiers.reached} of {tiers.line_count} lines reach their tier ({tiers.reached_in_baseline} before)"
    )
    if tiers.reached < tiers.line_count:
        reach += f"; the others lack {mbps(tiers.sold_bps - tiers.delivered_bps)} Mbit/s"
    return [rate_sentence(delivered), Text(f"{reach}.")]


def tier_sentences(result: Result) -> list[Text]:
    sentences = sold_sentences(result.tiers)
    if sentences and (others := [line for line in result.lines if line.tier_bps is None]):
        before_bps = sum(line.baseline_rate_bps or 0 for line in others)
        after_bps = sum(line.mask_rate_bps for line in others)
        sentences.append(rate_sentence(Change("Lines with no tier", before_bps, after_bps)))
    return sentences


def print_tiers(result: Result) -> None:
    rows = [
        {
            "Line": printable(line.id),
            "Tier": mbps(line.tier_bps),
            "Baseline": _standing(line.baseline_rate_bps or 0, line.tier_bps),
            "Plan": _standing(line.mask_rate_bps, line.tier_bps),
        }
        for line in result.lines
        if line.tier_bps
    ]
    print_rows("Tiers in Mbit/s", rows)


def _standing(rate_bps: float, tier_bps: float) -> str:
    return "reached" if rate_bps >= (1 - UNDER_TIER) * tier_bps else f"lacks {mbps(tier_bps - rate_bps)}"
