"""Distributions fitted to a pallet history, and whether they can stand in for it."""

from itertools import chain, repeat

from wareopt.v1.rack_pb2 import RackCalibration, RackLog
from wareopt.v1.service_pb2 import CalibrateResponse
from wareopt_toolkit.reports.charts import Axis, Box, Boxes, Chart, Ink, Note
from wareopt_toolkit.reports.document import Document, Figure, Table
from wareopt_toolkit.reports.rack.assumptions import of_demand
from wareopt_toolkit.reports.rack.loads import UNCHECKED
from wareopt_toolkit.reports.wording import Lengths, count, left_out, number, percent, stated_percent

_SHARE_TOLERANCE = 0.01
_SLOTS_TOLERANCE = 0.1
_FEW_SLOTS = 2


def mismatch(fit: RackCalibration) -> str:
    """A sentence if the fitted model cannot stand in for its history, and otherwise nothing."""
    # Near a share of 1, a small gap in the share can hide a large one in the slots.
    slots_differ = abs(fit.model_slots - fit.replay_slots) > max(_SLOTS_TOLERANCE * fit.replay_slots, _FEW_SLOTS)
    if not fit.model_slots or not (slots_differ or abs(fit.model_share - fit.replay_share) > _SHARE_TOLERANCE):
        return ""
    return "The fitted model does not match this history, so design from the history."


def calibration(log: RackLog | None, response: CalibrateResponse, lengths: Lengths) -> Document:
    fit = response.rack
    target = "the target share" if log is None else stated_percent(log.target_share or 0.95)
    if fit.pallet_count and not fit.model_slots:
        return _unfitted(fit, target, lengths)
    needs = (
        f"Replayed, this history needs {count(fit.replay_slots, 'slot')} to rack {target} of its pallets; "
        f"the distributions fitted to it say {fit.model_slots:,}."
    )
    stock = Figure("Pallets in stock", number(fit.stock_pallets), f"mean; peak {fit.peak_stock_pallets:,}")
    return Document(
        title="Pallet history",
        answer=f"{mismatch(fit)} {needs}".strip(),
        verdict="missed" if mismatch(fit) else "none",
        remarks=[
            f"With {count(fit.model_slots, 'slot')}, the fitted model promises {percent(fit.model_share)} "
            f"and the replay gives {percent(fit.replay_share)}.",
            "The replay is exact for this history; other weeks will differ.",
        ],
        figures=[
            Figure("Pallets used", f"{fit.pallet_count:,}", f"{fit.in_stock_count:,} still in stock"),
            *([stock] if fit.peak_stock_pallets else []),
            Figure("Slots needed, replayed", f"{fit.replay_slots:,}"),
            Figure("Slots needed, fitted model", f"{fit.model_slots:,}"),
        ],
        charts=[_slots(fit, target)],
        tables=[_fits(fit, lengths), left_out(fit.dropped)],
        assumptions=[
            ("Slots", "Every slot in this comparison is tall enough for any pallet."),
            ("Fitted model", "Gaps, stays and heights are drawn independently, so it has no busy days or seasons."),
            ("Pallets still in stock", "Their stays count as lasting at least to the end of the history."),
        ],
        caution=UNCHECKED,
    )


def _unfitted(fit: RackCalibration, target: str, lengths: Lengths) -> Document:
    """With no model to compare: a stock list has no times to fit one to. The warnings say why."""
    slots, pallets = count(fit.replay_slots, "slot"), count(fit.pallet_count, "pallet")
    return Document(
        title="Pallet history",
        answer=f"It takes {slots} to rack {target} of these {pallets}.",
        remarks=["That is with every slot tall enough for any pallet."],
        tables=[_fits(fit, lengths), left_out(fit.dropped)],
        caution=UNCHECKED,
    )


def _fits(fit: RackCalibration, lengths: Lengths) -> Table:
    distances = (fit.interarrival_distance, fit.dwell_distance, fit.height_distance)
    # With weights there is a row for each kind of pallet, and the heights' misfit is that of all together.
    fitted = zip(of_demand(fit.demand, lengths), chain(map(percent, distances), repeat("")), strict=False)
    rows = [[*words, misfit] for words, misfit in fitted]
    caption = "Misfit is the largest gap between the fitted and the measured share of values below any one value."
    return Table("Fitted distributions", ["Quantity", "Fit", "Misfit"], rows, "<<", caption, main=True)


def _slots(fit: RackCalibration, target: str) -> Chart:
    bars = (("Fitted model", fit.model_slots, Ink.SKY), ("Replayed history", fit.replay_slots, Ink.BLUE))
    most = max(fit.model_slots, fit.replay_slots, 1)
    return Chart(
        f"Slots needed to rack {target} of the pallets",
        "Pallets that come in bursts need more slots than independent draws suggest.",
        [Boxes("", [Box(0, slots, row - 0.35, row + 0.35)], ink) for row, (_, slots, ink) in enumerate(bars)]
        + [Note(f"{slots:,}", slots + most / 100, row, "left") for row, (_, slots, _) in enumerate(bars)],
        Axis("Slots", 0, 1.1 * most, whole=True),
        Axis(named_ticks=[(row, name) for row, (name, _, _) in enumerate(bars)], grid=False),
        height_in=1.3,
        wide=True,
    )
