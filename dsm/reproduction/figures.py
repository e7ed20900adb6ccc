"""The counterparts of the paper's Figures 4, 7 and 9 to 13."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dsm.masks.mask import to_dbm_hz
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.reproduction.convex_race import Descent, Race
from dsm.reproduction.direct_runs import IMPROVED
from dsm.reproduction.experiments import EQUAL_LINES, SIX, SYMMETRIC, Results
from dsm.solver.dual_loop import COMPLEMENTARITY_TOLERANCE
from dsm.solver.problem import Problem
from dsm.types import FloatArray

# The paper's colours, with a yellow that shows on white.
_COLOURS = "tab:blue", "tab:green", "tab:red", "tab:cyan", "magenta", "goldenrod"
_ZOOMED_TONES = np.arange(970, 976)
_SILENT_DBM_HZ = -100
_LEAST_ERROR = 1e-7


def draw_figures(results: Results) -> dict[int, Figure]:
    """By their number in the paper."""
    six_mw, symmetric_mw = (results.direct[name][IMPROVED].power_mw for name in (SIX, SYMMETRIC))
    figures = {4: _races(results), 7: _spectra(results, SIX, six_mw, "optimal spectra")}
    for number, line, power_mw in zip((9, 10, 11), EQUAL_LINES, results.tied_mw, strict=True):
        caption = f"no interleaving, and line {line + 1} takes the tied tones"
        figures[number] = _spectra(results, SYMMETRIC, power_mw, caption)
    figures[12] = _spectra(results, SYMMETRIC, symmetric_mw, "with interleaving")
    figures[13] = _zoom(results.problems[SYMMETRIC], symmetric_mw)
    for number, figure in figures.items():
        figure.suptitle(f"Figure {number}. {figure.get_suptitle()}")
    return figures


def _races(results: Results) -> Figure:
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    figure.suptitle("adsl-near-far: CA-DSB's first convex approximation")
    left, right = figure.subplots(1, 2, sharey=True)
    _race(left, results.from_zero, "From prices of 0")
    _race(right, results.from_water_filling, "From our start: the water-filling prices")
    left.set_ylabel("Dual value above its optimum (share)")
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    return figure


def _race(axes: Axes, race: Race, title: str) -> None:
    def draw(descent: Descent, label: str, colour: object, width: float, style: str = "-") -> None:
        error = np.maximum(descent.error, _LEAST_ERROR / 10)
        axes.plot(error, label=label, color=colour, linewidth=width, linestyle=style)

    shades = colormaps["viridis"](np.linspace(0, 0.95, len(race.subgradient)))
    for (q, descent), shade in zip(race.subgradient.items(), shades, strict=True):
        draw(descent, f"subgradient, q = {q:g}", shade, 0.9)
    draw(race.adaptive, "subgradient, adaptive", "tab:orange", 1.2, "-.")
    draw(race.printed, "printed constants", "tab:red", 1.5, "--")
    draw(race.self_scaling, "self-scaling (default)", "tab:red", 2.5)
    axes.axhline(COMPLEMENTARITY_TOLERANCE, color="black", linestyle=":", label="0.05%")
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set(yscale="log", xlim=(0, len(race.printed.error)), xlabel="Multiplier updates")
    axes.set_ylim(_LEAST_ERROR, 1e3)
    axes.set_title(title, fontsize="medium")


def _spectra(results: Results, name: str, power_mw: FloatArray, caption: str) -> Figure:
    problem = results.problems[name]
    figure, axes = _psd_axes(f"{name}: {caption}")
    used_tones, shares = np.arange(1, problem.tone_count + 1), power_mw.sum(axis=0) / problem.budget_mw
    lengths_m = [length_m for _, length_m in PAPER_SCENARIOS[name].spans_m]
    for line, length_m in enumerate(lengths_m):
        # Equal lines have equal levels, so each one's dots are smaller than those under them.
        size = 4 * lengths_m[line:].count(length_m)
        label = f"{line + 1}: {length_m:g} m, {shares[line]:.0%} of budget"
        axes.plot(
            used_tones,
            _psd_dbm_hz(problem, power_mw[:, line]),
            ".",
            markersize=size,
            color=_COLOURS[line],
            label=label,
        )
    figure.legend(loc="outside lower center", ncols=3, markerscale=2)
    return figure


def _zoom(problem: Problem, power_mw: FloatArray) -> Figure:
    figure, axes = _psd_axes(
        f"{SYMMETRIC}: used tones {_ZOOMED_TONES[0]} to {_ZOOMED_TONES[-1]} of Figure 12"
    )
    for place, line in enumerate(EQUAL_LINES):
        height_db = np.nan_to_num(_psd_dbm_hz(problem, power_mw[_ZOOMED_TONES - 1, line]) - _SILENT_DBM_HZ)
        at = _ZOOMED_TONES + (place - 1) / 4
        axes.bar(at, height_db, 1 / 4, bottom=_SILENT_DBM_HZ, color=_COLOURS[line], label=f"line {line + 1}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _psd_axes(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots()
    axes.set(xlabel="Used tone", ylabel="Transmit PSD (dBm/Hz)", ylim=(_SILENT_DBM_HZ, -20))
    axes.grid(alpha=0.3)
    return figure, axes


def _psd_dbm_hz(problem: Problem, power_mw: FloatArray) -> FloatArray:
    """NaN where a line is silent."""
    return to_dbm_hz(np.where(power_mw > 0, power_mw, np.nan), problem.tone_spacing_hz)
