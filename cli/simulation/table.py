"""The rounds as a table that grows a row at a time."""

from collections.abc import Callable, Iterable, Mapping
from statistics import median

from cli.errors import printable
from cli.plain_text import mbps_cell
from cli.simulation.rounds import Round

LEGEND = "Rates in Mbit/s, as real/promised/baseline."
_MOST_LINE_COLUMNS = 6
_SUMMARIES: dict[str, Callable[[Iterable[float]], float]] = {
    "Slowest": min,
    "Median": median,
    "Fastest": max,
    "Total": sum,
}


def print_rounds(rounds: Iterable[Round]) -> None:
    earlier = None
    widths: list[int] = []
    for now in rounds:
        real, promised, baseline = (
            _columns(rates, len(now.rate_bps))
            for rates in (now.rate_bps, now.promised_rate_bps, now.baseline_rate_bps)
        )
        # With room for a rate to grow by half.
        widths = widths or [len(mbps_cell(1.5 * max(real[name], baseline[name]))) for name in real]
        cells = [
            "/".join(mbps_cell(rates.get(name)).rjust(width) for rates in (real, promised, baseline)).rjust(
                len(name)
            )
            for name, width in zip(real, widths, strict=True)
        ]
        if earlier is None:
            print("Round  Revision", *map(str.rjust, real, map(len, cells)), "Event", sep="  ")
        print(
            "  ".join([f"{now.round:5}  {now.revision:8}", *cells, _event(earlier, now)]).rstrip(), flush=True
        )
        earlier = now


def _columns(rate_bps: Mapping[str, float], line_count: int) -> dict[str, float]:
    if rate_bps and line_count > _MOST_LINE_COLUMNS:
        return {name: summary(rate_bps.values()) for name, summary in _SUMMARIES.items()}
    return {printable(line_id): own_bps for line_id, own_bps in rate_bps.items()}


def _event(earlier: Round | None, now: Round) -> str:
    if earlier is None:
        return "under the active plan" if now.promised_rate_bps else "the baseline"
    run, events = now.policy_run, []
    if now.noise_source_on and not earlier.noise_source_on:
        events.append("new noise source")
    if now.rollback is not None:
        events.append(f"rolled back: {now.rollback.note}")
    if run is not None:
        events.append(f"{run.status}: {run.detail}" if run.detail else f"policy {run.status}")
    by_policy_count = (now.rollback is not None) + (run is not None and run.status == "applied")
    if now.revision > earlier.revision + by_policy_count:
        events.append("picked up a change of plan")
    return printable("; ".join(events))
