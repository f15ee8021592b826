import pytest

from support.serving import serving
from wareopt_server.embedded import embedded_service


@pytest.fixture(scope="session")
def client():
    """A client of the service inside the tests' own process."""
    with embedded_service() as client:
        yield client


@pytest.fixture(scope="session")
def server():
    """A `wareopt serve` process with default settings, for tests that leave it as they found it."""
    with serving() as server:
        yield server
