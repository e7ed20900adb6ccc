"""How time grows with lines and tones, what a second thread gives, and a sweep against memory's pace."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.binders import cabinet
from benchmarks.measuring import fastest_solve, print_table
from dsm.solver.auto.channel import to_blocks
from dsm.solver.auto.workspace import Workspace
from dsm.solver.objective import Objective
from dsm.solver.run import Run
from dsm.solver.solve import solve

_SIZES = (
    (6, 2884),
    (12, 2884),
    (25, 2884),
    (50, 2884),
    (100, 2884),
    (25, 512),
    (25, 2048),
    (25, 8192),
    (100, 8192),
)


def print_growth() -> None:
    header = "Lines | Tones | Seconds, 1 thread | ns per lines² × tones | Seconds, 2 threads | Speed-up"
    print_table("Growth and threads", header, _growth_rows())


def _growth_rows() -> Iterator[list[object]]:
    for lines, tones in _SIZES:
        problem = cabinet(lines, tones)
        one_s, two_s = (fastest_solve(problem, 3, threads=threads).solve_seconds for threads in (1, 2))
        per_entry_ns = one_s * 1e9 / (lines**2 * tones)
        yield [lines, tones, f"{one_s:.3f}", f"{per_entry_ns:.0f}", f"{two_s:.3f}", f"{one_s / two_s:.2f}"]


def print_bandwidth() -> None:
    problem = cabinet(100)
    solution = solve(problem)
    assert solution.multipliers is not None
    space = Workspace(Run(problem, Objective().goal(problem)))
    space.single.seed(to_blocks(solution.power_mw / space.units.power_mw))
    polish = partial(space.single.polish, *space.units.inward(solution.multipliers))
    couplings = space.channel.coupling.ravel()
    reading_s = _least_s(couplings.max)
    first_s = _least_s(partial(polish, 1))
    rows = {
        "Reading them once (`numpy.max`)": reading_s,
        "A pass of one sweep, with its scoring": first_s,
        "Each further sweep of a pass, from the cache": (_least_s(partial(polish, 9)) - first_s) / 8,
    }
    print_table(
        f"A sweep over {couplings.nbytes / 1e6:.0f} MB of couplings (100 lines, 1 thread)",
        "Work | ms | GB/s | Times one read",
        (
            [
                work,
                f"{seconds * 1e3:.1f}",
                f"{couplings.nbytes / seconds / 1e9:.1f}",
                f"{seconds / reading_s:.2f}",
            ]
            for work, seconds in rows.items()
        ),
    )


def _least_s(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=10))
