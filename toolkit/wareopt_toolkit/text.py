"""Reads a user's file as text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from wareopt_toolkit.errors import InputError, quoted

MAX_FILE_BYTES = 2**30
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz", ".zip")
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
# Western words have an accent here and there. Cyrillic ones are all of that script, with capitals in the right places.
_SPELLINGS = {
    "cp1252": r"(?!.*[^A-Za-z]{4})[A-Za-z\xc0-\xff\xa0§©ª«®°µº»Šš\u2013-\u201e]+|.",
    "cp1251": r"[\u0400-\u042f]+|[\u0400-\u042f]?[\u0430-\u045f]+|[A-Za-z]+|\u2116",
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_SAMPLE_BYTES = 2**20
_SAMPLE_WORDS = 1000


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


def decode(path: Path | str, data: bytes, notes: list[str], encoding: str | None = None, remedy: str = "") -> str:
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
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w*", text[:_SAMPLE_BYTES]) or _NOT_ASCII.search(text)
        notes.append(
            f"{path}: is not UTF-8, and was read as {encoding}. "
            f"If {quoted(example[0] if example else '')} is misspelled here, save the file as UTF-8{remedy}."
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
    """The text of a file that is not all UTF-8, and the name of its encoding."""
    lenient = data.decode("utf-8", "surrogateescape")
    first = _NOT_ASCII.search(lenient)
    sample = lenient[max(first.start() - 100, 0) if first else 0 :][:_SAMPLE_BYTES]
    strays = _STRAY_BYTES.findall(sample)
    if max(map(len, strays), default=1) == 1 and 2 * len(strays) <= len(_NOT_ASCII.findall(sample)):
        mended = _STRAY_BYTES.sub(lambda run: _as_bytes(run[0]).decode("cp1252", "replace"), lenient)
        return mended, "UTF-8 with some cp1252"
    words = dict.fromkeys(re.findall(rb"(?<![@-~])[@-~]*[\x80-\xff][@-\xff]*", _as_bytes(sample)))
    page = _code_page(b" ".join(list(words)[:_SAMPLE_WORDS]))
    return data.decode(page, "replace"), page


def _as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _code_page(words: bytes) -> str:
    """A table has too few words for statistics, so first see whether they are well spelled in the likeliest pages."""
    from charset_normalizer import from_bytes

    for page, spelled in _SPELLINGS.items():
        if all(re.fullmatch(spelled, word) for word in re.findall(r"[^\x00-@\[-`{-~]+", words.decode(page, "replace"))):
            return page
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][@-\xfc]){2,}", words)))
    best = from_bytes(words, cp_isolation=_LATIN_PAGES if 3 * in_runs < len(words) else _OTHER_PAGES).best()
    return best.encoding if best else "cp1252"
