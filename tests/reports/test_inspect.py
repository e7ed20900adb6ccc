import json

import pytest

from cli.main import main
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
