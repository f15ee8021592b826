"""Turns a request in JSON into protobuf's own encoding.

Python's parser holds the GIL from the first byte to the last, so a large request gets a process of its own.
"""

import asyncio
import json
import sys
from collections import Counter
from itertools import count
from typing import Any, NamedTuple

from google.protobuf import descriptor_pool
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.rpc import error_details_pb2, status_pb2

from wareopt import BadRequestError
from wareopt._messages import as_message
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.runtime.memory import MIB
from wareopt_server.errors import Refusal, invalid, status_of, too_many_entries
from wareopt_server.memory import Reservation
from wareopt_server.reading import MAX_ENTRIES, SMALL_REQUEST_BYTES

_LARGEST_FOR_A_THREAD = MIB
_REFUSED = 3
"""The exit status of a process whose output is a google.rpc.Status."""
_PROCESS_BYTES = 80 * MIB
_COPIES_OF_THE_TEXT = 4
_BYTES_FOR_EACH = {b"{": 320, b"[": 100, b",": 48, b'"': 24}
_PIECE_BYTES = 4 * MIB
_BOOLEANS = {"true": True, "false": False}


class Outside(NamedTuple):
    """What a request gives outside its body."""

    query: list[tuple[str, str]]
    name: str | None


async def encoded(body: bytes, outside: Outside, kind: type[Message], memory: Reservation) -> bytes:
    if len(body) <= SMALL_REQUEST_BYTES:
        return _convert(body, outside, kind)
    needed = await asyncio.to_thread(_memory_to_convert, body)
    memory.grow(needed)
    try:
        if len(body) <= _LARGEST_FOR_A_THREAD:
            return await asyncio.to_thread(_convert, body, outside, kind)
        return await _convert_apart(body, outside, kind)
    finally:
        memory.give_back(needed)


def _memory_to_convert(body: bytes) -> int:
    starts = range(0, len(body), _PIECE_BYTES)  # In pieces, since counting holds the GIL too.
    counts = {mark: sum(body.count(mark, at, at + _PIECE_BYTES) for at in starts) for mark in _BYTES_FOR_EACH}
    objects = sum(_BYTES_FOR_EACH[mark] * found for mark, found in counts.items())
    return objects + _COPIES_OF_THE_TEXT * len(body) + _PROCESS_BYTES * (len(body) > _LARGEST_FOR_A_THREAD)


async def _convert_apart(body: bytes, outside: Outside, kind: type[Message]) -> bytes:
    pipe = asyncio.subprocess.PIPE
    command = [sys.executable, "-P", "-m", __name__, kind.DESCRIPTOR.full_name]
    # In a session of its own, so that the terminal's Ctrl-C leaves it to the drain.
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, start_new_session=True)
    assert process.stdin and process.stdout
    try:
        process.stdin.write(json.dumps(outside).encode() + b"\n")
        for start in range(0, len(body), _PIECE_BYTES):
            process.stdin.write(body[start : start + _PIECE_BYTES])
            await process.stdin.drain()
        process.stdin.close()
        output = await process.stdout.read()
        await process.wait()
    finally:
        if process.returncode is None:
            process.kill()
    if process.returncode == _REFUSED:
        status, faults = status_pb2.Status.FromString(output), error_details_pb2.BadRequest()
        status.details[0].Unpack(faults)
        raise Refusal(status.code, status.message, faults)
    if process.returncode:
        raise RuntimeError(f"the process that reads large JSON ended with status {process.returncode}")
    return output


def _convert(body: bytes, outside: Outside, kind: type[Message]) -> bytes:
    query = [(key, _typed(text, key, kind)) for key, text in outside.query]
    fields = _without_repeats([*_parse(body).items(), *query])
    if outside.name is not None:
        fields["name"] = outside.name
    return as_message(fields, kind).SerializeToString()


def _typed(text: str, key: str, kind: type[Message]) -> str | bool:
    """Proto JSON takes every other scalar as a string."""
    descriptor: Any = kind.DESCRIPTOR
    field = descriptor.fields_by_name.get(key) or descriptor.fields_by_camelcase_name.get(key)
    return _BOOLEANS.get(text.lower(), text) if field and field.type == field.TYPE_BOOL else text


def _parse(body: bytes) -> dict[str, Any]:
    objects = count(1)

    def counted(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if next(objects) > MAX_ENTRIES.messages:
            raise too_many_entries("objects", MAX_ENTRIES.messages)
        return _without_repeats(pairs)

    try:
        fields = json.loads(body or b"{}", object_pairs_hook=counted)
    except (ValueError, RecursionError) as error:
        raise invalid("", f"is not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise invalid("", "must be a JSON object")
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise invalid("", f"gives {quoted(key)} twice")
    return fields


def _main(kind_name: str) -> int:
    kind = GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(kind_name))
    outside = Outside(*json.loads(sys.stdin.buffer.readline()))
    try:
        sys.stdout.buffer.write(_convert(sys.stdin.buffer.read(), outside, kind))
    except (Refusal, BadRequestError) as error:
        sys.stdout.buffer.write(status_of(error, "").SerializeToString())
        return _REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1]))
