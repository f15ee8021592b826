"""The rack in Numba.

When a pallet leaves does not depend on the design, so there is no event queue: each departure is filed in advance
under the first arrival that it precedes. Throughout, the pallets already in stock come first in an array, and the
new ones after them. Indices are unsigned where it matters, which spares Numba's check for negative ones.
"""

import numpy as np
from numba import uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints, SmallInts
from wareopt_optimizers.runtime.compiled import kernel


@kernel
def onto_the_clock(gaps_s: Floats, dwells_s: Floats, clock_s: float, gap_scale: float) -> float:
    """Turn gaps and stays into arrival and departure times, in place, and return the last arrival."""
    for pallet in range(len(gaps_s)):
        clock_s += gaps_s[pallet] * gap_scale
        gaps_s[pallet] = clock_s
        dwells_s[pallet] += clock_s
    return clock_s


@kernel
def count_below(edges: Floats, values: Floats) -> SmallInts:
    """`np.searchsorted(edges, values)` for finite edges, in constant time a value by way of an even grid."""
    counts = np.zeros(len(values), np.int32)
    if len(edges) == 0:
        return counts
    cells = max(2 * len(edges), 1024)
    origin, scale = edges[0], cells / max(edges[-1] - edges[0], 1e-9)
    first = np.zeros(cells + 2, np.int32)
    for edge in edges:
        first[uint32(min((edge - origin) * scale, cells)) + uint32(1)] += 1
    running = 0
    for cell in range(len(first)):
        running += first[cell]
        first[cell] = running
    padded = np.append(edges, np.inf)
    for index in range(len(values)):
        value = values[index]
        cell = uint32(min(max((value - origin) * scale, 0.0), cells))
        below = first[cell]
        below += padded[uint32(below)] < value
        if padded[uint32(below)] < value:
            beyond = first[cell + 1]
            while below < beyond:
                middle = (below + beyond) // 2
                below, beyond = (middle + 1, beyond) if padded[middle] < value else (below, middle)
        counts[index] = below
    return counts


@kernel
def gone_by(arrival_s: Floats, departure_s: Floats) -> SmallInts:
    """For each pallet, the first arrival that finds it gone; `len(arrival_s)` if there is none."""
    gone = count_below(arrival_s, departure_s)
    arriving = gone[len(departure_s) - len(arrival_s) :]
    for pallet in range(len(arriving)):
        arriving[pallet] = max(arriving[pallet], pallet + 1)
    return gone


@kernel
def place(counts: Ints, stock_sizes: SmallInts, smallest_fit: SmallInts, gone: SmallInts) -> SmallInts:
    """The size of slot that each pallet has. The floor is one more size, which fits all and never fills."""
    stocked, arrivals = len(stock_sizes), len(smallest_fit)
    sizes = np.empty(stocked + arrivals, np.int32)
    free = np.append(counts, len(sizes) + 1)
    # The pallets that are gone by each arrival, as linked lists.
    last_leaver, next_leaver = np.full(arrivals + 1, -1, np.int32), np.empty(len(sizes), np.int32)
    for pallet in range(stocked):
        sizes[pallet] = stock_sizes[pallet]
        free[sizes[pallet]] -= 1
    for pallet in range(len(sizes)):
        next_leaver[pallet] = last_leaver[uint32(gone[pallet])]
        last_leaver[uint32(gone[pallet])] = pallet
    has_room = np.zeros(len(free) // 64 + 1, np.uint64)
    for size in range(len(free)):
        has_room[size >> 6] |= uint64(free[size] > 0) << uint64(size & 63)

    for arrival in range(arrivals):
        leaver = last_leaver[arrival]
        while leaver >= 0:
            freed = uint64(sizes[uint32(leaver)])
            free[freed] += 1
            has_room[freed >> uint64(6)] |= uint64(1) << (freed & uint64(63))
            leaver = next_leaver[uint32(leaver)]
        fit = uint64(smallest_fit[arrival])
        word = fit >> uint64(6)
        fitting = has_room[word] & (~uint64(0) << (fit & uint64(63)))
        while fitting == 0:
            word += uint64(1)
            fitting = has_room[word]
        bit = trailing_zeros(fitting)
        taken = word * uint64(64) + bit
        free[taken] -= 1
        has_room[word] ^= uint64(free[taken] == 0) << bit
        sizes[uint32(stocked + arrival)] = taken
    return sizes


@kernel
def sample_stock(sample_s: Floats, arrival_s: Floats, departure_s: Floats, on_floor: Flags, changes: Ints) -> None:
    """Enter each pallet at the first sample that sees it, and take it out at the first that does not."""
    came, went = count_below(sample_s, arrival_s), count_below(sample_s, departure_s)
    for pallet in range(len(came)):
        changes[came[pallet], int(on_floor[pallet])] += 1
        changes[went[pallet], int(on_floor[pallet])] -= 1


@kernel
def observe(
    arrival_s: Floats, departure_s: Floats, sizes: SmallInts, gone: SmallInts, bands: SmallInts,
    since_s: float, until_s: float, held_s: Floats, taken: Ints, by_band: Ints,
) -> tuple[int, float]:  # fmt: skip
    """Add up the time held and the pallets taken by size, and the pallets by [band, on the floor].

    Returns the most pallets on the floor at once, and the seconds for which there were any.
    """
    stocked, floor = len(sizes) - len(arrival_s), len(taken) - 1
    leaving_floor = np.zeros(len(arrival_s) + 1, np.int32)
    on_floor, covered_to_s = 0, since_s
    for pallet in range(stocked):
        end_s = max(min(departure_s[pallet], until_s), since_s)
        held_s[sizes[pallet]] += end_s - since_s
        if sizes[pallet] == floor:
            on_floor += 1
            leaving_floor[gone[pallet]] += 1
            covered_to_s = max(covered_to_s, end_s)
    peak, covered_s = 0, covered_to_s - since_s
    for arrival in range(len(arrival_s)):
        pallet = uint32(stocked + arrival)
        size, start_s, end_s = uint32(sizes[pallet]), arrival_s[arrival], min(departure_s[pallet], until_s)
        held_s[size] += end_s - start_s
        taken[size] += 1
        by_band[uint32(bands[arrival]), uint32(size == floor)] += 1
        on_floor -= leaving_floor[arrival]
        if size == floor:
            on_floor += 1
            leaving_floor[gone[pallet]] += 1
            covered_s += max(0.0, end_s - max(start_s, covered_to_s))
            covered_to_s = max(covered_to_s, end_s)
        peak = max(peak, on_floor)
    return peak, covered_s
