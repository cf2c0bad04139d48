import pytest

from tests.streams.kafka import running_broker


@pytest.fixture(scope="module")
def broker():
    with running_broker() as running:
        yield running
