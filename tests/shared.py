"""The reference problems, the independent judge and real captures, which live beside the checkout."""

import importlib
import json
import os
import sys
from functools import cache
from pathlib import Path

import pytest

from dsm.solver.problem import Problem

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_path(relative):
    """A file under ../shared. Skips the test where that folder is absent, and never where it is there."""
    if not SHARED.is_dir():
        pytest.skip(f"needs ../shared/{relative}")
    path = SHARED / relative
    if not path.exists():
        pytest.fail(f"../shared has no {relative}")
    return path


def missing(reason):
    """Skip a test for want of a program; CI must have it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def reference_module(name):
    """`cases`, `judge` or `baseline`."""
    folder = str(shared_path("reference"))
    if folder not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


@cache
def reference_arrays(name):
    return reference_module("cases").CASES[name]()


def reference_problem(name, **changes):
    return Problem(**reference_arrays(name) | changes)


def best_known_bps(name):
    return json.loads(shared_path("reference/best_known.json").read_text())[name]
