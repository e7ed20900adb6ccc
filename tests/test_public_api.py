import re
from pathlib import Path

import pytest

import dsm

DOCS = Path(__file__).resolve().parents[1] / "docs"


def test_every_public_name_resolves():
    assert all(getattr(dsm, name).__name__ == name for name in dsm.__all__)
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        dsm.slove  # noqa: B018


def test_the_python_example_in_the_docs():
    names = {}
    exec(re.findall(r"```python\n(.*?)```", (DOCS / "solver.md").read_text(), re.DOTALL)[0], names)
    assert names["solution"].rate_bps[0] >= 6e6 and names["plan"].rate_bps[0] >= 6e6
