"""Weights, the supplier's tables and prices: what Evaluate makes of them, and what it refuses."""

import pytest

from rack.racks import erlang_share, evaluate, history
from wareopt_optimizers.runtime.faults import BadRequest

FRAME = {
    "max_beam_height_m": 4,
    "pallets_per_level": 1,
    "ceiling_m": 6,
    "bay_price": 500,
    "beams": [
        {"name": "light", "thickness_m": 0.1, "capacity_kg": 500, "price": 60},
        {"name": "heavy", "thickness_m": 0.15, "capacity_kg": 1200, "price": 100},
    ],
}
BAY = {"count": 1, "openings_m": [1.5, 1.5], "beams": ["heavy", "light"]}
"""Its levels stand at 0, 1.65 and 3.25 m."""
UPRIGHTS = {"uprights": [{"max_span_m": 1.6, "capacity_kg": 5000}, {"max_span_m": 2, "capacity_kg": 1400}]}


def rack_with(heights_m, weights_kg, frame=None, **bay):
    count = len(heights_m)
    pallets = history([0] * count, [9] * count, heights_m, weights_kg)
    return {"history": pallets, "frame": FRAME | (frame or {}), "bays": [BAY | bay]}


@pytest.mark.parametrize("engine", ["ENGINE_KERNEL", "ENGINE_SIMPY"])
@pytest.mark.parametrize(
    ("rack", "racked", "unfit"),
    [
        (rack_with([1.4, 1.4, 2.5], [400, 1300, 450]), 3, 0),  # The light one leaves the floor level to the heavy one.
        (rack_with([1.5, 1.5, 2.75], [5000, 1200, 500]), 3, 0),
        (rack_with([1.4, 1.4, 2.5], [800, 800, 501]), 2, 1),
        (
            rack_with([1.4] * 3, [600] * 3, {"clearance_m": 0.1, "clearances": [{"above_m": 1, "clearance_m": 0.2}]}),
            1,
            0,
        ),
        (rack_with([1.4] * 3, [600] * 3, {"clearances": [{"above_m": 1.65, "clearance_m": 0.2}]}), 2, 0),
        (rack_with([1.4] * 3, [400] * 3, {"lift_limits": [{"above_m": 3, "max_kg": 300}]}), 2, 0),
        (rack_with([1.4] * 3, [950] * 3, UPRIGHTS, slot_limits_kg=[900, 500]), 1, 0),
    ],
)
def test_a_pallet_fits_by_height_and_by_weight(rack, racked, unfit, engine):
    got = evaluate(rack, engine=engine).rack
    assert (got.racked_share.mean, got.unfit_share) == (racked / 3, unfit / 3)


@pytest.mark.parametrize(
    ("rack", "field", "said"),
    [
        (rack_with([1], [9], UPRIGHTS), "bays[0]", "1,700 kg, but its uprights carry 1,400 kg at its span of 1.65 m"),
        (rack_with([1], [9], {"uprights": UPRIGHTS["uprights"][:1]}), "bays[0]", "level 1, is 0.05 m more"),
        (rack_with([1], [9], slot_limits_kg=[1200, 600]), "bays[0].slot_limits_kg[1]", "level 2, but its 'light' beam"),
        (
            rack_with([1], [9], {"lift_limits": [{"max_kg": 300}]}, slot_limits_kg=[300, 350]),
            "bays[0].slot_limits_kg[1]",
            "50 kg too",
        ),
        (rack_with([1], [9], slot_limits_kg=[1200, "NaN"]), "bays[0].slot_limits_kg[1]", "above 0"),
        (rack_with([1], [9], slot_limits_kg=[500]), "bays[0].slot_limits_kg", "2 beams"),
        (rack_with([1], [9], beams=["heavy", "medium"]), "bays[0].beams[1]", "'medium' for level 2"),
        (rack_with([1], [9], beams=[]), "bays[0].beams", "'light', 'heavy'"),
        (rack_with([1], [9], {"beams": []}), "bays[0].beams", "no catalogue"),
        (rack_with([1], [9], {"beams": [], **UPRIGHTS}, beams=[]), "bays[0].slot_limits_kg", "is needed"),
        (rack_with([1], [9], {"beams": FRAME["beams"][:1] * 2}), "frame.beams[1].name", "its own"),
        (rack_with([1], [9], {"beams": [{"name": "light"}]}), "frame.beams[0].capacity_kg", "no default"),
        (rack_with([1], [9], {"beam_thickness_m": 0.1}), "frame.beam_thickness_m", "beside beams"),
        (rack_with([1, 1], [9]), "history.weight_kg", "arrival_s has 2"),
        (rack_with([1], [9]) | {"window": {"from_s": 1, "to_s": 5}}, "window", "no arrival"),
    ],
)
def test_a_refusal_names_the_place_and_the_amount(rack, field, said):
    with pytest.raises(BadRequest) as refusal:
        evaluate(rack)
    (fault,) = refusal.value.faults
    assert fault.field == f"rack.{field}"
    assert said in fault.description


