"""Steps that the annealers for a day and for a week both take with a trial roster."""

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.model import KIND, SHIFT


@kernel_step
def copy_rows(source: Ints, target: Ints, count: int) -> None:
    for row in range(count):
        target[row, KIND], target[row, SHIFT] = source[row, KIND], source[row, SHIFT]


@kernel_step
def not_spared_s(spared_s: Floats, missed_s: float) -> float:
    """Keeps the largest misses, as many as the reliability allows, and returns the one that there is no room for."""
    for spared in range(len(spared_s)):
        if spared_s[spared] < missed_s:
            spared_s[spared], missed_s = missed_s, spared_s[spared]
    return missed_s
