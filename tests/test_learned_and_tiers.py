"""What the commands show of learned crosstalk, anchors and tiers."""

import json
import re
from pathlib import Path

import pytest

from api_schemas.crosstalk import LineAnchor
from api_schemas.plans import PlanRequest
from cli.main import main
from cli.plot import save_plot
from cli.rate_table import print_result
from cli.tier_text import compared
from smc.jobs.summary import summarise
from smc.planning import plan
from smc.planning.problems import prepare_path
from tests.masks.plans import planned, prepared_binder

EXAMPLES = Path(__file__).parents[1] / "examples"
SOLD = [
    {"id": "[b]cheap", "length_m": 300, "tier_bps": {"downstream": 5e6}},
    {"id": "dear", "length_m": 2500, "tier_bps": {"downstream": 30e6}},
    {"id": "free", "length_m": 2000},
]


@pytest.fixture
def tiered():
    return planned(prepared_binder("adsl2plus", "downstream", SOLD), objective={"min_share_of_baseline": 1})


def test_a_line_at_its_tier_is_no_loser_and_its_fall_shows(tiered, capsys, tmp_path):
    print_result(tiered)
    text = capsys.readouterr().out
    assert text.startswith(f"No line loses.\nSold rate delivered: {tiered.tiers.delivered_bps / 1e6:.3f}")
    lacking = f"{tiered.lines[1].tier_shortfall_bps / 1e6:.3f}"
    assert f"1 of 2 lines reach their tier (1 before); the others lack {lacking}" in text
    assert re.search(r"^\[b\]cheap .* -\d\d\.\d%\* ", text, re.MULTILINE)
    assert re.search(rf"^dear +30.000 +lacks \S+ +lacks {lacking}", text, re.MULTILINE)
    assert "Rates are only a model" in text
    summary = summarise(tiered)
    assert (summary.tiers, summary.crosstalk) == (tiered.tiers, "modelled")
    assert summary.untiered_rate_bps == tiered.lines[2].mask_rate_bps
    save_plot(tiered, tmp_path / "plan.svg")
    assert "down to its tier" in (tmp_path / "plan.svg").read_text()


def test_a_line_that_falls_under_its_tier_loses(tiered):
    tiered.lines[0].mask_rate_bps = 4.9e6
    losers = [rate.name for rate in compared(tiered).lines if rate.loses]
    assert losers == [line.id for line in summarise(tiered).losses.worst] == ["[b]cheap"]


def test_an_anchor_is_shown_with_its_parts(tiered, capsys):
    tiered.lines[1].provenance.anchor = LineAnchor(
        correction_db=13,
        margin_db=3,
        power_db=1,
        crosstalk_db=0,
        stated_rate_bps=2e6,
        model_rate_bps=9e6,
        is_plausible=False,
    )
    print_result(tiered)
    parts = r"target margin \+3.0\s+lower power \+1.0\s+unexplained \+9.0\s+implausible"
    assert re.search(rf"dear +2.000 +9.000 +\+13.0 +{parts}", capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mixed", "vectored", "tiers"])
def test_the_examples_are_learned(name, capsys):
    prepared = prepare_path(EXAMPLES / f"{name}.json")
    result = plan(prepared, PlanRequest(time_limit_s=0.5), threads=1)
    assert all(line.provenance.learned.has_evidence for line in result.lines)
    print_result(result)
    text = capsys.readouterr().out
    loudest = result.lines[0].provenance.learned.disturbers[0]
    assert "learned from the reports" in text and f"{loudest.id} {loudest.share:.0%}" in text


def test_max_rate_is_a_flag(tmp_path, capsys):
    binder = tmp_path / "binder.json"
    lines = [{"id": "a=b", "length_m": 300}, {"id": "far", "length_m": 2000}]
    binder.write_text(json.dumps({"profile": "adsl2plus", "direction": "downstream", "lines": lines}))
    assert main(["solve", str(binder), "--max-rate", "a=b=5e6", "--json"]) == 0
    assert [line["tier_bps"] for line in json.loads(capsys.readouterr().out)["lines"]] == [5e6, None]
    for text, cause in ("5e6", "--max-rate"), ("far=fast", "max_rate_bps.far"), ("near=1", "'near'"):
        assert main(["solve", str(binder), "--max-rate", text]) == 2
        assert cause in capsys.readouterr().err
