"""Counts the entries of a serialized message without decoding it."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.runtime.memory import Entries

Bytes = NDArray[np.uint8]

_VARINT, _FIXED_64, _WITH_LENGTH, _FIXED_32 = 0, 1, 2, 5
"""Protobuf's wire types. The two others mark the ends of a group, and have no bytes after them."""
_TEXT, _PACKED_VARINTS, _PACKED_DOUBLES = -1, -2, -3
"""In the table of fields, where a message has the number of its row."""
_DEEPEST = 100
_LONGEST_VARINT_BITS = 63


def count_entries(body: bytes, descriptor: Any) -> Entries:
    """Bytes that are no message get some count, and the decoder refuses them."""
    parent_rows, parent_ends = np.zeros((2, _DEEPEST), np.int64)
    return Entries(*_count(np.frombuffer(body, np.uint8), _table_of(descriptor), parent_rows, parent_ends))


@cache
def _table_of(descriptor: Any) -> Ints:
    """What each field holds, by its message's row and its number."""
    messages = [descriptor]
    for message in messages:
        inner = dict.fromkeys(field.message_type for field in message.fields if field.message_type)
        messages.extend([kind for kind in inner if kind not in messages])
    highest = max((field.number for message in messages for field in message.fields), default=0)
    table = np.full((len(messages), highest + 1), _TEXT, np.int64)
    for row, message in enumerate(messages):
        for field in message.fields:
            if field.message_type:
                table[row, field.number] = messages.index(field.message_type)
            elif field.cpp_type != field.CPPTYPE_STRING:
                table[row, field.number] = _PACKED_DOUBLES if field.type == field.TYPE_DOUBLE else _PACKED_VARINTS
    return table


@kernel
def _varint(body: Bytes, at: int) -> tuple[int, int]:
    """The number, without its sign bit, and where it ends."""
    value, shift = 0, 0
    while at < len(body):
        byte = int(body[at])
        at += 1
        if shift < _LONGEST_VARINT_BITS:
            value |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            break
    return value, at


@kernel
def _count(body: Bytes, table: Ints, parent_rows: Ints, parent_ends: Ints) -> tuple[int, int, int]:
    messages = texts = numbers = row = depth = 0
    end = len(body)
    at = end - len(body)  # Not a literal 0, for which Numba would compile `_varint` a second time.
    while at < len(body):
        if at >= end:
            depth -= 1
            row, end = parent_rows[depth], parent_ends[depth]
            continue
        tag, at = _varint(body, at)
        field, wire_type = tag >> 3, tag & 7
        if wire_type != _WITH_LENGTH:
            numbers += 1
            if wire_type == _VARINT:
                _, at = _varint(body, at)
            at += 8 * (wire_type == _FIXED_64) + 4 * (wire_type == _FIXED_32)
            continue
        length, at = _varint(body, at)
        length = max(0, min(length, end - at))
        holds = table[row, field] if field < table.shape[1] else _TEXT
        if holds >= 0 and depth < len(parent_rows):
            messages += 1
            parent_rows[depth], parent_ends[depth] = row, end
            row, end, depth = holds, at + length, depth + 1
            continue
        texts += holds == _TEXT
        numbers += length * (holds == _PACKED_VARINTS) + length // 8 * (holds == _PACKED_DOUBLES)
        at += length
    return messages, texts, numbers
