import json

import pytest

from tests.stack.processes import LONG_LEASE_S
from tests.stack.receiver import Receiver
from tests.stack.system_servers import system_postgres
from tests.stack.up import Up

# These start services, and their files take longest. Begun last, one would keep the other processes waiting.
FIRST_FOLDERS = ("faults", "service", "dashboard", "controller", "limits")


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(FIRST_FOLDERS)}
    items.sort(key=lambda item: places.get(item.path.parent.name, len(places)))


@pytest.fixture(scope="session")
def receiver():
    with Receiver() as running:
        yield running


@pytest.fixture(scope="session")
def stack(tmp_path_factory, receiver):
    """One `smc up` with no API key, shared by the tests that neither stop it nor change its settings."""
    webhooks = {f"{receiver.url}/{name}": receiver.secret for name in ("flaky", "moved")}
    settings = {"webhooks": json.dumps(webhooks), "webhook_retry_s": "[0.1, 0.1]", "lease_s": LONG_LEASE_S}
    with Up(tmp_path_factory.mktemp("stack"), **settings) as running:
        yield running


@pytest.fixture(scope="session")
def api(stack):
    return stack.api


@pytest.fixture(scope="session")
def postgres():
    with system_postgres() as server:
        yield server
