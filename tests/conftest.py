import pytest

from support.scripted import serving_scripts
from support.serving import serving


@pytest.fixture(scope="session")
def client():
    """A client of the service inside the tests' own process."""
    from support.in_process import service_in_process  # SQLAlchemy is slow to import.

    with service_in_process() as client:
        yield client


@pytest.fixture(scope="session")
def server():
    """A `wareopt serve` process with default settings, for tests that leave it as they found it."""
    with serving() as server:
        yield server


@pytest.fixture(scope="session")
def scripted():
    """As `server`, with the stand-in model of `support.scripted`."""
    with serving_scripts() as server:
        yield server


@pytest.fixture
def finish(tmp_path):
    """A file for `script(until=finish)`. It appears when the test ends, if not before, so that nothing runs on."""
    yield tmp_path / "finish"
    (tmp_path / "finish").touch()
