"""The operator's guide, run as it is printed."""

import re
import shlex
import subprocess
import zipfile
from pathlib import Path

import pytest

from tests.stack.processes import LONG_LEASE_S, PATIENCE_S, SMC, environment, wait_for
from tests.stack.up import Up

CHECKOUT = Path(__file__).resolve().parents[2]


class Terminal:
    """Runs one block at a time, and keeps $BATCH between them."""

    def __init__(self, folder, url):
        (folder / "examples").symlink_to(CHECKOUT / "examples")
        (folder / "variables").touch()
        self._folder, self._environment = folder, environment(url=url) | {"COLUMNS": "200"}

    def run(self, block):
        smc = f'smc() {{ {shlex.join(SMC)} "$@"; }}'
        script = f'{smc}\n. ./variables\n{block}echo "BATCH=$BATCH" > variables'
        done = subprocess.run(
            ["sh", "-ec", script],
            cwd=self._folder,
            env=self._environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout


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
def test_from_an_inventory_to_a_checked_rollout(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "docs/guide.md").read_text("utf-8"), re.DOTALL)
    importing, finding, mending, planning, applying, polling, checking, undoing, tuning = blocks
    with Up(tmp_path, lease_s=LONG_LEASE_S) as service:
        run = Terminal(tmp_path, service.url).run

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
        assert gain_percent > 10 and after_mbps < before_mbps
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
