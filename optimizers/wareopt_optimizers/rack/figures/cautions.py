"""What a design's figures could hide from its owner."""

from collections.abc import Iterator

from wareopt.v1.rack_pb2 import Frame, RackEvaluation

_STOCK_GAP = 0.05
_NOTABLE_SHARE = 0.001
_LEFT_OUT_BELOW, _LEFT_OUT_GAP = 0.5, 0.2
"""A band of heights is left out if less than the first share of it is racked, and it is the second behind the whole."""


def of_evaluation(evaluation: RackEvaluation, frame: Frame, has_weights: bool) -> Iterator[str]:
    racked, stock = evaluation.racked_share.mean, evaluation.stock_share.mean
    if stock < racked - _STOCK_GAP:
        yield (
            f"{racked:.1%} of the arriving pallets get a slot, but {1 - stock:.1%} of the stock stands on the floor, "
            "because the pallets that are left out stay longest. Set goal.target_stock_share to make room for them."
        )
    if evaluation.slot_count < evaluation.stock_pallets.mean * (1 - 1e-9):
        yield (
            f"The rack has {evaluation.slot_count:,} slots for a mean stock of {evaluation.stock_pallets.mean:,.1f} "
            f"pallets, and on average {evaluation.floor_pallets.mean:,.1f} stand on the floor."
        )
    if has_weights and not frame.beams:
        yield "The pallets' weights were not checked against the beams: give the supplier's catalogue as frame.beams."
    if not has_weights and (frame.beams or frame.lift_limits or frame.uprights):
        yield (
            "The pallets have no weights, so any beam is taken to carry any of them. Give their weights, or check them "
            "against the posted limits."
        )


def of_left_out(evaluation: RackEvaluation) -> Iterator[str]:
    """For a design that meets its goal: whether it does so by giving up on some pallets."""
    behind = min(_LEFT_OUT_BELOW, evaluation.racked_share.mean - _LEFT_OUT_GAP)
    left_out = []
    for band in reversed(evaluation.height_bands):
        if band.racked_share >= behind:
            break
        left_out.append(band)
    share = sum(band.pallet_share for band in left_out)
    if share >= _NOTABLE_SHARE:
        racked = sum(band.pallet_share * band.racked_share for band in left_out) / share
        yield (
            f"The target is met by leaving tall pallets on the floor: of those above {left_out[-1].above_m:g} m, "
            f"which are {share:.1%} of all, only {racked:.0%} get a slot. Raise the target to rack them too."
        )
    if evaluation.unfit_share >= max(_NOTABLE_SHARE, share + _NOTABLE_SHARE):
        yield (
            f"{evaluation.unfit_share:.1%} of the pallets are too tall or too heavy for every slot of this design, and "
            "always stand on the floor. Raise the target to rack them too."
        )
