"""How time grows with lines and tones, and what a second thread gives."""

from collections.abc import Iterator

from benchmarks.binders import cabinet
from benchmarks.measuring import fastest_solve, print_table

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
