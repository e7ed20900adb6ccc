"""The service against its own OpenAPI document."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.shared import missing
from tests.stack.api import body_of, npz, refusal
from tests.stack.cluster import Cluster
from tests.stack.inputs import csv_report, small_problem
from tests.stack.processes import PATIENCE_S
from tests.stack.servers import embedded_valkey

# A schema cannot say that a binder must exist or that a file must be a report, so a 422 for data that fits
# the schema is no fault.
UNFIT_CHECKS = "positive_data_acceptance"
# SCHEMATHESIS_EXAMPLES=100 makes a search of some minutes, with every phase.
EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES", "4")
PHASES = "examples,fuzzing,stateful" + (",coverage" if "SCHEMATHESIS_EXAMPLES" in os.environ else "")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its own, since generated requests delete what they find. The limits keep their jobs small."""
    folder = tmp_path_factory.mktemp("openapi")
    limits = {"max_lines": 6, "max_run_s": 60}
    with (
        embedded_valkey(folder) as broker,
        Cluster(folder, broker, f"sqlite:///{folder}/db", **limits) as cluster,
    ):
        cluster.add_worker()
        cluster.wait_until_ready()
        yield cluster


def examples_of(document, path, method):
    """Each example of the operation's body, as the arguments of a request."""
    operation = document["paths"][path][method]
    given = {"path": {}, "query": {}}
    for parameter in operation.get("parameters", []):
        for example in parameter["schema"].get("examples", [])[:1]:
            given[parameter["in"]][parameter["name"]] = example
    target = {"method": method, "url": path.format(**given["path"]), "params": given["query"]}
    for media_type, body in operation["requestBody"]["content"].items():
        if "example" in body:
            yield target | {"content": body["example"], "headers": {"Content-Type": media_type}}
        elif "$ref" in body["schema"]:
            schema = document["components"]["schemas"][body["schema"]["$ref"].rpartition("/")[2]]
            yield from (target | {"json": example} for example in schema["examples"])


def test_examples_work_in_the_order_of_use(api):
    document = body_of(api.get("/openapi.json"))
    for path, method in (
        ("/v1/binders/{binder_id}", "put"),
        ("/v1/binders/{binder_id}/lines/{line_id}/reports", "post"),
        ("/v1/binders/{binder_id}/reports", "post"),
        ("/v1/jobs", "post"),
        ("/v1/batches", "post"),
    ):
        responses = [api.request(**example) for example in examples_of(document, path, method)]
        assert responses
        assert all(response.is_success for response in responses), [response.text for response in responses]
    jobs = body_of(api.get("/v1/jobs?binder_id=cabinet-7"))["items"]
    assert [api.outcome(job["id"])["status"] for job in jobs] == ["succeeded"] * 3


def test_every_field_and_parameter_has_a_description(api):
    document = body_of(api.get("/openapi.json"))
    described = {
        f"{model}.{name}": field.get("description")
        for model, schema in document["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
    } | {
        f"{operation['operationId']}: {parameter['name']}": parameter.get("description")
        for operations in document["paths"].values()
        for operation in operations.values()
        for parameter in operation.get("parameters", [])
    }
    assert described["Job.id"]
    assert [name for name, description in described.items() if not description] == []


def test_a_job_takes_the_documented_defaults_in_its_query_and_the_body_decides(api):
    parameters = body_of(api.get("/openapi.json"))["paths"]["/v1/jobs"]["post"]["parameters"]
    defaults = {each["name"]: each["schema"]["default"] for each in parameters if "default" in each["schema"]}
    assert "algorithm" in defaults
    request = {"binder_id": api.new_binder(), "direction": "downstream", "algorithm": "static"}
    assert body_of(api.post("/v1/jobs", json=request, params=defaults), 202)["algorithm"] == "static"
    assert "goes in the body" in refusal(api.post("/v1/jobs", json=request, params={"algorithm": "iwf"}))


def test_a_list_in_the_query_may_repeat_its_name(api):
    knobs = ["psd_mask", "carrier_mask"]
    assert api.job(api.submit_file(npz(small_problem()), knobs=knobs))["options"]["knobs"] == knobs


@pytest.mark.slow
def test_a_generated_client_walks_the_main_job(stack, tmp_path):
    # It has an environment of its own, since it holds httpx and Typer to older versions.
    generator = shutil.which("openapi-python-client", path=f"{sys.prefix}/generator/bin:{os.environ['PATH']}")
    if generator is None:
        missing("needs openapi-python-client, which `make test-slow` installs")
    (tmp_path / "openapi.json").write_bytes(stack.api.get("/openapi.json").content)
    (tmp_path / "settings.json").write_text('{"post_hooks": []}')
    (tmp_path / "report.csv").write_text(csv_report())
    (tmp_path / "problem.npz").write_bytes(npz(small_problem()))
    walk = shutil.copy(Path(__file__).with_name("generated_client_walk.py"), tmp_path)
    generate = "generate --path openapi.json --config settings.json --meta none --output-path smc_client"
    for command in (
        [generator, *generate.split()],
        [
            Path(generator).resolve().with_name("python"),
            walk,
            stack.url,
            "generated",
            "report.csv",
            "problem.npz",
        ],
    ):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S)
        assert done.returncode == 0, done.stdout + done.stderr
        # A body that is text/csv can be sent as application/octet-stream too.
        assert done.stderr.count("WARNING") == done.stderr.count("Unsupported content type text/csv"), (
            done.stderr
        )


def run_schemathesis(service, folder, *flags):
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", *flags]
    command += [
        "--checks",
        "all",
        "--exclude-checks",
        UNFIT_CHECKS,
        "--max-examples",
        EXAMPLES,
        "--seed",
        "1",
    ]
    found = subprocess.run(
        [*command, "--suppress-health-check", "all", "--no-shrink", "--request-timeout", str(PATIENCE_S)],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert found.returncode == 0, found.stdout
    failed = body_of(service.api.get("/v1/jobs?status=failed&limit=1000"))["items"]
    assert [job for job in failed if job["error"]["code"] == "internal_error"] == []


@pytest.mark.slow
def test_schemathesis_on_things_that_exist(service, tmp_path):
    api, binder_id = service.api, service.api.new_binder()
    report = body_of(api.post(f"/v1/binders/{binder_id}/lines/a/reports", content=csv_report()), 201)
    request = {"jobs": [{"binder_id": binder_id, "direction": "downstream"}]}
    batch = body_of(api.post("/v1/batches", json=request, headers={"Prefer": "wait=60"}), 202)
    known = {
        "binder_id": binder_id,
        "line_id": "a",
        "report_id": report["id"],
        "batch_id": batch["id"],
        "job_id": batch["job_ids"][0],
    }
    settings = ["[parameters]", *(f'"path.{name}" = "{value}"' for name, value in known.items())]
    (tmp_path / "schemathesis.toml").write_text("\n".join(settings))
    run_schemathesis(
        service,
        tmp_path,
        "--phases",
        "fuzzing",
        "--exclude-method",
        "DELETE",
        "--exclude-operation-id",
        "put_binder",
    )


@pytest.mark.slow
def test_schemathesis_on_what_it_creates_itself(service, tmp_path):
    run_schemathesis(service, tmp_path, "--phases", PHASES)
