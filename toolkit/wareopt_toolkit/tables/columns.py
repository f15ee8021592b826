"""What a kind of table looks for in a header, and how a header's words and unit are told apart."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from wareopt_toolkit import units

WHEN = "date time datetime timestamp stamp ts dt at on of utc local actual datum zeit uhrzeit"
"""Words that go with the name of an event."""
WHICH = "id no nr num number code name ref"
"""Words that go with the name of a thing."""
UNITS = units.METRES | units.SECONDS | units.KILOGRAMS
_NOTHING = re.compile(r"(?i)\W*|n/?a|null|none|nan|nat|\\n|<na>|#.*")


@dataclass(frozen=True)
class Column:
    name: str
    aliases: str
    """Its usual headers, without spaces, the surest first."""
    fillers: str = ""
    """Words that a header may hold besides."""
    required: bool = False
    holds: str = ""
    """A pattern that most of its cells match. Another column by its name is passed over, if there is any choice."""
    first_wins: bool = False
    """Of headers that fit equally well, take the first. Otherwise they are its parts, or the user is asked."""
    doubtful: str = ""
    """Aliases that often mean something else. They are taken with a warning."""
    leads: Callable[[list[str]], bool] | None = None
    """Says of a header whether its first cell is this column, whatever it is called."""
    known_by: Callable[[list[str]], bool] | None = None
    """Says of a column's first cells whether it is this one, if no header does."""

    def rank(self, header: str) -> int | None:
        """Where a header stands among the aliases, if it does."""
        ranks = [self._ranks[form] for form in _forms(header, self.fillers) if form in self._ranks]
        return min(ranks, default=None)

    def is_doubtful(self, header: str) -> bool:
        return (self.rank(header) or 0) >= len(self.aliases.split())

    def suits(self, cells: Sequence[str]) -> bool:
        return not self.holds or mostly(self.holds, cells)

    @cached_property
    def _ranks(self) -> dict[str, int]:
        aliases = f"{self.aliases} {self.doubtful}".split()
        return {alias: aliases.index(alias) for alias in aliases}


def filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if not _NOTHING.fullmatch(cell)]


def mostly(pattern: str, cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that hold anything start with the pattern."""
    values = filled(cells)
    return 2 * sum(bool(re.match(pattern, cell[:80], re.IGNORECASE)) for cell in values) >= len(values)


@lru_cache(maxsize=16384)
def _forms(header: str, fillers: str) -> tuple[str, ...]:
    """A header as it might stand among aliases: with and without its unit, and its fillers."""
    forms, any_filler = [], "|".join(fillers.split())
    for parts in {words(header), words(split_unit(header)[0])}:
        bare = "".join(word for word in parts if word not in fillers.split())
        forms += ["".join(parts), bare]
        if len(parts) == 1 and fillers:
            forms.append(re.sub(f"^({any_filler})+|({any_filler})+$", "", bare))
    return tuple(forms)


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:80])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", plain.casefold()))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """`Height (mm)`, `height_mm` and `Height in mm` are all "height" and "mm". Any bracket counts as a unit."""
    header = unicodedata.normalize("NFKC", header[:80]).strip()
    if bracket := re.fullmatch(r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]]", header, re.DOTALL):
        return bracket[1], bracket[2].strip(" .").lower()
    *name, last = words(header) or ("",)
    if not name and (glued := re.fullmatch(r"(.*height)(mm|cm|m|in|ft)|(.*weight)(kgs?|t|lbs?)", last)):
        return glued[1] or glued[3], glued[2] or glued[4]
    if name and last in UNITS and last not in ("day", "week", "hour"):
        return " ".join(name[:-1] if name[1:] and name[-1] == "in" else name), last
    return header, ""
