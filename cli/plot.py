"""A result as a picture."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from api_schemas.results import LineResult, RateRegion, Result
from cli.errors import printable
from dsm.errors import InputError

_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_SPECTRA, _MOST_LABELS, _LONGEST_LABEL = 12, 30, 24
_BOTTOM_INCHES = 3.2
_SPECTRUM, _MASK, _STATIC, _BACKOFF = "#0072b2", "#d55e00", "#999999", "#56b4e9"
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
    """Each line's spectrum and mask, the rates beside the baselines, and the trace or rate region."""
    lines = _shown_lines(result)
    columns = 1 if len(lines) <= 3 else 2
    spectra_height = 0.9 + 1.45 * math.ceil(len(lines) / columns)
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, spectra_height + _BOTTOM_INCHES), layout="constrained")
        rows = figure.add_gridspec(2, 1, height_ratios=[spectra_height, _BOTTOM_INCHES])
        top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        _draw_spectra(top, result, lines, columns)
        widths = [3] + [2] * ((len(result.trace) > 1) + (result.rate_region is not None))
        panels = iter(bottom.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
        _draw_rates(next(panels), result)
        if len(result.trace) > 1:
            _draw_trace(next(panels), result)
        if result.rate_region is not None:
            _draw_region(next(panels), result.rate_region)
        figure.savefig(path, dpi=130)


def _shown_lines(result: Result) -> list[LineResult]:
    """All lines, or an even pick from the slowest to the fastest."""
    if len(result.lines) <= _MOST_SPECTRA:
        return result.lines
    by_rate = sorted(result.lines, key=lambda line: line.static_rate_bps)
    return [by_rate[round(place)] for place in np.linspace(0, len(by_rate) - 1, _MOST_SPECTRA)]


def _draw_spectra(figure: SubFigure, result: Result, lines: list[LineResult], columns: int) -> None:
    tones = np.array(result.tones)
    # A NaN at each gap between bands keeps curves from crossing it.
    gaps = np.flatnonzero(np.diff(tones) > 4 * np.median(np.diff(tones, prepend=tones[0] - 1))) + 1
    mhz = np.insert(tones * result.tone_spacing_hz / 1e6, gaps, np.nan)
    panels = figure.subplots(
        math.ceil(len(lines) / columns), columns, sharex=True, sharey=True, squeeze=False
    )
    for axes, line in zip(panels.flat, lines, strict=False):
        psd_dbm_hz = np.insert(np.array(line.psd_dbm_hz, float), gaps, np.nan)
        axes.plot(mhz, psd_dbm_hz, ".", color=_SPECTRUM, markersize=2.5, label="Per-tone spectrum")
        if line.mask is not None:
            at, level_dbm_hz = np.array(
                [(point.tone, point.level_dbm_hz) for point in line.mask.breakpoints]
            ).T
            sent_dbm_hz = np.minimum(np.interp(tones, at, level_dbm_hz), np.array(line.limit_dbm_hz, float))
            axes.plot(mhz, np.insert(sent_dbm_hz, gaps, np.nan), color=_MASK, label="Mask, cut at the limit")
            at_mhz = at * result.tone_spacing_hz / 1e6
            axes.plot(
                at_mhz, level_dbm_hz, "o:", color=_MASK, markersize=3, linewidth=0.6, label="Breakpoints"
            )
        title = f"Line {_label(line.id)}: {line.mask_rate_bps / 1e6:.2f} Mbit/s"
        axes.set_title(title if line.managed else f"{title}, unmanaged", loc="left", fontsize=9)
        axes.grid(alpha=0.25)
    for spare in panels.flat[len(lines) :]:
        spare.set_visible(False)
    lowest, highest = panels[0, 0].get_ylim()
    panels[0, 0].set_ylim(min(max(lowest, result.mask_rules.min_level_dbm_hz - 10), highest - 10), highest)
    legend = {artist.get_label(): artist for axes in panels.flat for artist in axes.lines}
    figure.legend(legend.values(), legend, loc="outside upper right", ncols=3, frameon=False)
    shown = "" if len(lines) == len(result.lines) else f", {len(lines)} of {len(result.lines)} lines"
    figure.suptitle(f"{printable(result.algorithm)}, {result.direction}{shown}", x=0.01, ha="left")
    figure.supxlabel("Frequency, MHz", fontsize=9)
    figure.supylabel("Transmit PSD, dBm/Hz", fontsize=9)


def _draw_rates(axes: Axes, result: Result) -> None:
    lines = result.lines
    series = [
        ("No management", _STATIC, [line.static_rate_bps for line in lines]),
        (
            "Back-off",
            _BACKOFF,
            [line.backoff_rate_bps for line in lines if line.backoff_rate_bps is not None],
        ),
        ("Spectra", _SPECTRUM, [line.rate_bps for line in lines]),
        ("Masks", _MASK, [line.mask_rate_bps for line in lines]),
    ]
    series = [each for each in series if each[2]]
    places, width = np.arange(len(lines)), 0.8 / len(series)
    for index, (name, colour, rates_bps) in enumerate(series):
        axes.bar(
            places - 0.4 + index * width,
            np.divide(rates_bps, 1e6),
            width,
            align="edge",
            color=colour,
            label=name,
        )
    minimum_mbps = np.array([line.min_rate_bps for line in lines]) / 1e6
    if (held := minimum_mbps > 0).any():
        axes.hlines(minimum_mbps[held], places[held] - 0.45, places[held] + 0.45, "black", label="Minimum")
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
        axes.plot(iterations, dual_mbps, color=_STATIC, label="Dual value")
    axes.plot(iterations, feasible_mbps, color=_SPECTRUM, label="Best feasible")
    axes.locator_params("x", integer=True)
    axes.set(xlabel="Iteration", ylabel="Weighted rate, Mbit/s")
    axes.legend(ncols=2, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_region(axes: Axes, region: RateRegion) -> None:
    first_bps, second_bps = np.array(
        [(each.first_rate_bps, each.second_rate_bps) for each in region.points]
    ).T
    axes.plot(first_bps / 1e6, second_bps / 1e6, "o-", color=_SPECTRUM, markersize=3)
    first, second = (f"{_label(' + '.join(group))}, Mbit/s" for group in (region.first, region.second))
    axes.set(xlabel=first, ylabel=second, xlim=0, ylim=0)
    axes.set_title("Rate region", loc="left", fontsize=9)


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
