"""Fixtures for tests that write files and run the command."""

import os
from pathlib import Path
from typing import NamedTuple

import pytest

from wareopt_cli.main import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("WAREOPT_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def write():
    def write(name, content, encoding="utf-8"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return Path(name)

    return write


@pytest.fixture
def wareopt(capsys):
    """The command, inside this process. An exception that would be a traceback fails the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return Ran(exit.value.code, *capsys.readouterr())

    return run
