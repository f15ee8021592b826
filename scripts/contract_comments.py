"""Collects the contract's comments by the names of what they describe, for /openapi.json."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from google.protobuf.descriptor_pb2 import FileDescriptorProto

_DECLARATIONS = ("service", "method", "message_type", "nested_type", "field", "enum_type", "value")


def contract_comments(files: Sequence[FileDescriptorProto]) -> str:
    named = {}
    for file in files:
        if not file.name.endswith("worker.proto"):
            said = {
                tuple(at.path): at.leading_comments or at.trailing_comments for at in file.source_code_info.location
            }
            named |= {name: _unwrapped(said[place]) for name, place in _declarations(file, "", ()) if said.get(place)}
    return json.dumps(named, indent=0, sort_keys=True, ensure_ascii=False) + "\n"


def _declarations(parent: Any, prefix: str, place: tuple[int, ...]) -> Iterator[tuple[str, tuple[int, ...]]]:
    for field, members in parent.ListFields():
        if field.name in _DECLARATIONS:
            for index, member in enumerate(members):
                name, inner = prefix + member.name, (*place, field.number, index)
                yield name, inner
                yield from _declarations(member, f"{name}.", inner)


def _unwrapped(comment: str) -> str:
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in comment.strip().split("\n\n"))
