"""A broker behind TLS, with a certificate from a private CA."""

import shutil
from contextlib import closing

import pytest
import trustme

from dsm.errors import InputError
from smc.runtime.broker import BROKER_ERRORS, Broker, create_celery
from tests.shared import missing
from tests.stack.api import refusal
from tests.stack.cluster import Cluster
from tests.stack.processes import PATIENCE_S, free_port
from tests.stack.servers import BrokerServer, running


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its certificate names 127.0.0.1, and not localhost."""
    if shutil.which("redis-server") is None:
        missing("needs redis-server")
    folder, authority, port = tmp_path_factory.mktemp("tls"), trustme.CA(), free_port()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    command = ["redis-server", "--save", "", "--bind", "127.0.0.1", "--port", 0, "--tls-port", port]
    command += ["--tls-cert-file", "server.pem", "--tls-key-file", "server.pem", "--tls-auth-clients", "no"]
    url = f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={folder}/ca.pem"
    with running(BrokerServer(command, folder / "broker.log", url)) as started:
        yield started


def through_celery(url):
    with closing(create_celery(url, PATIENCE_S)) as app, app.connection_for_write() as connection:
        return connection.channel().client.ping()


def through_redis_py(url):
    with closing(Broker(url)) as broker:
        return broker.length("short") >= 0


@pytest.mark.slow
@pytest.mark.parametrize("connect", [through_celery, through_redis_py])
def test_both_clients_verify_the_certificate_and_its_name(server, connect):
    plain, misnamed = server.url.partition("?")[0], server.url.replace("127.0.0.1", "localhost")
    assert connect(server.url)
    assert connect(f"{server.url}&ssl_cert_reqs=CERT_REQUIRED")
    for distrusted in plain, misnamed, server.url.replace("/ca.pem", "/other-ca.pem"):
        with pytest.raises(BROKER_ERRORS, match="CERTIFICATE_VERIFY_FAILED"):
            connect(distrusted)
    assert connect(f"{plain}?ssl_cert_reqs=none")
    assert connect(f"{misnamed}&ssl_check_hostname=no")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rediss://127.0.0.1?ssl_cert_reqs=yes", "must be required"),
        ("rediss://127.0.0.1?ssl_ca_certs=absent.pem", "absent.pem, which is not a file"),
        ("redis://127.0.0.1?ssl_cert_reqs=required", "must start with rediss://"),
    ],
)
def test_bad_options_are_named(url, cause):
    with pytest.raises(InputError, match=cause):
        Broker(url)


@pytest.mark.slow
def test_job_runs_over_tls_and_an_api_without_the_ca_says_so(server, tmp_path):
    with Cluster(tmp_path, server, f"sqlite:///{tmp_path}/db") as cluster:
        api = cluster.api
        cluster.add_worker()
        cluster.wait_until_ready()
        assert api.outcome(api.submit(api.new_binder()))["status"] == "succeeded"
        cluster.server.kill()
        cluster.server.options["env"]["SMC_BROKER_URL"] = server.url.partition("?")[0]
        api.wait_until("/healthz", cluster.server.start())
        assert "certificate is not trusted" in refusal(api.get("/readyz"), 503)
