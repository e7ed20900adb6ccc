import json
import subprocess
import sys

import pytest

from cli.main import main

LINES = [{"id": "[red]$far_{$", "length_m": 4000}, {"id": "近", "start_m": 2500, "length_m": 900}]


@pytest.fixture
def smc(capsys):
    def run(*arguments, exit_code=0):
        assert main(list(map(str, arguments))) == exit_code
        output, errors = capsys.readouterr()
        return errors if exit_code else output

    return run


@pytest.fixture
def binder(tmp_path):
    path = tmp_path / "binder.json"
    path.write_text(json.dumps({"profile": "adsl2plus", "direction": "downstream", "lines": LINES}))
    return path


def test_solve_then_export_then_evaluate(smc, binder, tmp_path):
    text = smc("solve", binder, "--json", "--objective", "max_min")
    (result := tmp_path / "result.json").write_text(text, "utf-16")
    smc("export", result, "--format", "bbf-vdsl", "--encoding", "xml", "-o", tmp_path / "masks.xml")
    found = json.loads(smc("evaluate", binder, tmp_path / "masks.xml", "--json"))
    expected = [line["mask_rate_bps"] for line in json.loads(text)["lines"]]
    assert [line["rate_bps"] for line in found["lines"]] == pytest.approx(expected)
    assert f"{expected[0] / 1e6:.3f}" in smc("evaluate", binder, result)
    assert json.loads(smc("solve", binder, "--json", "--warm-start", result))["converged"]


def test_two_directions_export_as_one_configuration(smc, binder, tmp_path):
    (down := tmp_path / "down.json").write_text(smc("solve", binder, "--json"))
    binder.write_text(binder.read_text().replace("downstream", "upstream"))
    (up := tmp_path / "up.json").write_text(smc("solve", binder, "--json"))
    tree = json.loads(smc("export", down, up, "--format", "bbf-vdsl", "--port", f"{LINES[1]['id']}=dsl1"))
    assert [port["name"] for port in tree["ietf-interfaces:interfaces"]["interface"]][1:] == ["dsl1"]
    assert "one of each direction" in smc("export", up, up, "--format", "csv", exit_code=2)
    assert "replaces: applies to" in smc("export", up, "--replaces", up, "--format", "csv", exit_code=2)


@pytest.mark.parametrize(("name", "magic"), [("plan.png", b"\x89PNG"), ("plan.svg", b"<?xml")])
def test_solve_prints_a_table_and_draws_the_plan(smc, binder, tmp_path, name, magic):
    region = json.dumps({"first": [LINES[0]["id"]], "second": [LINES[1]["id"]], "points": 3})
    table = smc("solve", binder, "--plot", tmp_path / name, "--no-line-loses", "--rate-region", region)
    assert all(text in table for text in (LINES[0]["id"], "Back-off", "Minimum", "Masks", "Rate region"))
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "--plot", "plan.txt"], "plot: the file name must end in .png, .svg or .pdf"),
        (["solve", "--plot", "nowhere/plan.png"], "plot: there is no folder nowhere"),
        (["solve", "--objective", "{kind}"], "objective: is not valid JSON"),
        (["solve", "--mask-rules", '{"points": 4}'], "mask_rules.points: is not a known field"),
        (["export", "--format", "csv", "--padding", "ff"], "padding: applies to rfc5650, not to csv"),
        (["export", "--format", "csv"], "is not a result of `smc solve --json`"),
    ],
)
def test_bad_input_gets_one_line(smc, binder, arguments, message):
    [line] = smc(*arguments, binder, exit_code=2).splitlines()
    assert message in line


def test_solve_imports_nothing_that_it_does_not_need(binder):
    heavy = {"celery", "fastapi", "httpx", "matplotlib", "rich", "sqlalchemy"}
    script = "import sys; from cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", binder, "--json"], capture_output=True, check=True
    )
    result, modules = done.stdout.decode().splitlines()
    assert json.loads(result)["lines"] and not heavy & set(modules.split())
