"""Renders the contract's comments as the page docs/api.md."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from google.protobuf.descriptor_pb2 import (
    DescriptorProto,
    EnumDescriptorProto,
    FieldDescriptorProto,
    FileDescriptorProto,
    ServiceDescriptorProto,
)

INTRODUCTION = """\
<!-- Made by `make proto` from the comments in proto/. Edit those, not this page. -->
# API reference

The package `wareopt.v1`. Units are in the names: `_s` is seconds and `_m` metres. A field that is left out takes its
default; an `optional` one tells zero from absent. The same messages are the [SDK](sdk.md)'s types, the bodies of
[JSON calls](http.md) and the shape of [problem files](files.md).
"""

_PACKAGE = ".wareopt.v1."

Place = tuple[int, ...]
"""Where a declaration is in its file: the numbers of the descriptors' fields, each followed by an index."""


def api_reference(files: Sequence[FileDescriptorProto]) -> str:
    public = [file for file in files if _topic(file) != "Worker"]
    public.sort(key=lambda file: (not file.service, file.name))
    contents = " · ".join(f"[{_topic(file)}](#{_anchor(_topic(file))}-messages)" for file in public)
    sections = [section for file in public for section in _File(file).sections()]
    return "\n".join([INTRODUCTION, f"{contents}\n", *sections])


class _File:
    def __init__(self, file: FileDescriptorProto) -> None:
        self._file = file
        self._comments = {
            tuple(location.path): location.leading_comments or location.trailing_comments
            for location in file.source_code_info.location
        }

    def sections(self) -> Iterator[str]:
        yield f"## {_topic(self._file)} messages\n\nFrom `{self._file.name}`.\n"
        for index, service in enumerate(self._file.service):
            yield self._service(service, (FileDescriptorProto.SERVICE_FIELD_NUMBER, index))
        for index, message in enumerate(self._file.message_type):
            yield from self._message(message, message.name, (FileDescriptorProto.MESSAGE_TYPE_FIELD_NUMBER, index))
        for index, enum in enumerate(self._file.enum_type):
            yield self._enum(enum, enum.name, (FileDescriptorProto.ENUM_TYPE_FIELD_NUMBER, index))

    def _service(self, service: ServiceDescriptorProto, place: Place) -> str:
        rows = [
            (f"`{call.name}`", _link(call.input_type), "stream of " * call.server_streaming + _link(call.output_type))
            for call in service.method
        ]
        return self._table(service.name, place, ("call", "takes", "gives"), rows, service.METHOD_FIELD_NUMBER)

    def _message(self, message: DescriptorProto, name: str, place: Place) -> Iterator[str]:
        rows = [(f"`{field.name}`", _type_of(field, message)) for field in message.field]
        yield self._table(name, place, ("field", "type"), rows, message.FIELD_FIELD_NUMBER)
        for index, inner in enumerate(message.nested_type):
            if not inner.options.map_entry:
                inner_place = (*place, message.NESTED_TYPE_FIELD_NUMBER, index)
                yield from self._message(inner, f"{name}.{inner.name}", inner_place)
        for index, enum in enumerate(message.enum_type):
            yield self._enum(enum, f"{name}.{enum.name}", (*place, message.ENUM_TYPE_FIELD_NUMBER, index))

    def _enum(self, enum: EnumDescriptorProto, name: str, place: Place) -> str:
        return self._table(name, place, ("value",), [(f"`{v.name}`",) for v in enum.value], enum.VALUE_FIELD_NUMBER)

    def _table(
        self, name: str, place: Place, columns: Sequence[str], rows: Sequence[Sequence[str]], members: int
    ) -> str:
        lines = [[*columns, "meaning"], ["---"] * (len(columns) + 1)]
        for index, row in enumerate(rows):
            lines.append([*row, " ".join(self._paragraphs((*place, members, index))).replace("|", r"\|")])
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return "\n\n".join([f"### {name}", *self._paragraphs(place), table if rows else "No fields.\n"])

    def _paragraphs(self, place: Place) -> list[str]:
        return [
            " ".join(paragraph.split()) for paragraph in re.split(r"\n\s*\n", self._comments.get(place, "").strip())
        ]


def _type_of(field: FieldDescriptorProto, message: DescriptorProto) -> str:
    for entry in message.nested_type:
        if entry.options.map_entry and field.type_name.endswith(f".{entry.name}"):
            return "map of {} to {}".format(*(_type_of(part, entry) for part in entry.field))
    name = _link(field.type_name) if field.type_name else field.Type.Name(field.type).removeprefix("TYPE_").lower()
    if field.label == field.LABEL_REPEATED:
        return f"list of {name}"
    if field.proto3_optional:
        return f"optional {name}"
    return f"{name}; one of `{message.oneof_decl[field.oneof_index].name}`" if field.HasField("oneof_index") else name


def _link(full_name: str) -> str:
    name = full_name.removeprefix(_PACKAGE)
    return f"`{name[1:]}`" if name == full_name else f"[{name}](#{_anchor(name)})"


def _anchor(heading: str) -> str:
    return heading.lower().replace(".", "")


def _topic(file: FileDescriptorProto) -> str:
    return PurePosixPath(file.name).stem.capitalize()
