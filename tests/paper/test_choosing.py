"""Names, settings and refusals, from Python, the command line and the API."""

import json
from pathlib import Path

import pytest

from benchmarks.binders import as_arrays
from cli.main import main
from dsm.errors import InputError
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.algorithms import ALGORITHMS, choose_algorithm
from dsm.solver.objective import Objective
from dsm.solver.settings import Settings
from dsm.solver.solve import solve
from tests.paper.binders import small_problem
from tests.stack.api import body_of, npz

METHODS = ["ca-dsb", "scale", "osb", "bb-osb", "pbnb", "isb", "dsb", "ms-dsb", "miw", "asb", "asb2"]
NAMES = {"auto", "iwf", "static", *METHODS, *(f"i-{name}" for name in METHODS)}


def test_the_command_and_the_route_list_every_name(api, capsys):
    assert main(["algorithms", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    assert listed == body_of(api.get("/v1/algorithms"))
    assert {entry["name"] for entry in listed} == NAMES
    assert {entry["name"]: entry["same_as"] for entry in listed if entry["same_as"]} == {
        "i-miw": "i-dsb",
        "miw": "dsb",
    }
    assert main(["algorithms"]) == 0
    assert set(capsys.readouterr().out.split()) > NAMES


def test_the_manual_names_every_method_and_setting():
    manual = (Path(__file__).parents[2] / "docs/algorithms.md").read_text()
    for name in *(f"i-{name}" for name in METHODS), *vars(Settings()):
        assert f"`{name}`" in manual


@pytest.mark.slow
def test_every_name_runs_as_a_job_and_gives_its_trace(api):
    problem = small_problem(0, lines=2)
    jobs = {name: api.submit_file(npz(as_arrays(problem)), algorithm=name) for name in NAMES}
    for name, job_id in jobs.items():
        result, solution = api.result(job_id), solve(problem, name)
        assert result["algorithm"] == name
        assert result["weighted_rate_bps"] == pytest.approx(solution.weighted_rate_bps)
        assert len(result["trace"]) == len(solution.trace)


def test_settings_reach_the_solver_from_the_command_line(tmp_path, capsys):
    (file := tmp_path / "problem.npz").write_bytes(npz(as_arrays(small_problem(0, lines=2))))
    settings = json.dumps({"step_rule": "printed", "max_iterations": 7})
    assert main(["solve", str(file), "--algorithm", "i-dsb", "--settings", settings, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["stop_reason"], result["iterations"], len(result["trace"])) == ("iteration_limit", 7, 8)


@pytest.mark.parametrize(
    ("algorithm", "settings", "field", "cause"),
    [
        ("i-nope", {}, "algorithm", "choose from auto"),
        ("i-dsb", {"grid_step_db": 2}, "settings.grid_step_db", "no use for it"),
        ("static", {"max_iterations": 2}, "settings.max_iterations", "no settings"),
        ("i-osb", {"step_rule": "adaptive"}, "settings.step_rule", "self_scaling or printed"),
        ("osb", {"step_rule": "printed"}, "settings.step_rule", "diminishing or adaptive"),
        ("i-asb", {"reference_line": "x"}, "settings.reference_line", "no line 'x'"),
        ("i-osb", {"grid_step_db": float("nan")}, "settings.grid_step_db", "from 0.1 to 20"),
        ("i-osb", {"interleaving": "yes"}, "settings.interleaving", "balanced, alternating, off"),
    ],
)
def test_a_wrong_choice_is_refused(algorithm, settings, field, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        solve(small_problem(0), algorithm, settings=Settings(**settings))
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("algorithm", "problem", "advice"),
    [
        ("i-osb", PAPER_SCENARIOS["vdsl-4"](), ["i-bb-osb", "i-pbnb", "i-ms-dsb", "auto"]),
        ("bb-osb", small_problem(0, lines=5, tones=500), ["pbnb", "ms-dsb", "auto"]),
        ("i-pbnb", small_problem(0, lines=300, tones=2), ["i-ms-dsb", "auto"]),
    ],
)
def test_an_exponential_method_names_those_that_fit(algorithm, problem, advice):
    with pytest.raises(InputError, match=f"too large for {algorithm},") as refusal:
        solve(problem, algorithm)
    assert refusal.value.cause.split("; use ")[1].replace(" or", ",").split(", ") == advice
    for name in advice:
        assert choose_algorithm(name, problem, Objective(), Settings()) is ALGORITHMS[name]


def test_a_coarser_grid_lets_a_larger_binder_in():
    problem = PAPER_SCENARIOS["vdsl-4"]()
    assert choose_algorithm("i-osb", problem, Objective(), Settings(grid_step_db=6)).name == "i-osb"


def test_the_api_refuses_a_large_binder_at_submission(api):
    binder_id = api.new_binder([500] * 10)
    refusal = api.post(
        "/v1/jobs", json={"binder_id": binder_id, "direction": "downstream", "algorithm": "i-osb"}
    )
    assert "i-ms-dsb" in body_of(refusal, 422)["detail"]


def test_the_reference_line_is_the_weakest_unless_set():
    problem = PAPER_SCENARIOS["adsl-near-far"]()
    default, far, near = (
        solve(problem, "i-asb", settings=Settings(reference_line=line)).rate_bps for line in (None, "0", "1")
    )
    assert (default == far).all()
    assert far[0] > 1.05 * near[0]
