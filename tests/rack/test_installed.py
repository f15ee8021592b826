from collections import Counter

from rack.racks import PAPER_FRAME, as_request, evaluate, history, optimize
from wareopt.v1.rack_pb2 import Bays, Frame
from wareopt_optimizers.rack.designs import design_of
from wareopt_optimizers.rack.figures.plan import Plans
from wareopt_optimizers.rack.model import Racking

FRAME = {**PAPER_FRAME, "max_beam_height_m": 4, "pallets_per_level": 1, "pitch_m": 0.1}
ROOMY = [1.9, 1.9]
"""Three slots a bay, where the short pallets below would allow five."""


def plan_for(pallets, bays, **goal):
    rack = {"history": history([0] * pallets, [1] * pallets, [0.9] * pallets), "frame": FRAME, "bays": bays}
    response = optimize({**rack, "goal": {"target_share": 1, **goal}}, max_evaluations=6000)
    assert evaluate({**rack, "bays": as_request(response.rack.bays)}).rack.racked_share.mean == 1
    return response


def test_only_as_many_bays_are_rebeamed_as_it_takes():
    """Ten bays hold 30, and each re-beaming adds two slots: 36 pallets need three."""
    plan = plan_for(36, [{"count": 10, "openings_m": ROOMY}]).rack
    assert (plan.bays_to_buy, plan.beams_to_buy, plan.baseline.racked_share.mean) == (0, 6, 30 / 36)
    (work,) = plan.rebeamings
    assert (work.installed_index, work.count, list(work.remove_elevations_m), list(work.add_elevations_m)) == (
        0,
        3,
        [],
        [1, 3],
    )
    assert plan.bays[work.planned_index].openings_m == [0.9] * 4


def test_kept_profiles_count_towards_the_limit():
    plan = plan_for(36, [{"count": 10, "openings_m": ROOMY}], max_profiles=1).rack
    assert (len(plan.bays), plan.bays_to_buy, plan.rebeamings[0].count) == (1, 0, 10)


def test_rebeaming_comes_before_buying_and_fixed_bays_are_left_alone():
    """The fixed hold 12 and the others at most 30, so 51 pallets need two new bays; no old one can then be spared."""
    plan = plan_for(51, [{"count": 6, "openings_m": ROOMY}, {"count": 4, "openings_m": ROOMY, "fixed": True}]).rack
    assert plan.bays_to_buy == 2
    assert [(bays.count, bays.openings_m) for bays in plan.bays if bays.fixed] == [(4, ROOMY)]
    assert [(work.installed_index, work.count) for work in plan.rebeamings] == [(0, 6)]


def test_a_rack_that_meets_the_target_is_left_as_it_is():
    response = plan_for(20, [{"count": 10, "openings_m": ROOMY}])
    assert (response.rack.bays_to_buy, list(response.rack.rebeamings)) == (0, [])
    assert response.rack.evaluation == response.rack.baseline
    assert "4 bays would do" in response.warnings[0]


def test_fixed_bays_alone_may_be_enough():
    plan = plan_for(20, [{"count": 10, "openings_m": ROOMY, "fixed": True}]).rack
    assert (plan.evaluation.bay_count, plan.lower_bound_bays, plan.bays_to_buy) == (10, 10, 0)


def test_fixed_bays_may_have_more_sizes_than_a_word_has_bits():
    fixed = [{"count": 1, "openings_m": [0.905 + size / 100], "fixed": True} for size in range(100)]
    pallets = history([0] * 210, [1] * 210, [0.9 + index % 100 / 100 for index in range(200)] + [0.9] * 10)
    frame = {key: value for key, value in FRAME.items() if key != "pitch_m"}
    plan = optimize(
        {"history": pallets, "frame": frame, "bays": fixed, "goal": {"target_share": 1}}, max_evaluations=2000
    ).rack
    assert (plan.bays_to_buy, plan.evaluation.racked_share.mean) == (2, 1)


def test_installed_bays_are_paired_with_the_profile_that_moves_fewest_beams():
    installed = [Bays(count=2, openings_m=[0.9, 0.9]), Bays(count=3, openings_m=[1.4, 1.4])]
    planned = [
        Bays(count=2, openings_m=[1.4, 1.4, 0.9]),
        Bays(count=4, openings_m=[0.9, 0.9, 1.4]),
        Bays(count=1, openings_m=[1.4, 1.4]),
    ]
    moves = Counter()
    racking = Racking(Frame(**FRAME))
    for work in (
        Plans(racking, design_of(racking, installed), ()).plan(design_of(racking, planned), installed).rebeamings
    ):
        moves[work.installed_index, work.planned_index, *work.remove_elevations_m, *work.add_elevations_m] = work.count
    assert moves == {(0, 0, 3.5): 2, (1, 1, 4.0): 2}
