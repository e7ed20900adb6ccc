"""`timed_jobs.py FILE LINES` times jobs with whichever `dsm` is on the path, and prints JSON.

It writes the problem file if there is none. It uses only what the first release has too.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

import dsm
from dsm.masks.design import warm_up_masks
from dsm.plant.binder import Binder, CrosstalkModel, Line
from dsm.plant.build import build_problem
from dsm.plant.cables import Section
from dsm.plant.profiles import find_profile
from dsm.problem_file.fields import KEYS
from dsm.solver.static import static_spectra
from dsm.solver.warm_up import warm_up_algorithm

# A job is run again, and the quickest counts, until it has taken this long or run this often.
_ENOUGH_S, _MOST_RUNS = 1.0, 3
# Beyond this the release takes most of a minute for that one job.
_MOST_LINES_FOR_NO_LOSS = 48


def _write_problem(path: Path, count: int) -> None:
    lines = [
        Line(id=str(index), cable="24awg", sections=[Section("24awg", float(length_m))])
        for index, length_m in enumerate(np.random.default_rng(0).integers(200, 1200, count))
    ]
    binder = Binder(profile=find_profile("vdsl2-17a"), lines=lines, crosstalk=CrosstalkModel(spread_seed=0))
    problem = build_problem(binder, "downstream", {}).problem
    np.savez(path, **{key: value for key in KEYS if (value := getattr(problem, key)) is not None})


def _timed(problem: dsm.Problem, objective: dsm.Objective) -> dict[str, object]:
    rules, goal = dsm.standard_rules(problem.direction), objective.goal(problem)
    runs: list[tuple[float, float]] = []
    while len(runs) < _MOST_RUNS and np.sum(runs) < _ENOUGH_S:
        started_s = time.process_time()
        solution = dsm.solve(problem, objective=objective, threads=1)
        solved_s = time.process_time()
        masks = dsm.design_masks(problem, solution, rules, objective=objective, threads=1)
        runs.append((solved_s - started_s, time.process_time() - solved_s))
    return {
        "seconds": min(runs, key=sum),
        "utility": goal.utility(masks.rate_bps, masks.power_mw.sum(axis=0)),
        "short": int(np.count_nonzero(goal.shortfall_bps(masks.rate_bps))),
    }


def main(path: Path, lines: int) -> None:
    if not path.exists():
        _write_problem(path, lines)
    problem = dsm.read_problem(path.read_bytes())
    warm_up_algorithm("auto")
    warm_up_masks()
    least_bps = 0.9 * problem.rates_bps(static_spectra(problem))
    objectives = {
        "Weighted sum": dsm.Objective(),
        "Proportionally fair": dsm.Objective("proportional_fair"),
        "Minimums at 90% of unmanaged": dsm.Objective(
            min_rate_bps=dict(zip(problem.line_ids, least_bps.tolist(), strict=True))
        ),
    }
    if lines <= _MOST_LINES_FOR_NO_LOSS:
        objectives["No line loses"] = dsm.Objective(no_line_loses=True)
    print(json.dumps({name: _timed(problem, objective) for name, objective in objectives.items()}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
