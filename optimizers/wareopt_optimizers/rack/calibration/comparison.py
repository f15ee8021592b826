"""Whether a fitted model can stand in for its history: both size a rack whose slots take any pallet."""

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Frame, RackCalibration
from wareopt_optimizers.rack import kernel
from wareopt_optimizers.rack.engine import books
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.engine.pallets import Piece
from wareopt_optimizers.rack.engine.simulator import Simulator
from wareopt_optimizers.rack.model import Racking, Slots
from wareopt_optimizers.rack.search.traffic import Drawing, Traffic
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.runtime.workers import Context

_AGREEMENT = 0.01
_MODEL_PALLETS = 2_000_000
_LOOKALIKES, _CHANCE_DEVIATIONS = 12, 3
_FIRST_CLASSES = 63


@task
def size_roomy_rack(tick: Tick, traffic: Traffic, target_share: float, other_slots: int) -> tuple[float, ...]:
    """The fewest slots that reach the target, their share, and the share of `other_slots`.

    Pallets take the first class with room, so the first classes of a rack fare as they would alone. One replay thus
    tries as many sizes as there are classes.
    """
    recording = traffic.recorded()
    piece = Piece(recording.pallets, np.empty(0, np.int32), recording.to_s)

    def shares(sizes: Ints) -> Floats:
        classes = kernel.Engine(_roomy(np.diff(sizes, prepend=0)), moves_in=False).place(piece).classes
        tick(recording.pallets.size)
        taken = np.bincount(classes[recording.counted_from :], minlength=len(sizes) + 1)
        return np.asarray(taken.cumsum()[:-1] / max(1, recording.counted))

    fewest, most = 1, recording.pallets.size
    while True:
        sizes = np.unique(np.linspace(fewest, most, _FIRST_CLASSES).round().astype(np.int64))
        found = shares(sizes)
        enough = min(int(np.searchsorted(found, target_share)), len(sizes) - 1)
        fewest, most = (int(sizes[enough - 1]) + 1 if enough else fewest), int(sizes[enough])
        if fewest == most:
            return most, float(found[enough]), float(shares(np.array([other_slots]))[0]) if other_slots else 0.0


def _roomy(counts: Ints) -> Slots:
    unlimited = np.full(len(counts), np.inf)
    return Slots(unlimited, unlimited, unlimited, counts)


def compare(
    context: Context, calibration: RackCalibration, recording: Recording, target_share: float, seed: int
) -> list[str]:
    """Fill in the slots and shares, and return any warning. With no `demand`, only the replay's."""
    if calibration.HasField("demand"):
        warmup = min(RandomDemand(calibration.demand, 1.0).settling_pallets(), _MODEL_PALLETS)
        drawn = Traffic(None, Drawing(calibration.demand, 1.0, seed, 0, warmup, _MODEL_PALLETS), 1.0, _MODEL_PALLETS)
        slots, calibration.model_share, _ = context.run_one(size_roomy_rack(drawn, target_share, 0))
        calibration.model_slots = int(slots)
    replayed = Traffic(recording, None, 1.0, recording.pallets.size)
    slots, _, calibration.replay_share = context.run_one(
        size_roomy_rack(replayed, target_share, calibration.model_slots)
    )
    calibration.replay_slots = int(slots)
    if abs(calibration.model_share - calibration.replay_share) <= _AGREEMENT:
        return []
    figures = (
        f"The fitted model says that {calibration.model_slots:,} slots hold {calibration.model_share:.1%} of the "
        "pallets; "
        f"replayed, they hold {calibration.replay_share:.1%}, and {target_share:.1%} takes "
        f"{calibration.replay_slots:,} slots."
    )
    # Gaps that hold nights and weekends make the model's own histories so erratic that chance would explain anything.
    if calibration.demand.interarrival_s.HasField("exponential") and _is_chance(context, calibration, recording, seed):
        return [f"{figures} A history this short, which starts from an empty rack, can differ so by chance."]
    return [f"{figures} Independent draws miss this history's rhythm, so design on the history itself."]


def _is_chance(context: Context, calibration: RackCalibration, recording: Recording, seed: int) -> bool:
    """Whether the model itself gives such a share on histories of the same length."""
    run = Run(seed=seed, replications=_LOOKALIKES, length=recording.counted, warmup=recording.counted_from)
    simulator = Simulator(Racking(Frame(pallets_per_level=1)), RandomDemand(calibration.demand, 1.0), moves_in=False)
    tally = (
        simulator.steady_state(_roomy(np.array([calibration.model_slots])), run)
        .measure(context, run, "look-alikes")
        .tally
    )
    shares = tally.sums[:, books.RACKED_SHARE] / tally.weights[:, books.RACKED_SHARE]
    return bool(abs(calibration.replay_share - shares.mean()) <= _CHANCE_DEVIATIONS * shares.std(ddof=1))
