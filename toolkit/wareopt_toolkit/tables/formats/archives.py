"""The files of a table, unpacked in memory. The content decides what is an archive, not the name."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from wareopt_toolkit import text as texts
from wareopt_toolkit.errors import InputError, printable
from wareopt_toolkit.tables.source import Source

MAX_FILES = 2_000
_MAX_DEPTH = 3
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_TAR_MARK = slice(257, 262)
_WORKBOOK_PARTS = ("[Content_Types].xml", "mimetype", "xl/workbook.xml")
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db)")
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)
_PIECE_BYTES = 2**24


class File(NamedTuple):
    name: str
    content: Any
    """Bytes, or data in memory."""
    is_member: bool = False
    """Of an archive, where other things may lie beside the table."""


def files_of(source: Source) -> Iterator[File]:
    unpacker, seen = _Unpacker(source), set()
    for index, part in enumerate(source.parts):
        if not isinstance(part, Path):
            yield File(source.part_name(index), part)
        elif (path := part.absolute()) not in seen:
            seen.add(path)
            yield from unpacker.files(File(str(part), texts.read_bytes(part)))


class _Unpacker:
    def __init__(self, source: Source) -> None:
        self._source, self._bytes, self._files = source, 0, 0

    def files(self, file: File, depth: int = 0) -> Iterator[File]:
        try:
            members = self._members(file)
        except _DAMAGE as error:
            cause = "has a password" if "encrypted" in str(error) else "is damaged or cut short"
            raise InputError(f"{file.name}: is not a readable workbook or archive: it {cause}") from None
        if members is None:
            self._files += 1
            self._bytes += 0 if depth else len(file.content)
            self._check_limits()
            yield file
            return
        if depth == _MAX_DEPTH or not members:
            raise InputError(f"{file.name}: holds {'archives within archives; unpack it' if members else 'no file'}")
        del file
        while members:
            yield from self.files(members.pop(0), depth + 1)

    def _members(self, file: File) -> list[File] | None:
        """None if it is no archive."""
        packed = io.BytesIO(file.content)
        for mark, opener in _STREAMS.items():
            if re.match(mark, file.content):
                return [file._replace(content=self._read(opener(packed)))]
        if file.content[_TAR_MARK] == b"ustar":
            with tarfile.open(fileobj=packed, mode="r:") as tar:
                # Its bytes were counted if it was compressed.
                self._bytes = max(self._bytes - len(file.content), 0)
                return self._listed(file, {m.name: m for m in tar if m.isfile()}, tar.extractfile)
        if file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(packed) as archive:
                if not any(name in _WORKBOOK_PARTS for name in archive.namelist()):
                    return self._listed(
                        file, {m.filename: m for m in archive.infolist() if not m.is_dir()}, archive.open
                    )
        return None

    def _listed(self, file: File, members: dict[str, Any], opener: Any) -> list[File]:
        names = sorted(name for name in members if not _CLUTTER.search(name))
        self._check_limits(more_files=len(names))
        return [File(f"{file.name}/{printable(name)}", self._read(opener(members[name])), True) for name in names]

    def _read(self, stream: Any) -> bytes:
        """Piece by piece, since an archive may understate its sizes."""
        content = io.BytesIO()
        with stream:
            while piece := stream.read(_PIECE_BYTES):
                self._bytes += content.write(piece)
                self._check_limits()
        return content.getvalue()

    def _check_limits(self, more_files: int = 0) -> None:
        if self._bytes > texts.MAX_FILE_BYTES:
            raise InputError(f"{self._source}: unpacks to more than the limit of 1 GiB; export a shorter period")
        if self._files + more_files > MAX_FILES:
            raise InputError(f"{self._source}: holds more than the limit of {MAX_FILES:,} files")
