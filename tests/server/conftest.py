import pytest

from support.databases import KINDS, empty_database


@pytest.fixture(params=KINDS)
def database(request, tmp_path):
    """The URL of an empty database, once of each kind."""
    with empty_database(request.param, tmp_path) as url:
        yield url
