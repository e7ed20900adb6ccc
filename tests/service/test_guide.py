"""The operator's guide, run as it is printed."""

import re
import shlex
import zipfile
from pathlib import Path
from string import Template

import pytest

from cli.main import main
from tests.stack.processes import LONG_LEASE_S, wait_for
from tests.stack.up import Up

CHECKOUT = Path(__file__).resolve().parents[2]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives what a block prints. Its commands share this process, as starting each takes long."""
    (tmp_path / "examples").symlink_to(CHECKOUT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    variables = {}

    def run_line(line):
        if assignment := re.fullmatch(r"(\w+)=\$\((.*)\)", line):
            variables[assignment[1]] = run_line(assignment[2]).strip()
            return ""
        program, *arguments = shlex.split(Template(line).substitute(variables))
        status, printed = main(arguments), capsys.readouterr()
        assert (program, status) == ("smc", 0), printed.err
        return printed.out

    return lambda block: "".join(map(run_line, block.splitlines()))


def says(printed, pattern):
    found = re.search(pattern, printed, re.MULTILINE)
    assert found, printed
    return found


def exported(archive):
    with zipfile.ZipFile(archive) as files:
        [name] = set(files.namelist()) - {"index.csv"}
        assert "elm-street" in name
        return files.read(name).decode()


@pytest.mark.slow
def test_from_an_inventory_to_a_checked_rollout(run, tmp_path, monkeypatch):
    blocks = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "docs/guide.md").read_text("utf-8"), re.DOTALL)
    importing, finding, mending, planning, applying, polling, checking, undoing, tuning = blocks
    with Up(tmp_path, lease_s=LONG_LEASE_S) as service:
        monkeypatch.setenv("SMC_URL", service.url)

        printed = run(importing)
        says(printed, r"nothing is stored(?s:.*)Imported 8 lines in 3 binders(?s:.*)Stored 6 reports")

        printed = run(finding)
        says(printed, r"^BINDER.*\nelm-street .* 1 of 3 .*1/1/2")
        says(printed, r"^kiln-close .* - of 2")
        assert int(says(printed, r"bridged tap of about (\d+) m.*no mask helps")[1]) == pytest.approx(
            20, abs=2
        )

        printed = run(mending)
        says(printed, r"^elm-street .* 1 of 3")
        says(printed, r"^Findings: 0,")

        printed = run(planning)
        says(
            printed, r"^6 succeeded(?s:.*)^No line loses(?s:.*)^16 of 16 lines reach their tier \(15 before\)"
        )
        review = says(printed, r"elm-street +upstream +ready +\+(\S+)% +(\S+) to (\S+) +none +learned")
        gain_percent, before_mbps, after_mbps = map(float, review.groups())
        assert gain_percent > 10
        assert 100 * (after_mbps / before_mbps - 1) == pytest.approx(gain_percent, abs=0.1)
        says(printed, r"kiln-close .* modelled")

        says(run(applying), r"^Applied 1 plan,")
        assert "<edit-config>" in exported(tmp_path / "plans.zip")

        run(polling)
        plan_url = "/v1/binders/elm-street/active-plan?direction=upstream"
        wait_for(lambda: service.api.get(plan_url).json()["check"], "the plan's check")
        printed = run(checking)
        delivered_percent = says(printed, r"elm-street +upstream +applied .* (\S+)% of the promise")[1]
        assert float(delivered_percent) == pytest.approx(100, abs=3)
        assert float(says(printed, r"^1/1/2 .* (\S+) \(by SNR\)")[1]) >= 40
        says(printed, r"^Against what it replaced: \+.*no line loses")

        says(run(undoing), r"^Rolled back 1 plan,")
        assert exported(tmp_path / "undo.zip") != exported(tmp_path / "plans.zip")

        says(run(tuning), r"^Binders with this policy: 3\.")
