"""The client commands, against a running service."""

import json
import os
import pty
import subprocess
from pathlib import Path

import pytest

from cli.main import main
from tests.stack.api import npz
from tests.stack.inputs import csv_report, small_problem
from tests.stack.processes import SMC, environment, free_port

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def smc(stack, capfd, monkeypatch):
    """Runs a command, and returns its output, or its one message if it is to fail."""
    monkeypatch.setenv("SMC_URL", stack.url)

    def run(*arguments, fails=False):
        exit_code = main(list(map(str, arguments)))
        out, err = capfd.readouterr()
        assert bool(exit_code) == fails, err
        return err if fails else out

    return run


def test_upload_submit_and_wait(smc):
    assert "3 lines" in smc("upload", "binder", EXAMPLES / "binder.json", "--id", "client 1")
    assert smc("upload", "reports", "client 1", *(EXAMPLES / "reports").iterdir()).count("Stored") == 3
    job_id = smc("submit", "client 1", "--direction", "upstream").strip()
    table = smc("wait", job_id)
    far = json.loads(smc("wait", job_id, "--json"))["lines"][2]
    assert far["provenance"]["channel"] == "measured"
    assert f"{far['mask_rate_bps'] / 1e6:.3f}" in table
    assert job_id in smc("jobs", "--binder", "client 1", "--status", "succeeded")


def test_uploaded_binder_file_gives_what_solve_gives(smc):
    smc("upload", "binder", EXAMPLES / "upstream.json")
    remote = json.loads(
        smc("submit", "upstream", "--direction", "upstream", "--algorithm", "iwf", "--wait", "--json")
    )
    local = json.loads(smc("solve", EXAMPLES / "upstream.json", "--algorithm", "iwf", "--json"))
    assert remote["weighted_rate_bps"] == pytest.approx(local["weighted_rate_bps"])


def test_line_list_and_one_lines_report(smc, tmp_path):
    (tmp_path / "ports.csv").write_text("id,length_m\n1/1/7,900\n")
    (tmp_path / "modem.csv").write_text(csv_report())
    smc("upload", "binder", tmp_path / "ports.csv", "--profile", "adsl2plus")
    assert "line 1/1/7" in smc("upload", "reports", "ports", tmp_path / "modem.csv", "--line", "1/1/7")


def test_problem_file_with_options(smc, tmp_path):
    (file := tmp_path / "small.npz").write_bytes(npz(small_problem()))
    flags = "--objective", "max_min", "--knob", "psd_mask", "--knob", "carrier_mask"
    result = json.loads(smc("submit", "--file", file, *flags, "--wait", "--json"))
    assert result["knobs"] == ["psd_mask", "carrier_mask"]
    assert result["objective"]["kind"] == "max_min"


def test_several_binders_make_a_batch(smc, api):
    batch_id = smc("submit", api.new_binder(), api.new_binder()).strip()
    assert "2 succeeded" in smc("wait", batch_id)


def test_failures_exit_non_zero_with_the_reason(smc, api):
    job_id = api.submit_slow()
    smc("cancel", job_id)
    assert "cancelled" in smc("wait", job_id, fails=True)
    assert "no job" in smc("wait", "nothing", fails=True)
    assert "no binder" in smc("submit", "nothing", fails=True)
    assert "smc upload binder" in smc("submit", "--file", EXAMPLES / "binder.json", fails=True)
    assert "smc up" in smc("jobs", "--url", f"127.0.0.1:{free_port()}", fails=True)


def test_terminal_shows_a_progress_bar(stack):
    screen, terminal = pty.openpty()
    job_id = stack.api.submit_slow()
    settings = environment(url=stack.url) | {"TERM": "xterm"}
    with subprocess.Popen([*SMC, "wait", job_id], stderr=terminal, env=settings) as waiting:
        os.close(terminal)
        try:
            shown = b""
            while b"Mbit/s" not in shown:
                shown += os.read(screen, 4096)
        finally:
            stack.api.cancel(job_id)
    os.close(screen)
    assert b"%" in shown
    assert waiting.returncode == 1
