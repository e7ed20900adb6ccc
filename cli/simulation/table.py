"""The rounds as a table that grows a row at a time."""

from collections.abc import Iterable
from statistics import median

from cli.errors import printable
from cli.simulation.rounds import Round

_MOST_LINE_COLUMNS = 8
_COLUMN_WIDTH = 8


def print_rounds(rounds: Iterable[Round]) -> None:
    earlier = None
    for now in rounds:
        columns = _columns(now)
        widths = [max(len(name), _COLUMN_WIDTH) for name in columns]
        if earlier is None:
            print("Round  Revision", *map(str.rjust, columns, widths), " Event")
        cells = (f"{rate_bps / 1e6:.2f}" for rate_bps in columns.values())
        row = " ".join(
            [f"{now.round:5}  {now.revision:8}", *map(str.rjust, cells, widths), "", _event(earlier, now)]
        )
        print(row.rstrip(), flush=True)
        earlier = now


def _columns(now: Round) -> dict[str, float]:
    rates = list(now.rate_bps.values())
    if len(rates) > _MOST_LINE_COLUMNS:
        return {"Slowest": min(rates), "Median": median(rates), "Fastest": max(rates), "Total": sum(rates)}
    return {printable(line_id): rate_bps for line_id, rate_bps in now.rate_bps.items()}


def _event(earlier: Round | None, now: Round) -> str:
    if earlier is None:
        return "without management" if now.rate_bps == now.static_rate_bps else "under the active plan"
    run, events = now.policy_run, []
    if now.noise_source_on and not earlier.noise_source_on:
        events.append("new noise source")
    if run is not None:
        events.append(f"{run.status}: {run.detail}" if run.detail else f"policy {run.status}")
    if now.revision != earlier.revision and (run is None or run.status != "applied"):
        events.append("picked up a change of plan")
    return printable("; ".join(events))
