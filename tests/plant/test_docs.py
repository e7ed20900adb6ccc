"""The samples in the manual are accepted as they stand."""

import re
from pathlib import Path

import pytest

from smc.inventory.uploads import binder_from_upload
from tests.reports.reading import read

DOCS = Path(__file__).parents[2] / "docs"


def samples(page):
    return re.findall(r"```(?:json|csv)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_reports():
    assert [read(sample).format for sample in samples("reports.md")] == ["csv", "g997-json"]


@pytest.mark.parametrize(("page", "index"), [("binders.md", 0), ("binders.md", 1), ("profiles.md", 0)])
def test_binders(page, index):
    binder = binder_from_upload(samples(page)[index].encode(), profile="adsl2plus").to_binder()
    assert all(line.length_m >= 300 for line in binder.lines)
