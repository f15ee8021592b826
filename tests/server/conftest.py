import pytest

from support.databases import KINDS, NO_POSTGRES, empty_database


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Give the skips for want of PostgreSQL one place, so that the summary says it once."""
    report = yield
    if report.skipped and NO_POSTGRES in str(report.longrepr):
        report.longrepr = (__file__, 1, NO_POSTGRES)
    return report


@pytest.fixture(params=KINDS)
def database(request, tmp_path):
    """The URL of an empty database, once of each kind."""
    with empty_database(request.param, tmp_path) as url:
        yield url
