"""Decodes a request, having first counted what is in it: two bytes on the wire can become a hundred in memory."""

import asyncio
from typing import TypeVar

from google.protobuf.message import DecodeError, Message

from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.runtime.memory import Entries
from wareopt_server.errors import invalid, too_many_entries

Request = TypeVar("Request", bound=Message)

SMALL_REQUEST_BYTES = 64 * 1024
"""Up to this size, decoding takes too little time and memory to matter."""
MAX_ENTRIES = Entries(messages=3_000_000, texts=30_000_000, numbers=60_000_000)
"""Above all that the models' own limits allow. Decoding holds the GIL, so these bound how long it stalls the server."""


async def memory_to_read(body: bytes, kind: type[Message]) -> int:
    """What the request will take, as a message and as a model's arrays."""
    if len(body) <= SMALL_REQUEST_BYTES:
        return 0
    entries = await asyncio.to_thread(_count, body, kind)
    for what, count, most in zip(Entries._fields, entries, MAX_ENTRIES, strict=True):
        if count > most:
            raise too_many_entries(what, most)
    return entries.memory_bytes(len(body))


async def decoded(body: bytes, kind: type[Request]) -> Request:
    try:
        if len(body) <= SMALL_REQUEST_BYTES:
            return kind.FromString(body)
        return await asyncio.to_thread(kind.FromString, body)
    except DecodeError:
        raise invalid("", f"is not a valid {kind.DESCRIPTOR.full_name}") from None


def _count(body: bytes, kind: type[Message]) -> Entries:
    with importing:
        from wareopt_optimizers.runtime.wire import count_entries
    return count_entries(body, kind.DESCRIPTOR)
