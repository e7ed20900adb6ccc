"""The manual points only at what is there."""

import re
from pathlib import Path

import pytest

import dsm
from smc.runtime.config import Config

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", CHECKOUT / "examples/README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """(file, anchor) of each relative link."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


@every_page
def test_links_resolve(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


@every_page
def test_named_files_exist(page):
    folders = "|".join(entry.name for entry in CHECKOUT.glob("[a-z]*") if entry.is_dir())
    named = re.findall(rf"`((?:{folders})/[\w./-]+)`", prose(page))
    assert [name for name in named if not (CHECKOUT / name).exists()] == []


def test_the_readme_leads_to_every_page():
    assert set(CHECKOUT.glob("docs/*.md")) <= {target for target, _ in links(CHECKOUT / "README.md")}


def test_every_setting_is_named():
    named = set(re.findall(r"SMC_(\w+)", " ".join(page.read_text(encoding="utf-8") for page in PAGES)))
    assert {name.upper() for name in Config.model_fields} <= named


def test_the_python_example_with_a_report(monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    names = {"dsm": dsm}
    manual = Path("docs/solver.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    assert names["problem"].line_ids == ("near", "far")
