import pytest

from tests.controller.bench import Bench


@pytest.fixture
def bench(api):
    return Bench(api)
