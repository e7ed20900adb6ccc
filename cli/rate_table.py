"""Results and evaluations as people read them in a terminal."""

import math
from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from api_schemas.evaluations import EvaluationResult
from api_schemas.results import Result
from cli.errors import printable


def print_result(result: Result) -> None:
    """The rate table, how the solve ended, and the warnings."""
    lines = result.lines
    _print_rates(
        [line.id for line in lines],
        {
            "No management": [*(line.static_rate_bps for line in lines), result.static_weighted_rate_bps],
            "Back-off": [*(line.backoff_rate_bps for line in lines), result.backoff_weighted_rate_bps],
            "Minimum": [*(line.min_rate_bps or None for line in lines), None],
            "Spectra": [*(line.rate_bps for line in lines), result.weighted_rate_bps],
            "Masks": [*(line.mask_rate_bps for line in lines), result.mask_weighted_rate_bps],
        },
        [line.power_mw for line in lines],
    )
    print(
        f"{printable(result.algorithm)}, {result.direction}: {result.stop_reason.replace('_', ' ')} after "
        f"{result.iterations} iterations; {result.solve_seconds:.2f} s for the spectra, "
        f"{result.mask_seconds:.2f} s for the masks."
    )
    if result.optimality_gap is not None:
        # Rounded up, so that the printed claim is proven too.
        percent = math.ceil(result.optimality_gap * 1e5) / 1e3
        print(f"The weighted rate of the spectra is proven to be within {percent:.3f}% of the optimum.")
    if (region := result.rate_region) is not None:
        table = _table("Rate region, Mbit/s")
        for group in region.first, region.second:
            table.add_column(Text(printable(" + ".join(group))), justify="right", overflow="fold")
        for point in region.points:
            table.add_row(_mbps(point.first_rate_bps), _mbps(point.second_rate_bps))
        Console().print(table)
    _print_warnings(result.warnings)


def print_evaluation(found: EvaluationResult) -> None:
    lines = found.lines
    _print_rates(
        [line.id for line in lines],
        {
            "No management": [*(line.static_rate_bps for line in lines), found.static_weighted_rate_bps],
            "Back-off": [*(line.backoff_rate_bps for line in lines), found.backoff_weighted_rate_bps],
            "As given": [*(line.rate_bps for line in lines), found.weighted_rate_bps],
        },
        [line.power_mw for line in lines],
    )
    _print_warnings(found.warnings)


def _print_rates(
    line_ids: Sequence[str], rates_bps: Mapping[str, Sequence[float | None]], power_mw: Sequence[float]
) -> None:
    """A column holds each line's rate and then their weighted sum. One with no value is left out."""
    columns = {name: rates for name, rates in rates_bps.items() if any(rate is not None for rate in rates)}
    table = _table("Rates in Mbit/s")
    table.add_column("Line", overflow="fold")
    for name in (*columns, "Power, dBm"):
        table.add_column(name, justify="right", overflow="fold")
    names = [*map(printable, line_ids), "Weighted sum"]
    powers = [*(f"{10 * math.log10(mw):.1f}" if mw > 0 else "off" for mw in power_mw), ""]
    for row, (name, power) in enumerate(zip(names, powers, strict=True)):
        cells = [_mbps(rates[row]) for rates in columns.values()]
        table.add_row(Text(name), *cells, power, end_section=row == len(line_ids) - 1)
    Console().print(table)


def _print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}")


def _table(title: str) -> Table:
    return Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def _mbps(rate_bps: float | None) -> str:
    return "" if rate_bps is None else f"{rate_bps / 1e6:.3f}"
