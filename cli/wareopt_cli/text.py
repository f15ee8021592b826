"""Reads a user's file as text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from wareopt_cli.errors import InputError, quoted

MAX_FILE_BYTES = 2**30
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_FENCE = re.compile(r"\A(\s*)```.*\n((?s:.*?))^```\s*\Z", re.MULTILINE)
_SAMPLE_BYTES = 2**20


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{quoted(path)} is not a file name") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of 1 GiB")
    return data


def decode(path: Path, data: bytes, notes: list[str], encoding: str | None = None) -> str:
    """The text, with plain line ends and composed accents. A code page that had to be guessed is put in `notes`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: {quoted(encoding)} is not an encoding; try utf-8, cp1252 or cp1251") from None
    except UnicodeError as error:
        if encoding:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(f"{path}:{line}: is not valid {encoding}; save the file as UTF-8") from None
        text, encoding = _guess(data)
        example = re.search(r"\w*[^\x00-\x7f]+\w*", text)
        notes.append(
            f"{path}: is not UTF-8, and was read as {encoding}. "
            f"If {quoted(example[0] if example else '')} is misspelled here, save the file as UTF-8."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS marks the end of a file with a byte of its own.
    text = unicodedata.normalize("NFC", text.removeprefix("\ufeff").removesuffix("\x1a"))
    return _FENCE.sub(r"\1\n\2", text)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return None


def _guess(data: bytes) -> tuple[str, str]:
    lenient = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    start = re.search(r"[^\x00-\x7f]", lenient)
    sample = lenient[start.start() if start else 0 :][:_SAMPLE_BYTES]
    if 2 * len(stray.findall(sample)) <= len(re.findall(r"[^\x00-\x7f]", sample)) and not re.search(
        f"{stray.pattern}{{2}}", sample
    ):
        mended = stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), lenient)
        return mended, "UTF-8 with some cp1252"
    page = _code_page(sample.encode("utf-8", "surrogateescape"))
    return data.decode(page, "replace"), page


def _code_page(sample: bytes) -> str:
    """Latin scripts have a high byte here and there; others have whole words of them."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[A-Za-z]*[\x80-\xff][\x80-\xffA-Za-z]*", sample)
    letters = b"".join(words)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", b" ".join(words))))
    latin = 3 * in_runs < len(letters)
    fits = from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_LATIN_PAGES if latin else _OTHER_PAGES)
    best = fits.best()
    if best is None or any("cp1252" in fit.could_be_from_charset and fit.chaos <= best.chaos for fit in fits):
        return "cp1252"
    return best.encoding
