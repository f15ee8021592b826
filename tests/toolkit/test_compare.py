"""Scenarios side by side, against Erlang's loss formula and hand-worked cases."""

import json
from pathlib import Path

import polars as pl
import pytest
import yaml
from scipy import stats

import wareopt
import wareopt_toolkit as toolkit
from wareopt.v1.common_pb2 import Estimate
from wareopt_toolkit.comparison.differences import difference

LOAD, SLOTS = 10, 10


def loss_system(seed=0):
    demand = {"interarrival_s": {"exponential": {"mean": 1}}, "dwell_s": {"exponential": {"mean": LOAD}}, "height_m": 1}
    frame = {"max_beam_height_m": 2, "beam_thickness_m": 0.1, "pallets_per_level": 1}
    rack = {"demand": demand, "frame": frame, "bays": [{"count": SLOTS // 2, "even_beams": 1}]}
    return {"rack": rack | {"goal": {"target_share": 0.75}}, "run": {"seed": seed, "replications": 8, "length": 4000}}


def erlang_share(load):
    return 1 - stats.poisson.pmf(SLOTS, load) / stats.poisson.cdf(SLOTS, load)


def history(bays):
    pallets = {"arrival_s": [0, 1, 2, 20], "departure_s": [9, 9, 9, 30], "height_m": [1, 1, 1, 1]}
    frame = {"max_beam_height_m": 2, "beam_thickness_m": 0.1, "pallets_per_level": 1}
    return {"rack": {"history": pallets, "frame": frame, "bays": [{"count": bays, "even_beams": 1}]}}


@pytest.mark.slow
def test_a_difference_has_an_honest_interval_far_narrower_than_two_separate_runs_give():
    truth, seeds, covered, narrowing = erlang_share(1.02 * LOAD) - erlang_share(LOAD), 60, 0, []
    for seed in range(seeds):
        comparison = toolkit.compare(loss_system(seed), vary={"rack.growth_factor": [1, 1.02]})
        found = comparison.differences["growth_factor=1.02"]["racked_share"]
        own = comparison.results["growth_factor=1"].response.rack.racked_share
        covered += found.low <= truth <= found.high
        narrowing.append((found.high - found.low) / (2**0.5 * (own.high - own.low)))
    assert covered >= stats.binom.ppf(0.001, seeds, 0.95)
    assert sum(narrowing) / seeds < 0.5


def test_the_same_scenario_twice_meets_the_same_draws_whatever_its_seed():
    comparison = toolkit.compare({"a": loss_system(1), "b": loss_system(2)})
    assert comparison.differences["b"]["racked_share"].mean == 0
    assert "first scenario's" in comparison.results["b"].warnings[0]


def test_doubt_beyond_the_replicates_does_not_cancel():
    short_log = Estimate(mean=10, low=7, high=13, replicates=[10, 10])
    assert difference(short_log, short_log, 0.95).high == pytest.approx(3 * 2**0.5)


def test_the_table_of_a_hand_worked_case():
    table = toolkit.compare({"one": history(1), "two": history(2)}).tables()["comparison"]
    shares = table.filter(pl.col("figure") == "racked_share").select("scenario", "mean", "difference", "difference_low")
    assert shares.rows() == [("one", 0.75, None, None), ("two", 1.0, 0.25, 0.25)]


def test_each_scenario_can_get_its_own_plan_and_a_plan_can_be_a_scenario():
    problem = history(1)
    del problem["rack"]["bays"]
    comparison = toolkit.compare(problem, vary={"rack.goal.target_share": ["75%", "100%"]}, optimize=True)
    assert comparison.differences["target_share=100%"]["bay_count"].mean == 1
    again = toolkit.compare({"today": history(1), "plan": comparison.results["target_share=100%"]})
    assert again.differences["plan"]["racked_share"].mean == 0.25


def test_a_service_gives_the_same_comparison(client):
    vary = {"rack.growth_factor": [1, 1.5]}
    assert (
        toolkit.compare(loss_system(), vary=vary, client=client).html()
        == toolkit.compare(loss_system(), vary=vary).html()
    )


@pytest.mark.parametrize(
    ("scenarios", "vary", "message"),
    [
        (history(1), None, "2 to 64 scenarios, not 1"),
        (history(1), {"rack.growth_factor": range(1, 100)}, "not 99"),
        (history(1), {"rack.grwth_factor": [1, 2]}, "did you mean 'growth_factor'"),
        (history(1), {"rack.growth_factor": [1, 1]}, "given twice"),
        ({"a": history(1), "b": history(-1)}, None, r"scenario 'b':\n.*rack.bays\[0\].count"),
        ({"a": history(1), "b": {"station": {}}}, None, "'a' is a rack and 'b' is a station"),
    ],
)
def test_a_bad_comparison_is_refused(scenarios, vary, message):
    with pytest.raises(wareopt.BadRequestError, match=message):
        toolkit.compare(scenarios, vary=vary)


def test_the_command_gives_one_table_and_one_report(wareopt, write):
    files = [write(f"{name}.yaml", yaml.safe_dump(history(bays))) for name, bays in (("today", 1), ("<b>", 2))]
    ran = wareopt("compare", *files, "--report", "both.html")
    rows = [line.split() for line in ran.out.splitlines()]
    assert ["today", "<b>"] in rows
    assert rows[rows.index(["Arrivals", "racked", "(%)", "75", "100"]) + 1] == ["difference", "+25"]
    assert "&lt;b&gt;" in Path("both.html").read_text()
    varied = json.loads(wareopt("compare", files[0], "--vary", "rack.bays[0].count=1,2", "--json").out)["scenarios"]
    assert [each["name"] for each in varied] == ["count=1", "count=2"]
    assert varied[1]["differences"]["slot_count"]["mean"] == 2
    assert wareopt("compare", files[0], "--vary", "rack.growth_factor").code == 2
