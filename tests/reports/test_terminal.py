import io
import re
import subprocess
import sys

import pytest
from rich.cells import cell_len

from reports.problems import AWKWARD_NAMES, PROBLEMS
from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_cli import terminal
from wareopt_toolkit.reports.describe import describe


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_result_shows_with_and_without_its_request(solved, shown, name):
    request, response = solved(name)
    for known in (request, None):
        lines = shown(known, response).splitlines()
        assert lines[0] == describe(known, response, inches=False).answer
        assert sum(line.startswith("Warning: ") for line in lines) == len(response.warnings)
        assert not re.search(r"\b(nan|inf|None)\b|n/a", "\n".join(lines))
        assert ("supplier or an engineer check" in lines[-1]) == name.startswith("rack")


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name.startswith("rack") and "list" not in name])
def test_in_inches_nothing_is_left_in_metres_or_kilograms(solved, name):
    metres = re.compile(r"\d (m|kg)\b|\((m|kg)\)")
    assert metres.search(repr(describe(*solved(name), inches=False)))
    assert not metres.search(repr(describe(*solved(name), inches=True)))


def test_names_are_neither_markup_nor_control_codes(solved, shown):
    text = shown(*solved("roster, awkward names"))
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", text)
    for name in AWKWARD_NAMES:
        assert name.replace("\x1b", r"\x1b").replace("\x07", r"\x07") in text


def test_a_narrow_terminal_folds_tables_and_loses_no_elevation(solved, shown, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setenv("FORCE_COLOR", "1")
    request, response = solved("rack, 39 beams")
    text = re.sub(r"\x1b\[[\d;]*m", "", shown(request, response))
    table = text[text.index("Bay profiles") : text.index("Use of each")]
    assert max(map(cell_len, table.splitlines())) <= 60
    assert all(f"{0.15 * beam:.2f}" in table for beam in range(1, 40))


def test_a_stream_that_cannot_hold_a_name_gets_it_spelt_out(solved, monkeypatch):
    result = solved("roster, awkward names")
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    terminal.show(*result, inches=False)
    assert rb"\u5c71\u7530" in stream.buffer.getvalue()


def test_an_empty_response_says_so(shown):
    assert shown(None, EvaluateResponse()) == "The response holds no result.\n"


def test_the_terminal_loads_no_heavy_library():
    script = """
import sys
from wareopt_toolkit.reports import rack, shift, station
from wareopt_cli import terminal
print(*sorted({"jinja2", "matplotlib", "numpy", "polars"} & set(sys.modules)), end="")
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == ""
