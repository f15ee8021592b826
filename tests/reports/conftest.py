"""Real results of small problems, each solved once."""

from functools import cache

import pytest

from reports.problems import PROBLEMS
from wareopt_cli import terminal
from wareopt_toolkit.reports import prepare_request
from wareopt_toolkit.reports.describe import describe


@pytest.fixture(scope="session")
def solved(client):
    """The request and the response of one of `PROBLEMS`, with the extras that a report asks for."""

    @cache
    def solved(name):
        call, request = PROBLEMS[name]()
        prepare_request(request)
        return request, getattr(client, call)(request, timeout=None)

    return solved


@pytest.fixture(scope="session")
def described(solved):
    return lambda name, inches=False: describe(*solved(name), inches=inches)


@pytest.fixture
def shown(capsys):
    def shown(request, response, inches=False):
        terminal.show(request, response, inches=inches)
        return capsys.readouterr().out

    return shown
