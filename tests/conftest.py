import pytest

from tests.stack.up import Up


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One `smc up` with no API key, shared by the tests that neither stop it nor change its settings."""
    with Up(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture(scope="session")
def api(stack):
    return stack.api
