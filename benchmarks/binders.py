"""Seeded binders for the benchmarks and the tests."""

from dataclasses import replace

import numpy as np

from dsm.plant.binder import CrosstalkModel, Line
from dsm.plant.cables import Section
from dsm.plant.channel import channel_gain
from dsm.solver.problem import Problem

SPACING_HZ = 4312.5
# Tones, direction, budget in dBm, and the range of lengths in metres.
BANDS = {
    "adsl-down": (np.r_[33:512], "downstream", 20.4, (800, 4500)),
    "vdsl-up": (np.r_[870:1206, 1972:2783], "upstream", 11.5, (150, 1400)),
    "vdsl-down": (np.r_[65:870, 1206:1972, 2783:4096], "downstream", 14.5, (150, 1400)),
}


def modelled_binder(
    spans_m: list[tuple[float, float]],
    band: str,
    crosstalk: CrosstalkModel,
    *,
    tones: np.ndarray | None = None,
    limit_dbm_hz: float | None = None,
) -> Problem:
    """Lines as (start, length) on 24 AWG, with equal weights and -140 dBm/Hz of noise."""
    band_tones, direction, budget_dbm, _ = BANDS[band]
    tones = band_tones if tones is None else tones
    lines = [
        Line(id=str(index), cable="24awg", sections=[Section("24awg", length_m)], start_m=start_m)
        for index, (start_m, length_m) in enumerate(spans_m)
    ]
    shape, budget_mw = (len(tones), len(lines)), 10 ** (budget_dbm / 10)
    return Problem(
        tones=tones,
        direction=direction,
        gain=channel_gain(lines, tones * SPACING_HZ, direction, crosstalk),
        noise_mw=np.full(shape, 1e-14 * SPACING_HZ),
        limit_mw=np.full(
            shape, budget_mw if limit_dbm_hz is None else 10 ** (limit_dbm_hz / 10) * SPACING_HZ
        ),
        budget_mw=np.full(len(lines), budget_mw),
        weight=np.full(len(lines), 1 / len(lines)),
        gap_db=12.9,
        tone_spacing_hz=SPACING_HZ,
        symbol_rate_hz=4000.0,
    )


def cabinet(lines: int, tone_count: int | None = None) -> Problem:
    """VDSL2 downstream from one cabinet, with crosstalk spread below worst case."""
    spans_m = [(0.0, float(length_m)) for length_m in np.random.default_rng(0).integers(200, 1200, lines)]
    tones = None if tone_count is None else np.linspace(65, 8256, tone_count).astype(int)
    return modelled_binder(spans_m, "vdsl-down", CrosstalkModel(spread_seed=0), tones=tones, limit_dbm_hz=-50)


def random_binder(seed: int, *, most_lines: int = 16, tone_step: int = 1) -> Problem:
    """A hard binder: skewed weights, symmetric groups, notches, mixed feeds, crosstalk up to 12 dB over."""
    random = np.random.default_rng(seed)
    band = str(random.choice(list(BANDS), p=[0.25, 0.55, 0.2]))
    tones, _, _, (shortest_m, longest_m) = BANDS[band]
    count = int(random.integers(2, most_lines + 1))
    groups = int(random.integers(1, 5)) if random.random() < 0.5 else count
    group = np.arange(count) % groups
    length_m = random.uniform(shortest_m, longest_m, groups).round()
    start_m = (
        (random.random(groups) < 0.5) * random.uniform(0.2, 0.8) * length_m.max() * (random.random() < 0.5)
    )
    crosstalk = CrosstalkModel(
        offset_db=random.uniform(0, 12) * (random.random() < 0.7),
        spread_seed=seed if random.random() < 0.3 else None,
    )
    problem = modelled_binder(
        [(float(start_m[index].round()), float(length_m[index])) for index in group],
        band,
        crosstalk,
        tones=tones[::tone_step],
        limit_dbm_hz=random.uniform(-55, -38) if random.random() < 0.4 else None,
    )
    limit_mw = problem.limit_mw.copy()
    for _ in range(random.integers(0, 4)):
        first = random.integers(problem.tone_count)
        notched_lines = random.random(count) < random.choice([0.4, 1.0])
        limit_mw[first : first + random.integers(1, 2 + problem.tone_count // 12), notched_lines] = 0.0
    weight = np.exp(random.normal(0, random.choice([0, 0.5, 1.5]), count))
    return replace(
        problem,
        limit_mw=limit_mw,
        budget_mw=problem.budget_mw / tone_step,
        weight=weight[group] if random.random() < 0.5 else weight,
    )


def as_arrays(problem: Problem) -> dict[str, object]:
    """The contents of a problem file."""
    names = "tones direction gain noise_mw limit_mw budget_mw weight gap_db tone_spacing_hz symbol_rate_hz"
    return {name: getattr(problem, name) for name in names.split()}
