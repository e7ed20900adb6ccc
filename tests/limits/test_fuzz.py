"""A seeded, short run of the fuzzer."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.limits.fuzz import TARGETS


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_damaged_files_are_read_or_refused():
    command = [sys.executable, "-m", "tests.limits.fuzz", "120", "1"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    outcomes = dict(row.split(" ", 1) for row in done.stdout.splitlines())
    assert outcomes.keys() == TARGETS.keys()
    assert all(json.loads(counts).keys() == {"read", "refused"} for counts in outcomes.values())
