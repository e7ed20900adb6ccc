"""`smc solve --direction`, and ids that are given short."""

import json

import httpx
import pytest

from cli.client.ids import find
from cli.errors import CommandError
from cli.main import main
from tests.stack.api import npz
from tests.stack.inputs import small_problem


@pytest.mark.parametrize("stated", [{"direction": "downstream"}, {}])
def test_solve_takes_the_direction_over_the_binder_files(stated, tmp_path, capsys):
    binder = {"profile": "adsl2plus", **stated, "lines": [{"id": "a", "length_m": 900}]}
    (path := tmp_path / "binder.json").write_text(json.dumps(binder))
    assert main(["solve", str(path), "--direction", "upstream", "--algorithm", "static", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["direction"] == "upstream"
    assert max(result["tones"]) < 64


def test_solve_takes_a_direction_for_touchstone(tmp_path, capsys):
    rows = (f"{mhz} -30 0 {-2 * mhz} 0 {-2 * mhz} 0 -30 0" for mhz in (0.01, 4.5, 17.7))
    (path := tmp_path / "pair.s2p").write_text("\n".join(["# MHz S DB R 100", *rows, ""]))
    assert main(["solve", str(path), "--direction", "upstream", "--algorithm", "static", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["direction"] == "upstream"
    assert any(warning.startswith("vdsl2-17a is assumed") for warning in result["warnings"])


def test_a_problem_file_keeps_its_own_direction(tmp_path, capsys):
    (path := tmp_path / "problem.npz").write_bytes(npz(small_problem()))
    assert main(["solve", str(path), "--direction", "upstream"]) == 2
    assert "is downstream only" in capsys.readouterr().err


def test_an_ambiguous_id_is_refused_with_what_it_could_be():
    stored = [{"kind": "batch", "id": "abcd" + "0" * 28}, {"kind": "job", "id": "abcd" + "1" * 28}]

    class TwoAlike:
        def call(self, *_, **__):
            return httpx.Response(200, json=stored)

    with pytest.raises(CommandError, match=r"ambiguous.*batch abcd0+, job abcd1+"):
        find(TwoAlike(), "abcd")
    assert find(TwoAlike(), "abcd", "job") == ("job", stored[1]["id"])
