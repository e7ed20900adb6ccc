"""No Docker engine and no systemd are used: the files are validated, and their commands run as processes."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.shared import missing
from tests.stack.api import Api, refusal
from tests.stack.processes import SMC, Process, environment, free_port, run_smc
from tests.stack.servers import running
from tests.stack.system_servers import system_redis

CHECKOUT = Path(__file__).resolve().parents[2]
SECRETS = {"POSTGRES_PASSWORD": "for-postgres", "REDIS_PASSWORD": "for-redis"}


def compose_config(folder, secrets):
    shutil.copy(CHECKOUT / "docker-compose.yml", folder)
    command = [Path(sys.executable).with_name("docker-compose"), "config", "--format", "json"]
    inherited = {name: value for name, value in environment().items() if name not in SECRETS}
    return subprocess.run(command, cwd=folder, env=inherited | secrets, capture_output=True, text=True)


@pytest.mark.parametrize("left_out", SECRETS)
def test_compose_file_has_no_default_secret(tmp_path, left_out):
    refused = compose_config(tmp_path, {name: value for name, value in SECRETS.items() if name != left_out})
    assert refused.returncode != 0
    assert left_out in refused.stderr


@pytest.mark.slow
def test_compose_files_commands_make_a_working_service(tmp_path, postgres):
    config = compose_config(tmp_path, SECRETS)
    assert config.returncode == 0, config.stderr
    services = json.loads(config.stdout)["services"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    port = str(free_port())

    def here(words):
        return [word.replace("0.0.0.0", "127.0.0.1").replace("8000", port) for word in words]

    with ExitStack() as cleanup:
        redis = cleanup.enter_context(
            system_redis(tmp_path, services["redis"]["command"], SECRETS["REDIS_PASSWORD"])
        )
        assert (
            redis.url.partition("@")[0] == services["api"]["environment"]["SMC_BROKER_URL"].partition("@")[0]
        )
        settings = {"database_url": postgres.new_database_url(), "broker_url": redis.url}
        assert run_smc(*services["migrate"]["command"], **settings).returncode == 0
        key = run_smc("keys", "create", "oss", **settings).stdout.strip()
        worker_check = services["worker"]["healthcheck"]["test"][2:]
        assert "no worker" in run_smc(*worker_check, **settings).stderr

        processes = []
        for name in "api", "worker", "worker-short":
            (tmp_path / name).mkdir()
            command = [*SMC, *here(services[name]["command"])]
            process = Process(
                command, tmp_path / f"{name}.log", cwd=tmp_path / name, env=environment(**settings)
            )
            processes.append(cleanup.enter_context(running(process)))
        api = cleanup.enter_context(Api(f"http://127.0.0.1:{port}", key))
        api.wait_until("/readyz", *processes)
        subprocess.run([sys.executable, *here(services["api"]["healthcheck"]["test"][2:])], check=True)
        assert run_smc(*worker_check, **settings).returncode == 0
        assert api.result(api.submit(api.new_binder()))["weighted_rate_bps"] > 0
        refusal(api.get("/v1/jobs", headers={"Authorization": ""}), 401)
    assert list(tmp_path.glob("*/*")) == [], "the processes share no disk, and write to none"


def test_systemd_units_are_valid(tmp_path):
    if shutil.which("systemd-analyze") is None:
        missing("needs systemd-analyze")
    for unit in (CHECKOUT / "deploy/systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/smc/bin/smc", "/bin/true"))
    units = ["./smc.service", "./smc-api.service", "./smc-worker@both.service"]
    verified = subprocess.run(
        ["systemd-analyze", "verify", *units], cwd=tmp_path, capture_output=True, text=True
    )
    assert (verified.returncode, [line for line in verified.stderr.splitlines() if "smc" in line]) == (0, [])
