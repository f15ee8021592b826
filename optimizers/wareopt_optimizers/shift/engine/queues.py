"""The kernel's queues: by priority, then by time of joining, then by the task's number.

Most tasks join at the back, so a queue is a sorted stretch of `waiting`. The few that belong further ahead are kept
in a heap of `overtakers`, and move to the head when their turn comes. So the head is always the next to go.
"""

import numpy as np

from wareopt_optimizers.runtime.arrays import Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.shift.engine.state import Record

_Key = tuple[np.int32, float, np.uint32]


@kernel_step
def join(queue: Record, waiting: Records, overtakers: Records, key: _Key) -> None:
    """The key is the task's priority, the time, and the task."""
    if queue.head < queue.tail and _goes_before(key, _key_of(waiting[queue.tail - 1])):
        _overtake(queue, waiting[queue.head], overtakers, key)
    else:
        _put(waiting[queue.tail], key)
        queue.tail += 1


@kernel_step
def drop_head(queue: Record, waiting: Records, overtakers: Records) -> None:
    queue.head += 1
    if queue.overtakers:
        _admit_overtaker(queue, waiting, overtakers)


@lean_kernel
def _overtake(queue: Record, head: Record, overtakers: Records, key: _Key) -> None:
    if _goes_before(key, _key_of(head)):
        displaced = _key_of(head)
        _put(head, key)
        key = displaced
    heap, slot = overtakers[queue.base :], int(queue.overtakers)
    queue.overtakers += 1
    while slot and _goes_before(key, _key_of(heap[(slot - 1) // 2])):
        _put(heap[slot], _key_of(heap[(slot - 1) // 2]))
        slot = (slot - 1) // 2
    _put(heap[slot], key)


@lean_kernel
def _admit_overtaker(queue: Record, waiting: Records, overtakers: Records) -> None:
    """If it is the first overtaker's turn, it takes the slot that the last head has left."""
    heap = overtakers[queue.base :]
    if queue.head < queue.tail and _goes_before(_key_of(waiting[queue.head]), _key_of(heap[0])):
        return
    queue.head -= 1
    queue.overtakers -= 1
    _put(waiting[queue.head], _key_of(heap[0]))
    last, slot, child = _key_of(heap[queue.overtakers]), 0, 1
    while child < queue.overtakers:
        child += child + 1 < queue.overtakers and _goes_before(_key_of(heap[child + 1]), _key_of(heap[child]))
        if _goes_before(last, _key_of(heap[child])):
            break
        _put(heap[slot], _key_of(heap[child]))
        slot, child = child, 2 * child + 1
    _put(heap[slot], last)


@kernel_step
def _goes_before(key: _Key, other: _Key) -> bool:
    if key[0] != other[0]:
        return bool(key[0] < other[0])
    return key[1] < other[1] if key[1] != other[1] else bool(key[2] < other[2])


@kernel_step
def _key_of(entry: Record) -> _Key:
    return entry.priority, entry.joined_s, entry.task


@kernel_step
def _put(entry: Record, key: _Key) -> None:
    entry.priority, entry.joined_s, entry.task = key
