"""Collects everything that is wrong with a request, each fault under its field's path."""

import math
from typing import NamedTuple

import numpy as np
from google.protobuf.message import Message

from wareopt_optimizers.runtime.arrays import Floats

MAX_FAULTS = 50
_MAX_QUOTED = 60


class Fault(NamedTuple):
    field: str
    description: str


class BadRequest(ValueError):
    def __init__(self, faults: list[Fault]) -> None:
        super().__init__("; ".join(f"{fault.field}: {fault.description}" for fault in faults))
        self.faults = faults

    def __reduce__(self) -> tuple[type["BadRequest"], tuple[list[Fault]]]:
        """Dask pickles a task's error."""
        return BadRequest, (self.faults,)


def quoted(text: str) -> str:
    """A user's text as it goes into a message: escaped, and short enough for gRPC's trailers."""
    return repr(text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "...")


class Faults:
    """A place in a request. All places made from one `Faults()` share one list of faults.

    The checks return whether they passed, so that a check that depends on them can be skipped.
    """

    def __init__(self, path: str = "", found: list[Fault] | None = None) -> None:
        self._path = path
        self._found = [] if found is None else found

    def at(self, field: str, index: int | None = None) -> "Faults":
        path = f"{self._path}.{field}" if self._path else field
        return Faults(path if index is None else f"{path}[{index}]", self._found)

    def add(self, description: str) -> None:
        if len(self._found) < MAX_FAULTS:
            self._found.append(Fault(self._path, description))

    def require(self, holds: object, description: str) -> bool:
        if not holds:
            self.add(description)
        return bool(holds)

    def number(
        self, value: float, *, above: float | None = None, at_least: float = 0, at_most: float, hint: str = ""
    ) -> bool:
        """Require a finite number in a range. Every field has an upper limit, so absurd values never reach a model."""
        if math.isfinite(value) and (value >= at_least if above is None else value > above) and value <= at_most:
            return True
        lowest = f"at least {_plain(at_least)}" if above is None else f"above {_plain(above)}"
        self.add(f"must be {lowest} and at most {_plain(at_most)}, not {_plain(value)}{f' ({hint})' if hint else ''}")
        return False

    def column(
        self,
        field: str,
        values: Floats,
        *,
        above: float | None = None,
        at_least: float = 0,
        at_most: float,
        hint: str = "",
    ) -> bool:
        """As `number`, for a repeated field: names the first bad entry and counts the others."""
        bad = np.flatnonzero(~((values >= at_least if above is None else values > above) & (values <= at_most)))
        if len(bad) == 0:
            return True
        notes = "; ".join(
            filter(None, [hint, f"{len(bad) - 1:,} more entries are out of range" if len(bad) > 1 else ""])
        )
        place = self.at(field, int(bad[0]))
        return place.number(float(values[bad[0]]), above=above, at_least=at_least, at_most=at_most, hint=notes)

    def choice(self, message: Message, field: str) -> bool:
        """Require that an enum field of `message` holds a value that this release knows."""
        enum = message.DESCRIPTOR.fields_by_name[field].enum_type
        assert enum is not None
        value = getattr(message, field)
        names = ", ".join(known.name for known in enum.values[1:])
        return self.at(field).require(value in enum.values_by_number, f"must be one of {names}, not {value}")

    def refuse_if_any(self) -> None:
        if self._found:
            raise BadRequest(self._found)


def _plain(value: float) -> str:
    return f"{int(value):,}" if abs(value) < 1e15 and value == int(value) else f"{value:.10g}"
