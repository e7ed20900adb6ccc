"""The service against its own OpenAPI document."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.stack.api import body_of
from tests.stack.cluster import Cluster
from tests.stack.servers import embedded_valkey

# A schema cannot say that a binder must exist or that a file must be a report, so a 422 for data that fits
# the schema is no fault.
UNFIT_CHECKS = "positive_data_acceptance"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its own, since generated requests delete what they find. The limits keep their jobs small."""
    folder = tmp_path_factory.mktemp("openapi")
    limits = {"max_lines": 6, "max_run_s": 10}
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


def test_examples_work_in_the_order_of_use(service):
    api, document = service.api, body_of(service.api.get("/openapi.json"))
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
    assert [api.outcome(job["id"])["status"] for job in api.get("/v1/jobs").json()["items"]] == [
        "succeeded"
    ] * 3


def test_schemathesis_finds_no_server_error_and_no_mismatch(service):
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    command += ["--checks", "all", "--exclude-checks", UNFIT_CHECKS, "--max-examples", "5", "--seed", "1"]
    command += ["--phases", "examples,fuzzing,stateful", "--suppress-health-check", "all", "--no-shrink"]
    found = subprocess.run(command, cwd=service.folder, capture_output=True, text=True)
    assert found.returncode == 0, found.stdout
    assert not [entry for entry in service.workers[0].log_entries() if entry["level"] == "error"]
