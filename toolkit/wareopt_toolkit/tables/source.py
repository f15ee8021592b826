"""Where a table comes from: a file, a frame, or several of them that make one table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from wareopt_toolkit.errors import InputError


def is_frame(value: object) -> bool:
    """Judged by the class's name, so that neither pandas nor Polars has to be imported."""
    return any(kind.__name__ in ("DataFrame", "LazyFrame") for kind in type(value).__mro__)


@dataclass(frozen=True, eq=False)
class Source:
    parts: tuple[Any, ...]
    """Each a Path, or data in memory: a frame, columns by name, or a list of rows by column name."""
    label: str = "the frame"
    """What messages call data in memory."""

    @classmethod
    def of(cls, table: Any, label: str = "the frame") -> Self:
        if isinstance(table, cls):
            return table
        several = isinstance(table, list | tuple) and not (table and all(isinstance(row, Mapping) for row in table))
        parts = tuple(Path(p) if isinstance(p, str | os.PathLike) else p for p in (table if several else [table]))
        if not parts or (several and not all(isinstance(part, Path) or is_frame(part) for part in parts)):
            raise InputError("several tables must be a list of files' names or of frames, and not an empty one")
        if not (isinstance(parts[0], Path | Mapping | list | tuple) or is_frame(parts[0])):
            raise InputError(f"a table must be a file's name or a pandas or Polars frame, not {type(table).__name__}")
        return cls(parts, label)

    @property
    def files(self) -> list[Path]:
        return [part for part in self.parts if isinstance(part, Path)]

    @property
    def name(self) -> str:
        """Without any folder."""
        return self._with_others(self.parts[0].name if isinstance(self.parts[0], Path) else self.label)

    def part_name(self, index: int) -> str:
        part = self.parts[index]
        if isinstance(part, Path):
            return str(part)
        return f"{self.label} {index + 1}" if len(self.parts) > 1 else self.label

    def __str__(self) -> str:
        return self._with_others(self.part_name(0))

    def _with_others(self, first: str) -> str:
        return f"{first} and {len(self.parts) - 1:,} more" if len(self.parts) > 1 else first
