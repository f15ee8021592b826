import math

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict

from rack.racks import PAPER_FRAME, bursty_history, calibrate, erlang_share, evaluate, history
from wareopt_optimizers.runtime.faults import BadRequest
from wareopt_optimizers.simulation.distributions import variate


def observed(count, gap_s, dwell_s):
    """Poisson arrivals, watched until the last one."""
    generator = np.random.default_rng(3)
    arrival_s = np.cumsum(generator.exponential(gap_s, count))
    departure_s = arrival_s + dwell_s(generator)
    departure_s[departure_s > arrival_s[-1]] = math.inf
    return history(arrival_s, departure_s, generator.uniform(1, 2, count))


def test_a_poisson_history_gives_its_own_model_and_no_warning():
    response = calibrate(observed(20_000, 500, lambda generator: generator.exponential(21_000, 20_000)))
    fitted = response.rack
    assert fitted.demand.interarrival_s.exponential.mean == pytest.approx(500, rel=0.02)
    assert fitted.demand.dwell_s.exponential.mean == pytest.approx(21_000, rel=0.02)
    assert variate(fitted.demand.height_m).mean == pytest.approx(1.5, abs=0.01)
    assert fitted.model_share == pytest.approx(erlang_share(fitted.model_slots, 42), abs=0.01)
    assert not response.warnings
    rack = {"demand": MessageToDict(fitted.demand), "frame": PAPER_FRAME, "bays": [{"count": 6, "even_beams": 3}]}
    assert evaluate(rack).rack.racked_share.mean == pytest.approx(erlang_share(48, 42), abs=0.01)


@pytest.mark.parametrize(
    ("kind", "dwell_s"),
    [
        ("exponential", lambda generator: generator.exponential(1e5, 5000)),
        ("gamma", lambda generator: generator.gamma(4, 25_000, 5000)),
        ("lognormal", lambda generator: generator.lognormal(math.log(1e5) - 0.32, 0.8, 5000)),
        ("empirical", lambda generator: generator.choice([2e4, 1.8e5], 5000)),
    ],
)
def test_pallets_still_in_stock_count_as_long_stays(kind, dwell_s):
    """The history is three mean stays long, so leaving them out would shorten the mean by a tenth or more."""
    fitted = calibrate(observed(5000, 60, dwell_s)).rack
    assert fitted.in_stock_count > 1400
    assert fitted.demand.dwell_s.WhichOneof("kind") == kind
    assert variate(fitted.demand.dwell_s).mean == pytest.approx(1e5, rel=0.04)


def test_a_history_with_a_rhythm_is_warned_of_with_both_figures():
    response = calibrate(bursty_history(days=60))
    fitted = response.rack
    assert abs(fitted.replay_share - fitted.model_share) > 0.02
    (warning,) = response.warnings
    assert all(
        text in warning for text in (f"{fitted.model_share:.1%}", f"{fitted.replay_share:.1%}", "history itself")
    )


def test_unusable_rows_are_counted_by_reason():
    log = {
        "arrival_s": [0, 10, "NaN", 30, 40, 50, 60],
        "departure_s": [5, 15, 25, "NaN", 39, 55, 65],
        "height_m": [1, 1, 1, 1, 1, 0, "NaN"],
    }
    fitted = calibrate(log).rack
    assert fitted.dropped == {
        "missing arrival": 1,
        "missing departure": 1,
        "departure before arrival": 1,
        "missing height": 2,
    }
    assert (fitted.pallet_count, fitted.demand.interarrival_s.constant, fitted.demand.dwell_s.constant) == (2, 10, 5)


@pytest.mark.parametrize(
    ("log", "field"),
    [
        (history([0, 9], [5], [1, 1]), "rack.departure_s"),
        (history([0, 9], [5, 15], [1, 1], [500, -1]), "rack.weight_kg[1]"),
        (history([3, 3], [2, 2], [1, 1]), "rack.arrival_s"),
        (history([0, 9], [5, 15], [1, 1400]), "rack.height_m[1]"),
        ({**history([0, 9], [5, 15], [1, 1]), "target_share": 95}, "rack.target_share"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused(log, field):
    with pytest.raises(BadRequest) as refusal:
        calibrate(log)
    assert [fault.field for fault in refusal.value.faults] == [field]


def test_a_poisson_history_that_barely_fills_the_rack_is_not_blamed_on_a_rhythm():
    (warning,) = calibrate(observed(1200, 60, lambda generator: generator.exponential(30_000, 1200))).warnings
    assert "by chance" in warning


@pytest.mark.parametrize("log", [history([3] * 3, [5] * 3, [1] * 3), history([0, 5, 9], [math.inf] * 3, [1] * 3)])
def test_a_history_with_no_rate_or_no_stay_is_sized_but_not_fitted(log):
    response = calibrate(log)
    assert not response.rack.HasField("demand")
    assert (response.rack.replay_slots, response.rack.peak_stock_pallets) == (3, 3)
    assert "No model was fitted" in response.warnings[0]


def test_opening_stock_does_not_count_as_arrivals():
    arrival_s = [0] * 300 + [60 * row for row in range(1, 301)]
    fitted = calibrate(history(arrival_s, [time + 600 for time in arrival_s], [1] * 600)).rack
    assert (fitted.demand.interarrival_s.constant, fitted.peak_stock_pallets) == (60, 309)


def test_the_model_keeps_the_weights_with_their_heights():
    log = observed(3000, 500, lambda generator: generator.exponential(21_000, 3000))
    weights_kg = [500 * height_m for height_m in log["height_m"]]
    kinds = calibrate({**log, "weight_kg": ["NaN", *weights_kg[1:]]}).rack.demand.kinds
    assert sum(kind.share for kind in kinds) == 3000
    for kind in kinds:
        assert variate(kind.weight_kg).mean == pytest.approx(500 * variate(kind.height_m).mean, abs=6)
