"""Dynamic spectrum management for DSL: NumPy in, NumPy out.

The names below are the public Python API. The modules behind them may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dsm.errors import InputError as InputError
    from dsm.learning.from_reports import binder_problem as binder_problem
    from dsm.masks.design import design_masks as design_masks
    from dsm.masks.rules import standard_rules as standard_rules
    from dsm.problem_file import read_problem as read_problem
    from dsm.reports import read_report as read_report
    from dsm.solver.bound import upper_bound_bps as upper_bound_bps
    from dsm.solver.objective import Objective as Objective
    from dsm.solver.problem import Problem as Problem
    from dsm.solver.region import rate_region as rate_region
    from dsm.solver.settings import Settings as Settings
    from dsm.solver.solution import Solution as Solution
    from dsm.solver.solution import WarmStart as WarmStart
    from dsm.solver.solve import solve as solve

# Imported on first use, so that reading a report does not wait for the compiler to load.
_MODULES = {
    "InputError": "errors",
    "Objective": "solver.objective",
    "Problem": "solver.problem",
    "Settings": "solver.settings",
    "Solution": "solver.solution",
    "WarmStart": "solver.solution",
    "binder_problem": "learning.from_reports",
    "design_masks": "masks.design",
    "rate_region": "solver.region",
    "read_problem": "problem_file",
    "read_report": "reports",
    "solve": "solver.solve",
    "standard_rules": "masks.rules",
    "upper_bound_bps": "solver.bound",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'dsm' has no attribute {name!r}")
    return getattr(import_module(f"dsm.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
