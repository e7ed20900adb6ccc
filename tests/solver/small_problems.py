"""Seeded small problems with every awkward feature, and the checks that any solution must pass."""

import numpy as np

from dsm.solver.objective import Objective
from dsm.solver.problem import Problem


def small_problem(seed, lines, tones, **changes):
    """Unrelated gains on every tone, with crosstalk from negligible to louder than the signal."""
    random = np.random.default_rng(seed)
    direct = 10 ** random.uniform(-5, -1, (tones, lines))
    gain = direct[:, :, None] * 10 ** random.uniform(-6, 0.3, (tones, lines, lines))
    gain[:, range(lines), range(lines)] = direct
    arrays = {
        "tones": np.arange(40, 40 + tones),
        "direction": "upstream",
        "gain": gain,
        "noise_mw": 10 ** random.uniform(-9, -6, (tones, lines)),
        "limit_mw": 10 ** random.uniform(-1.5, 0.5, (tones, lines)),
        "budget_mw": tones * 10 ** random.uniform(-2, 0, lines),
        "weight": random.uniform(0.2, 2, lines),
        "gap_db": 9.8,
        "tone_spacing_hz": 4312.5,
        "symbol_rate_hz": 4000.0,
    }
    return Problem(**arrays | changes)


def awkward_problem(seed, most_lines=6, most_tones=40):
    """A small problem with a random mix of dead lines, zero weights and budgets, floors, caps and units."""
    random = np.random.default_rng([seed, 1])
    lines, tones = int(random.integers(1, most_lines + 1)), int(random.integers(1, most_tones + 1))
    base = small_problem(seed, lines, tones)
    gain, limit_mw, budget_mw = base.gain.copy(), base.limit_mw.copy(), base.budget_mw.copy()
    weight, unit = base.weight.copy(), 10.0 ** random.choice([0, 0, -9, 9])

    def sometimes(chance=0.2):
        return random.random() < chance

    if sometimes():
        dead = random.integers(lines)
        gain[:, dead, dead] = 0
    if sometimes():
        budget_mw[random.integers(lines)] = 0
    if sometimes() and lines > 1:
        weight[random.integers(lines)] = 0
    if sometimes():
        limit_mw[random.random(limit_mw.shape) < 0.4] = 0
    if sometimes(0.1):
        gain *= np.eye(lines)
    floor_mw = np.broadcast_to(1e-4 * unit * budget_mw / tones, limit_mw.shape)
    return small_problem(
        seed,
        lines,
        tones,
        gain=gain,
        noise_mw=base.noise_mw * unit * random.choice([1, 1, 1, 1e-6, 1e6]),
        limit_mw=limit_mw * unit,
        budget_mw=budget_mw * unit,
        weight=weight * random.choice([1, 1e-9, 1e9]),
        max_bits=int(random.integers(1, 16)) if sometimes(0.5) else None,
        integer_bits=sometimes(),
        floor_mw=floor_mw if sometimes() else None,
        unmanaged=random.random(lines) < 0.4 if sometimes() else None,
        extra_margin_db=random.uniform(-3, 6, lines) if sometimes() else None,
    )


def some_objective(seed, problem):
    """Any kind, with targets that may or may not be within reach."""
    random = np.random.default_rng([seed, 2])
    kind = str(random.choice(["weighted_sum", "max_min", "proportional_fair", "min_power"]))
    targets = {line: 4000 * problem.tone_count * random.uniform(0.1, 6) for line in problem.line_ids[::2]}
    if random.random() < 0.4:
        return Objective(kind, no_line_loses=True)
    return Objective(kind, targets if kind == "min_power" or random.random() < 0.5 else {})


def expected_rates_bps(problem, power_mw):
    """Equations (1) and (2) from the problem's fields alone, with none of its methods."""
    rate_bps = np.zeros(len(problem.budget_mw))
    for line in range(len(rate_bps)):
        margin_db = 0 if problem.extra_margin_db is None else problem.extra_margin_db[line]
        received_mw = problem.gain[:, line] * power_mw
        noise_mw = problem.noise_mw[:, line] + np.delete(received_mw, line, axis=1).sum(axis=1)
        bits = np.log2(1 + received_mw[:, line] / noise_mw / 10 ** ((problem.gap_db + margin_db) / 10))
        # A millionth of a bit is rounding, not a missing bit.
        bits = np.minimum(np.floor(bits + 1e-6) if problem.integer_bits else bits, problem.max_bits or np.inf)
        rate_bps[line] = problem.symbol_rate_hz * bits.sum()
    return rate_bps


def assert_feasible(problem, solution):
    power_mw = solution.power_mw
    assert np.isfinite(power_mw).all() and np.isfinite(solution.rate_bps).all()
    assert (power_mw >= problem.lowest_mw).all() and (power_mw <= problem.limit_mw).all()
    assert (power_mw.sum(axis=0) <= problem.budget_mw * (1 + 1e-12))[problem.managed].all()
    np.testing.assert_allclose(solution.rate_bps, expected_rates_bps(problem, power_mw), rtol=1e-7, atol=1e-9)
