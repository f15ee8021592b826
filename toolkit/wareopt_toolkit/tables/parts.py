"""Finds the table in each of its files and sheets, and puts their rows under one header."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables import header as headers
from wareopt_toolkit.tables.columns import split_unit, words
from wareopt_toolkit.tables.formats.archives import File, files_of
from wareopt_toolkit.tables.formats.delimited import LINE, Rows
from wareopt_toolkit.tables.formats.sheets import EVERY_SHEET, Sheet, read_sheets
from wareopt_toolkit.tables.header import Header, Layout
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.text import TABLE_SUFFIXES

PART = "part"


class Part(NamedTuple):
    name: str
    sheet: Sheet
    layout: Layout
    header: Header
    is_optional: bool
    """In an archive, or one of all the sheets: it may be something other than the table."""
    had_rivals: bool = False
    """Whether its sheet is one of several."""


def find_parts(source: Source, layouts: Sequence[Layout], options: TableOptions, notes: list[str]) -> list[Part]:
    named = headers.mapping(options, layouts)
    parts, passed_over = [], []
    for file in files_of(source):
        try:
            parts += _sheets_of(file, named, options, notes)
        except InputError as error:
            if not file.is_member or file.name.lower().endswith(TABLE_SUFFIXES):
                raise
            passed_over.append(str(error).partition(": ")[0])
    if not parts:
        raise InputError(f"{source}: holds no table")
    best = min(parts, key=lambda part: _standing(part, layouts))
    others = [p.is_optional and _standing(p, layouts)[0] > _standing(best, layouts)[0] for p in parts]
    if passed_over := passed_over + [part.name for part, other in zip(parts, others, strict=True) if other]:
        notes.append(f"{source}: did not read {', '.join(passed_over[:10])}, which are not laid out as {best.name} is.")
    rest = [part for part, other in zip(parts, others, strict=True) if not other and part is not best]
    return [best, *(_as_layout(part, best) for part in rest)]


def _standing(part: Part, layouts: Sequence[Layout]) -> tuple[int, int]:
    """Lower is likelier to be the table."""
    fits = part.layout.fits(part.header) and bool(part.header.found)
    return layouts.index(part.layout) if fits else len(layouts), -len(part.header.found)


def _as_layout(part: Part, first: Part) -> Part:
    if part.layout is first.layout:
        return part
    return part._replace(header=headers.find(part.sheet.head, first.layout.columns, first.header.named))


def _sheets_of(
    file: File, named: list[tuple[Layout, dict[str, str]]], options: TableOptions, notes: list[str]
) -> list[Part]:
    def score(rows: Rows) -> int:
        return len(headers.choose(rows, named)[1].found)

    every, layouts = options.sheet == EVERY_SHEET, [layout for layout, _ in named]
    found = [
        Part(file.name + f"[{sheet.name}]" * every, sheet, *headers.choose(sheet.head, named), file.is_member or every)
        for sheet in read_sheets(file, options, notes, score)
    ]
    if not found:
        raise InputError(f"{file.name}: has no sheet of cells")
    if every:
        return found
    found.sort(key=lambda part: _standing(part, layouts))
    usable = [p for p in found if p.layout.fits(p.header) and _is_telling(p) and p.header.below]
    rivals = [part for part in usable if part.layout is usable[0].layout]
    if len(rivals) > 1:
        names, advice = ", ".join(quoted(part.sheet.name) for part in rivals), options.advice("sheet", "NAME", "'*'")
        raise InputError(f"{file.name}: sheets {names} could each be it; {advice} for all")
    chosen = (usable or found)[0]
    return [chosen._replace(had_rivals=len(found) > 1)]


def _is_telling(part: Part) -> bool:
    """One known header alone could be a title."""
    return len(part.header.found) + part.layout.keeps_spare > 1


def aligned(first: Part, part: Part, titles: list[str]) -> tuple[Header, dict[int, int]]:
    """A part's header with the first one's columns found in it, and each cell's place in `titles`, which it extends."""
    known = {key: index for index, key in enumerate(_keys(titles))}
    places = {index: known[key] for index, key in enumerate(_keys(part.header.cells)) if key in known}
    for name, indices in first.header.found.items():
        if all(index in places.values() for index in indices):
            continue
        own = part.header.found.get(name, [])
        if [split_unit(part.header.cells[i])[1] for i in own] == [split_unit(titles[i])[1] for i in indices]:
            places |= dict(zip(own, indices, strict=True))
        elif any(cell and index not in places for index, cell in enumerate(part.header.cells)) or not places:
            raise InputError(
                f"{part.name}: has no column {quoted(titles[indices[0]])}, as {first.name} has; "
                "the files of one table need the same headers"
            )
    for index, cell in enumerate(part.header.cells):
        if index not in places:
            places[index] = len(titles)
            titles.append(cell)
    own_place = {place: index for index, place in places.items()}
    found = {name: [own_place[i] for i in indices if i in own_place] for name, indices in first.header.found.items()}
    return part.header._replace(found=found), places


def _keys(cells: list[str]) -> Iterator[tuple[str, int]]:
    seen: Counter[str] = Counter()
    for cell in cells:
        key = " ".join(words(cell))
        seen[key] += 1
        yield key, seen[key]


def stacked(bodies: list[tuple[pl.DataFrame, dict[int, int]]]) -> pl.DataFrame:
    """Each body's cells in their places, with its number as PART."""
    frames = [
        cells.rename({name: str(places[int(name)]) for name in cells.columns if name != LINE}).with_columns(
            pl.lit(number, pl.UInt16).alias(PART)
        )
        for number, (cells, places) in enumerate(bodies)
    ]
    return pl.concat(frames, how="diagonal", rechunk=len(frames) > 1)
