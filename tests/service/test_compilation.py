"""No job pays for compilation."""

import gc
import subprocess
import sys

import numba
import pytest
from numba.core.dispatcher import Dispatcher

from api_schemas.binders import BinderSpec
from api_schemas.plans import PlanRequest
from dsm.solver.algorithms import ALGORITHMS
from smc.planning import plan
from smc.planning.problems import prepare_binder
from worker import compilation

LINES = [{"id": "a", "length_m": 3000}, {"id": "b", "length_m": 1000, "start_m": 2000, "power_dbm": 0}]
NARROW = {"downstream": {"bands_khz": [[200, 300], [400, 500]]}}
JOBS = [
    *(({}, {"algorithm": name, "time_limit_s": 0.2}) for name in ALGORITHMS),
    *(({}, {"objective": {"kind": kind}}) for kind in ("max_min", "proportional_fair")),
    ({}, {"objective": {"kind": "min_power", "min_rate_bps": {"a": 1e5}}}),
    ({}, {"certify": True, "rate_region": {"first": ["a"], "second": ["b"], "points": 2}}),
    ({"integer_bits": True}, {"certify": True}),
    ({"lines": LINES[:1]}, {}),
    ({"lines": [*LINES, {"id": "c", "length_m": 500, "unmanaged": True, "noise_margin_db": 9}]}, {}),
]

pytestmark = pytest.mark.slow


def loaded_kernels():
    kernels = [thing for thing in gc.get_objects() if issubclass(type(thing), Dispatcher)]
    return {(kernel.py_func.__qualname__, str(types)) for kernel in kernels for types in kernel.signatures}


def main():
    compilation.load_kernels()
    ready = loaded_kernels()
    assert ready
    for changes, options in JOBS:
        binder = BinderSpec(**{"profile": "adsl2", "lines": LINES, "profile_overrides": NARROW} | changes)
        plan(prepare_binder(binder, "downstream", {}), PlanRequest(**options))
    assert loaded_kernels() == ready, loaded_kernels() - ready


def test_a_ready_worker_has_every_kernel():
    # In a new process, since other tests have loaded kernels into this one.
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("compiles", [False, True])
def test_the_helper_works_only_if_something_has_to_be_compiled(compiles, monkeypatch, tmp_path):
    stages = ["warm_up_masks", "warm_up_whole_bits", "warm_up_bound"]
    monkeypatch.setattr(compilation, "available_threads", lambda: 2)
    monkeypatch.setattr(compilation, "warm_up", numba.njit(lambda: None) if compiles else lambda: None)
    for stage in stages:
        monkeypatch.setattr(compilation, stage, (tmp_path / stage).touch)
    compilation.load_kernels()
    assert {path.name for path in tmp_path.iterdir()} == set(stages * compiles)


if __name__ == "__main__":
    main()
