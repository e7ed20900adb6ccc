"""Real and reference input, through HTTP, with the product installed outside the checkout."""

import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.shared import best_known_bps, missing, reference_arrays, reference_module, shared_path
from tests.stack.api import body_of, npz
from tests.stack.up import Up

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGES = ("api_schemas", "cli", "dsm", "service", "smc", "worker")


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if shutil.which("git") is None:
        missing("needs git")
    git = (
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in ("init",), ("add", "."), ("commit", "-m", "Test"):
        run(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


def copy_of_sources(folder):
    for package in PACKAGES:
        shutil.copytree(CHECKOUT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", ".gitignore":
        shutil.copy(CHECKOUT / name, folder)
    return folder


def lend_compiled_kernels(site_packages):
    """Saves a minute. A cached kernel is taken only if the sources in its folder are the same."""
    for cached in CHECKOUT.glob("dsm/**/__pycache__/*.nb[ic]"):
        (folder := site_packages / cached.parent.relative_to(CHECKOUT)).mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, folder)


@pytest.fixture(scope="module")
def no_python_path():
    """The variable could put the checkout before the installed copy."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        yield


@pytest.fixture(scope="module", params=[wheel, git_url])
def installed(request, tmp_path_factory, stack, no_python_path):
    """The API of a new environment that has its own dsl-smc, and borrows only the dependencies."""
    folder = tmp_path_factory.mktemp("installed")
    venv.create(folder / "venv", symlinks=True)
    python = folder / "venv/bin/python"
    [site_packages] = folder.glob("venv/lib/python*/site-packages")
    borrowed = [path for path in (*site.getsitepackages(), *sys.path) if path.endswith("-packages")]
    (site_packages / "dependencies.pth").write_text("\n".join(borrowed))
    requirement = request.param(copy_of_sources(folder / "source"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, requirement, cwd=folder)
    shutil.rmtree(folder / "source")
    assert run(python, "-c", "import dsm; print(dsm.__file__)", cwd=folder).startswith(str(folder))
    lend_compiled_kernels(site_packages)
    with Up(folder, program=[folder / "venv/bin/smc"]) as up:
        yield up.api


def test_pages_and_data_files_are_installed(installed):
    for path in "/", "/docs", "/openapi.json", "/v1/profiles":
        assert installed.get(path).status_code == 200, path


def test_real_capture_gives_a_mask_and_a_rate_near_the_modems(installed):
    binder_id = installed.new_binder([900], "vdsl2-17a")
    capture = shared_path("real/broadcom_vdsl2_17a.txt").read_bytes()
    report = body_of(installed.post(f"/v1/binders/{binder_id}/lines/a/reports", content=capture), 201)
    [line] = installed.result(installed.submit(binder_id))["lines"]
    assert 44e6 < line["rate_bps"] < 60e6
    assert 44e6 < line["mask"]["rate_bps"] < 60e6
    assert line["provenance"]["report_id"] == report["id"]


@pytest.mark.parametrize("algorithm", ["auto", "i-ms-dsb"])
def test_multiuserdsm_reaches_the_best_known_rate(installed, algorithm):
    arrays = reference_arrays("multiuserdsm")
    result = installed.result(installed.submit_file(npz(arrays), algorithm=algorithm))
    judge = reference_module("judge")
    assert judge.judge_spectra(arrays, result) >= 0.9995 * best_known_bps("multiuserdsm")
    assert judge.judge_masks(arrays, result) > 0


def test_management_rescues_the_far_lines(installed):
    problem = npz(reference_arrays("vdsl-4"))
    selfish = installed.result(installed.submit_file(problem, algorithm="iwf"))
    managed = installed.result(installed.submit_file(problem))
    assert all(line["rate_bps"] < 0.3e6 for line in selfish["lines"][:2])
    assert all(line["rate_bps"] > 6e6 for line in managed["lines"][:2])