def test_the_buyer_gets_materials_load_notices_and_every_slot():
    rack = rack_with([1.4], [400], UPRIGHTS, count=2, slot_limits_kg=[900, 500])
    got = evaluate(rack | {"list_slots": True}).rack
    assert [(each.name, each.count, each.price) for each in got.materials] == [
        ("bay", 2, 500),
        ("light", 2, 60),
        ("heavy", 2, 100),
    ]
    (profile,) = got.profiles
    assert (got.cost, profile.cost, profile.load_kg, profile.span_m, profile.upright_capacity_kg) == (
        1320,
        660,
        1400,
        1.65,
        1400,
    )
    assert [(slot.bay, slot.level, slot.usable_height_m, slot.limit_kg, slot.put_away_order) for slot in got.slots] == [
        (bay, *level) for bay in (1, 2) for level in ((0, 1.5, 0, 2), (1, 1.5, 900, 1), (2, 2.75, 500, 3))
    ]
    assert not got.slots[0].HasField("limit_kg")


def test_the_room_must_clear_the_tallest_pallet_that_the_top_beam_carries():
    rack = rack_with([1.2, 2.5], [500, 501], {"ceiling_m": None, "clearances": [{"above_m": 3, "clearance_m": 0.2}]})
    assert evaluate(rack).rack.room_height_m == 3.25 + 0.2 + 1.2
    assert not evaluate(rack_with([1], [1])).rack.HasField("room_height_m")


def test_weights_and_a_catalogue_each_warn_without_the_other():
    assert "not checked" in evaluate(rack_with([1], [900], {"beams": []}, beams=[])).warnings[0]
    assert "no weights" in evaluate(rack_with([1], [])).warnings[0]
    assert not evaluate(rack_with([1], [900])).warnings


def test_two_kinds_that_share_no_slot_are_two_erlang_systems():
    kinds = [
        {"share": 1, "height_m": {"constant": 1}, "weight_kg": {"constant": 900}, "dwell_s": {"constant": 30_000}},
        {"share": 4, "height_m": {"constant": 2}, "weight_kg": {"constant": 300}},
    ]
    demand = {
        "interarrival_s": {"exponential": {"mean": 600}},
        "dwell_s": {"exponential": {"mean": 6000}},
        "kinds": kinds,
    }
    got = evaluate(
        {"demand": demand, "frame": FRAME, "bays": [{"count": 8, "openings_m": [1.1], "beams": ["light"]}]}
    ).rack
    heavy, tall = erlang_share(8, 10), erlang_share(8, 8)
    assert got.racked_share.mean == pytest.approx(0.2 * heavy + 0.8 * tall, abs=0.003)
    assert got.stock_share.mean == pytest.approx((10 * heavy + 8 * tall) / 18, abs=0.003)
