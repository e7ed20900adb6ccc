import subprocess
import sys

import pytest

CALLER = """
from callee import value
from dsm.jit import kernel

@kernel
def call():
    return value()

print(call(), sum(call.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_cached_kernel_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    def run_with(number):
        source = f"from dsm.jit import subroutine\n@subroutine\ndef value():\n    return {number}\n"
        (tmp_path / "callee.py").write_text(source)
        return subprocess.check_output([sys.executable, "-B", tmp_path / "caller.py"], text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run_with(1), run_with(1), run_with(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
