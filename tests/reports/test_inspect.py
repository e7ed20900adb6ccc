import json

import pytest

from cli.main import main
from dsm.diagnosis.faults import Faults, simulated_report
from tests.reports.writers import sample, snmp


@pytest.fixture
def walk(tmp_path):
    down = 'VDSL2-LINE-MIB::xdsl2SCStatusSegmentLog.12.2.1 = ""\n'
    (tmp_path / "walk").write_text(snmp(sample(), 11) + down)
    return str(tmp_path / "walk")


def test_the_summary_shows_every_line(walk, capsys):
    assert main(["inspect", walk]) == 0
    first, second = capsys.readouterr().out.split("\n\n")
    assert "Line: 11" in first and "tones: 40-871, 1208-1975, 2784-4095" in first
    assert second == "Line: 12\nNo usable Hlog\n"


def test_json_is_of_one_line(walk, capsys):
    assert main(["inspect", walk, "--json"]) == 2
    assert "say which to read" in capsys.readouterr().err
    assert main(["inspect", walk, "--json", "--line", "11"]) == 0
    assert json.loads(capsys.readouterr().out)["upstream"]["hlog_db"][:8] == [None] * 8
    assert main(["inspect", walk, "--line", "12"]) == 2
    assert "no usable Hlog" in capsys.readouterr().err


def test_a_name_cannot_steer_the_terminal(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("line,tone,hlog_db\n\x1b[2Ja,40,-20\n")
    assert main(["inspect", str(tmp_path / "a.csv")]) == 0
    assert "Line: \\x1b[2Ja" in capsys.readouterr().out


@pytest.fixture
def reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in {
        "sound": simulated_report(500) | {"measured_at": "2025-03-01T02:00:00Z"},
        "faulty": simulated_report(500, Faults(tap_m=20, noise_rise_db=30)) | {"measured_at": "2025-03-02"},
        "gfast": simulated_report(100, profile="gfast-106a"),
        "junk": "junk",
    }.items():
        (tmp_path / name).write_text(json.dumps(content))


def test_findings_are_shown(reports, capsys):
    assert main(["inspect", "sound", "--length-m", "500", "--cable", "24awg"]) == 0
    assert capsys.readouterr().out.endswith("Findings: none\n")
    assert main(["inspect", "faulty"]) == 0
    assert "Finding, bridged tap: " in capsys.readouterr().out
    assert main(["inspect", "faulty", "--json", "--earlier", "sound", "--length-m", "200"]) == 0
    findings = {each["kind"]: each for each in json.loads(capsys.readouterr().out)["findings"]}
    assert findings.keys() == {"bridged_tap", "noise_rise", "loss_mismatch"}
    assert findings["bridged_tap"]["length_m"] == pytest.approx(20, rel=0.05)
    assert "30 dB" in findings["noise_rise"]["detail"] and findings["noise_rise"]["needs_technician"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--length-m nan", "--length-m: must be above 0"),
        ("--length-m 0", "--length-m: must be above 0"),
        ("--cable 26awg", "without --length-m"),
        ("--length-m 5 --cable string", "--cable: unknown cable"),
        ("--profile isdn", "unknown profile"),
        ("--profile gfast-106a", "--profile: has tones 51750 Hz apart"),
        ("--earlier gfast", "--earlier: has tones 51750 Hz apart"),
        ("--earlier junk", "--earlier: "),
        ("--earlier faulty", "after the report itself"),
    ],
)
def test_a_bad_flag_is_named(reports, capsys, flags, cause):
    assert main(["inspect", "sound", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
