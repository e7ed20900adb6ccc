"""A result as a picture."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike

from api_schemas.results import LineResult, RateRegion, Result
from cli.comparison import Comparison
from cli.errors import printable
from cli.rate_table import result_headline
from cli.tier_text import compared, is_turned_down
from dsm.errors import InputError

_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_SPECTRA, _MOST_LABELS, _LONGEST_LABEL = 12, 30, 24
_BOTTOM_INCHES = 3.2
_FIGURE_CHARACTERS = 140
_PLAN, _SPECTRUM, _BASELINE, _LOSS, _TIER = "#0072b2", "#9fd3f0", "#777777", "#c62828", "#e69f00"
# Spectra fade towards silence without end.
_LOWEST_DBM_HZ = -130
# Line ids are users' text, so a dollar sign must not start a formula.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def check_plot_path(path: Path) -> None:
    """Refuse a path before the solve, not after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError("plot", f"the file name must end in {', '.join(_SUFFIXES[:-1])} or {_SUFFIXES[-1]}")
    if not path.parent.is_dir():
        raise InputError("plot", f"there is no folder {path.parent}")


def save_plot(result: Result, path: Path) -> None:
    """What each port sends and each line's rate, beside the baseline; and the trace or rate region."""
    result.require_tables("--plot")
    comparison = compared(result)
    lines = _shown_lines(comparison)
    columns = 1 if len(lines) <= 3 else 2
    spectra_height = 1.3 + 0.17 * len(result_headline(result)) + 1.45 * math.ceil(len(lines) / columns)
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, spectra_height + _BOTTOM_INCHES), layout="constrained")
        rows = figure.add_gridspec(2, 1, height_ratios=[spectra_height, _BOTTOM_INCHES])
        top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        _draw_spectra(top, result, comparison, lines, columns)
        widths = [3] + [2] * ((len(result.trace) > 1) + (result.rate_region is not None))
        panels = iter(bottom.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
        _draw_rates(next(panels), result, comparison)
        if len(result.trace) > 1:
            _draw_trace(next(panels), result)
        if result.rate_region is not None:
            _draw_region(next(panels), result.rate_region)
        figure.savefig(path, dpi=130)


def _shown_lines(comparison: Comparison) -> list[int]:
    """All lines' indices, or the worst losers' and an even pick of the others from slowest to fastest."""
    order, rates = comparison.order, comparison.lines
    if len(order) <= _MOST_SPECTRA:
        return order
    worst = [index for index in order[: _MOST_SPECTRA // 2] if rates[index].loses]
    by_rate = sorted(order[len(worst) :], key=lambda index: rates[index].before_bps)
    places = np.linspace(0, len(by_rate) - 1, _MOST_SPECTRA - len(worst))
    return sorted(worst + [by_rate[round(place)] for place in places], key=order.index)


def _draw_spectra(
    figure: SubFigure, result: Result, comparison: Comparison, lines: list[int], columns: int
) -> None:
    is_mixed = len(result.profiles) > 1
    panels = figure.subplots(
        math.ceil(len(lines) / columns), columns, sharex=not is_mixed, sharey=True, squeeze=False
    )
    for axes, index in zip(panels.flat, lines, strict=False):
        line, rate = result.lines[index], comparison.lines[index]
        _draw_line(axes, result, line)
        name = _label(line.id) + (f", {printable(line.profile)}" if is_mixed else "")
        title = f"Line {name}: {line.mask_rate_bps / 1e6:.2f} Mbit/s, {rate.percent}"
        title += ", down to its tier" * is_turned_down(rate)
        colour = _LOSS if rate.loses else "black"
        # Matplotlib's own wrapping would read a dollar sign as a formula.
        title = textwrap.fill(f"{title} ({_settings(line)})", _FIGURE_CHARACTERS // columns)
        axes.set_title(title, loc="left", fontsize=9, color=colour)
        axes.grid(alpha=0.25)
    for spare in panels.flat[len(lines) :]:
        spare.set_visible(False)
    lowest, highest = panels[0, 0].get_ylim()
    panels[0, 0].set_ylim(min(max(lowest, _LOWEST_DBM_HZ), highest - 10), highest)
    legend = {artist.get_label(): artist for axes in panels.flat for artist in axes.lines}
    figure.legend(legend.values(), legend, loc="outside lower right", ncols=2, frameon=False)
    shown = "" if len(lines) == len(result.lines) else f", {len(lines)} of {len(result.lines)} lines"
    heading = [
        f"{printable(result.algorithm)}, {result.direction}{shown}",
        *(textwrap.fill(sentence.plain, _FIGURE_CHARACTERS) for sentence in result_headline(result)),
    ]
    figure.suptitle("\n".join(heading), x=0.01, ha="left", fontsize=10)
    figure.supxlabel("Frequency, MHz", fontsize=9)
    figure.supylabel("Transmit PSD, dBm/Hz", fontsize=9)


def _draw_line(axes: Axes, result: Result, line: LineResult) -> None:
    tones, mhz_per_tone = np.array(result.tones), result.tone_spacing_hz / 1e6
    # A NaN at each gap between bands keeps curves from crossing it.
    gaps = np.flatnonzero(np.diff(tones) > 4 * np.median(np.diff(tones, prepend=tones[0] - 1))) + 1

    def draw(psd_dbm_hz: ArrayLike, form: str, **style: Any) -> None:
        curve = (
            np.insert(np.array(values, float), gaps, np.nan) for values in (tones * mhz_per_tone, psd_dbm_hz)
        )
        axes.plot(*curve, form, **style)

    draw(np.array(line.psd_dbm_hz), ".", color=_SPECTRUM, markersize=2.5, label="Per-tone spectrum")
    if line.baseline_psd_dbm_hz is not None:
        draw(np.array(line.baseline_psd_dbm_hz), "--", color=_BASELINE, linewidth=1.2, label="Baseline")
    if line.transmit_psd_dbm_hz is not None:
        draw(np.array(line.transmit_psd_dbm_hz), "-", color=_PLAN, label="Sent under the plan")
    if breakpoints := line.planned_settings.breakpoints:
        at, level_dbm_hz = np.array([(point.tone, point.level_dbm_hz) for point in breakpoints]).T
        if line.transmit_psd_dbm_hz is None:
            cut_dbm_hz = np.minimum(np.interp(tones, at, level_dbm_hz), np.array(line.limit_dbm_hz, float))
            draw(cut_dbm_hz, "-", color=_PLAN, label="Mask, cut at the limit")
        axes.plot(
            at * mhz_per_tone, level_dbm_hz, "o:", color=_PLAN, markersize=3, linewidth=0.6, label="Mask"
        )


def _settings(line: LineResult) -> str:
    settings = line.planned_settings
    parts = (
        settings.breakpoints and "mask",
        settings.backoff and f"back-off {settings.backoff.mode}",
        settings.silenced_tones and "carrier mask",
        settings.power_cap_dbm is not None and "power cap",
    )
    return (", ".join(str(part) for part in parts if part) or "no settings") if line.managed else "unmanaged"


def _draw_rates(axes: Axes, result: Result, comparison: Comparison) -> None:
    lines = [result.lines[index] for index in comparison.order]
    rates = [comparison.lines[index] for index in comparison.order]
    places, loses = np.arange(len(lines)), np.array([rate.loses for rate in rates])
    before_mbps, after_mbps = np.array([(rate.before_bps, rate.after_bps) for rate in rates]).T / 1e6
    axes.bar(places - 0.2, before_mbps, 0.4, color=_BASELINE, label=comparison.title)
    for name, colour, chosen in ("Plan, losing", _LOSS, loses), ("Plan", _PLAN, ~loses):
        if chosen.any():
            axes.bar(places[chosen] + 0.2, after_mbps[chosen], 0.4, color=colour, label=name)
    for place, line in enumerate(lines):
        if range_bps := line.mask_rate_range_bps:
            axes.plot([place + 0.2] * 2, np.divide(range_bps, 1e6), "_-", color="black", linewidth=1)
    for name, colour, field in ("Minimum", "black", "min_rate_bps"), ("Tier", _TIER, "tier_bps"):
        level_mbps = np.array([getattr(line, field) or 0 for line in lines]) / 1e6
        if (has := level_mbps > 0).any():
            axes.hlines(level_mbps[has], places[has] - 0.45, places[has] + 0.45, colour, label=name)
    every = math.ceil(len(lines) / _MOST_LABELS)
    labels = [_label(line.id) for line in lines[::every]]
    axes.set_xticks(places[::every], labels, rotation=90 if len(labels) * max(map(len, labels)) > 45 else 0)
    axes.set(xlabel="Line", ylabel="Rate, Mbit/s")
    axes.legend(
        ncols=5, columnspacing=0.8, handlelength=1, frameon=False, loc="lower left", bbox_to_anchor=(0, 1)
    )


def _draw_trace(axes: Axes, result: Result) -> None:
    iterations = [entry.iteration for entry in result.trace]
    dual_mbps = [entry.dual_value_bps / 1e6 for entry in result.trace]
    feasible_mbps = [entry.feasible_rate_bps / 1e6 or math.nan for entry in result.trace]
    # Under another objective the dual value is no weighted rate.
    if result.objective.is_plain:
        axes.plot(iterations, dual_mbps, color=_BASELINE, label="Dual value")
    axes.plot(iterations, feasible_mbps, color=_PLAN, label="Best feasible")
    axes.locator_params("x", integer=True)
    axes.set(xlabel="Iteration", ylabel="Weighted rate, Mbit/s")
    axes.legend(ncols=2, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_region(axes: Axes, region: RateRegion) -> None:
    first_bps, second_bps = np.array(
        [(each.first_rate_bps, each.second_rate_bps) for each in region.points]
    ).T
    axes.plot(first_bps / 1e6, second_bps / 1e6, "o-", color=_PLAN, markersize=3)
    first, second = (f"{_label(' + '.join(group))}, Mbit/s" for group in (region.first, region.second))
    axes.set(xlabel=first, ylabel=second, xlim=0, ylim=0)
    axes.set_title("Rate region", loc="left", fontsize=9)


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
