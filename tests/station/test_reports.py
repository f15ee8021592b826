"""What a plant's engineer reads, from a table of totes to a plan."""

import subprocess
from importlib.resources import files

import polars as pl
import pytest

import wareopt_toolkit as toolkit
from docs.examples import ROOT, blocks_of
from station.plants import DAY_SHIFT, Plant
from support.serving import WAREOPT

pytestmark = pytest.mark.slow


def frame(log):
    return pl.DataFrame({"order": log.order_id, "arrival": log.arrival_s, "departure": log.departure_s})


def test_a_calibration_leads_with_the_held_out_error_and_draws_the_hours():
    result = toolkit.calibrate("station", frame(Plant(2, factors=DAY_SHIFT).log(6_000, 0.6)))
    assert repr(result).startswith("On the last third of the log, to which it was not fitted")
    assert "Arrivals against capacity by hour" in result.html()
    assert "Measured and predicted flow time by hour" in result.html()


def test_a_bad_fit_is_said_first_and_stays_with_the_problem():
    result = toolkit.calibrate("station", frame(Plant(4, order_size=1).log(3_000, 0.6)), pickers=1)
    assert repr(result).startswith("The model does not match its log")
    assert result.problem["station"]["basis"]["warning"].startswith("The model does not match its log")
    said = " ".join(repr(toolkit.evaluate(result.problem)).split())
    assert "do not plan with it" in said.partition("With 95% confidence")[0]


def test_the_team_example_plans_pickers_and_names_the_worst_hour():
    result = toolkit.optimize(str(files("wareopt_toolkit") / "examples" / "station-team.yaml"))
    said = " ".join(repr(result).split())
    assert said.startswith(f"The goal is met. Plan {result.response.station.pickers} pickers for 520 totes an hour")
    assert "With one fewer" in said and "12:00 to 13:00" in said
    assert "Flow time against pickers" in result.html()


def test_the_worked_case(tmp_path):
    """The commands of docs/station.md give the answers that it quotes."""
    _, commands, *quoted = blocks_of((ROOT / "docs" / "station.md").read_text(encoding="utf-8"))[:4]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for command, answer in zip(commands.text.splitlines(), quoted, strict=True):
        done = subprocess.run([WAREOPT, *command.split()[1:]], cwd=tmp_path, capture_output=True, text=True, check=True)
        assert " ".join(done.stdout.split()).startswith(" ".join(answer.text.split()))
