"""What the commands show of a plan beside the baseline."""

import json
import re

import pytest

from api_schemas.results import Result
from cli.comparison import Change, Comparison
from cli.main import main
from cli.plot import save_plot
from cli.rate_table import print_result
from smc.jobs.summary import summarise
from tests.releases.test_stored_data import RECORDINGS, load

LINES = [{"id": "near", "length_m": 300}, {"id": "[b]mid", "length_m": 600}, {"id": "far", "length_m": 1000}]


@pytest.fixture
def solve(tmp_path, capsys):
    def run(*flags, profile="vdsl2-17a", exit_code=0):
        binder = tmp_path / "binder.json"
        binder.write_text(json.dumps({"profile": profile, "direction": "upstream", "lines": LINES}))
        assert main(["solve", str(binder), *map(str, flags)]) == exit_code
        output, errors = capsys.readouterr()
        return errors if exit_code else output

    return run


@pytest.fixture
def tuned(solve):
    return Result.model_validate_json(solve("--knob", "upstream_backoff", "--json"))


def test_losers_come_first_and_the_summary_counts_the_same(tuned, capsys):
    for line, kept in zip(tuned.lines, (0.9995, 0.9, 0.5), strict=True):
        line.mask_rate_bps = kept * line.baseline_rate_bps
    print_result(tuned)
    text = capsys.readouterr().out
    assert text.startswith("2 lines lose. The worst is far, -50.0%")
    assert re.findall(r"^(far|\[b\]mid|near) ", text, re.MULTILINE)[:3] == ["far", "[b]mid", "near"]
    losses = summarise(tuned).losses
    assert (losses.line_count, [line.id for line in losses.worst]) == (2, ["far", "[b]mid"])
    assert Comparison.of(tuned).headline()[0].style == "red"


def test_a_plan_of_back_off_alone_is_shown_and_drawn(solve, tuned, tmp_path):
    assert not any(line.mask for line in tuned.lines)
    text = solve("--knob", "upstream_backoff", "--plot", tmp_path / "plan.svg")
    gain_percent = 100 * (tuned.mask_weighted_rate_bps / tuned.baseline_weighted_rate_bps - 1)
    assert f"{gain_percent:+.1f}% against the baseline" in text
    backoff = tuned.lines[1].settings.backoff
    assert f"tuned, kl0 {backoff.electrical_length_db:.1f} dB" in text
    assert f"a {backoff.bands[0].a_dbm_hz:.2f}, b {backoff.bands[0].b_dbm_hz:.2f}" in text
    assert "Sent under the plan" in (tmp_path / "plan.svg").read_text()


def test_a_range_is_shown_where_a_line_has_one(tuned, capsys):
    tuned.lines[0].mask_rate_range_bps = 51.5e6, 64.25e6
    print_result(tuned)
    assert re.search(r"^near .* 51.50-64.25 ", capsys.readouterr().out, re.MULTILINE)


def test_least_power_shows_the_power_saved(solve):
    flags = "--objective", "min_power", "--min-share-of-baseline", 0.5, "--knob", "upstream_backoff,psd_mask"
    text = solve(*flags)
    after_mw, percent, before_mw = re.search(r"power: (\S+) mW, (\d+)% saved .* \((\S+)\)", text).groups()
    assert int(percent) == pytest.approx(100 * (1 - float(after_mw) / float(before_mw)), abs=1)
    assert int(percent) > 50
    assert "Cap, dBm" in text


def test_a_plan_that_changes_nothing_claims_no_gain(solve):
    text = solve(profile="adsl2")
    assert text.startswith("This plan changes nothing")
    assert "+" not in text


def test_knobs_are_repeated_or_listed_and_an_unknown_one_is_refused(solve):
    flags = "--knob", "psd_mask, upstream_backoff", "--knob", "carrier_mask", "--json"
    assert json.loads(solve(*flags))["knobs"] == ["psd_mask", "upstream_backoff", "carrier_mask"]
    assert "knobs[1]" in solve("--knob", "psd_mask,volume", exit_code=2)


def test_a_released_result_says_what_it_is_compared_with(capsys, tmp_path):
    answers = load(RECORDINGS["b73c10d"])["answers"]
    results = [Result.model_validate(each) for route, each in answers.items() if route.endswith("/result")]
    for result in results:
        print_result(result)
        used = "static spectra" + ("" if result.backoff_weighted_rate_bps is None else " under back-off")
        assert f"without a baseline, so it is compared with {used}." in capsys.readouterr().out
        assert summarise(result).losses is None
    save_plot(results[0], tmp_path / "plan.svg")
    assert "Mask, cut at the limit" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize(
    ("before_bps", "after_bps", "percent"),
    [(0, 0, "0.0%"), (0, 5e6, "from 0"), (500, 0, "-100.0%"), (1e6, 1e6 - 1, "0.0%"), (1e6, 2e6, "+100.0%")],
)
def test_a_change_in_percent(before_bps, after_bps, percent):
    assert Change("a", before_bps, after_bps).percent == percent
