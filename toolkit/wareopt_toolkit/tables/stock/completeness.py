"""Tells from a history's two ends whether its export was filtered by date, and which part of it is whole.

Real stock does not start from nothing or end at nothing. An export of the pallets received in some period starts from
nothing, and one of those shipped in it ends at nothing. One of all that were there in it reaches back before the
period, but only through the pallets that stayed.
"""

from datetime import date, timedelta

import numpy as np

from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times.dates import DAY_S

_FEWEST_PALLETS = 10
_LONG_STAY = 0.125
"""Of the table's span. The stock that a filter hides is about this share of the whole."""
_LEAST_REACH_S = 7 * DAY_S
_LEAST_EXPECTED = 0.5
_THIN = 0.5
_YEAR_S = 365 * DAY_S
_LEAST_CHANCE = 0.05


def complete_from(
    table: Table, arrival_s: Floats, departure_s: Floats, origin_s: float | None, *, has_opening: bool
) -> float | None:
    """Warns of what is missing. Gives the time from which the history is whole, if that is not its start."""
    left = np.isfinite(departure_s)
    if len(arrival_s) < _FEWEST_PALLETS or left.sum() < 2 or not np.ptp(arrival_s) or not np.ptp(departure_s[left]):
        return None
    start_s = float(departure_s.min())
    reaches_back = _reaches_back(arrival_s, departure_s)
    missing = _missing_rows(arrival_s, departure_s, reaches_back=reaches_back, has_opening=has_opening)
    if missing and not _runs_empty(arrival_s, departure_s):
        rows, stock = missing
        table.note(
            f"looks like an export filtered by date, which lacks the pallets {rows}. By its rate and its stays, the "
            f"true stock is about {stock:,.0f} pallets or more, where it shows "
            f"{_mean_stock(arrival_s, departure_s):,.0f} on average. A rack sized on it may be far too small: export "
            "every pallet that was in stock at any time in the period."
        )
    if not (reaches_back and start_s < arrival_s.max() and _is_thin_before(arrival_s, start_s)):
        return None
    if missing and start_s - arrival_s.min() < _YEAR_S:
        return None
    when = f"{start_s:,.0f} s" if origin_s is None else date(1970, 1, 1) + timedelta(seconds=origin_s + start_s)
    table.note(
        f"reaches back {(start_s - arrival_s.min()) / DAY_S:,.0f} days before its first departure only through pallets "
        f"that were still there. So the window starts at {when} (from_s: {start_s:.0f}), with those as opening stock."
    )
    return start_s


def _reaches_back(arrival_s: Floats, departure_s: Floats) -> bool:
    """Whether some would have left before the first departure, had the early pallets stayed as the later ones did."""
    departures = np.sort(departure_s[np.isfinite(departure_s)])
    early = arrival_s < departures[0]
    if early.all() or departures[0] - arrival_s.min() < max(_LEAST_REACH_S, 2 * np.diff(departures).max()):
        return False
    later_stays = np.sort((departure_s - arrival_s)[~early])
    expected = np.searchsorted(later_stays, departures[0] - arrival_s[early]).sum() / len(later_stays)
    return bool(expected >= _LEAST_EXPECTED)


def _is_thin_before(arrival_s: Floats, start_s: float) -> bool:
    early = np.count_nonzero(arrival_s < start_s)
    return bool(early / (start_s - arrival_s.min()) < _THIN * (len(arrival_s) - early) / (arrival_s.max() - start_s))


def _missing_rows(
    arrival_s: Floats, departure_s: Floats, *, reaches_back: bool, has_opening: bool
) -> tuple[str, float] | None:
    """Which they are, and the true stock by Little's law: the rate times the mean stay."""
    left = np.isfinite(departure_s)
    end_s = max(arrival_s.max(), departure_s[left].max())
    stay_s = np.minimum(departure_s, end_s) - arrival_s
    mean_stay_s = stay_s.sum() / left.sum()
    starts_empty = not (has_opening or reaches_back or _opens_with_a_batch(arrival_s))
    if left.all() and not starts_empty:
        rows, span_s = "that were still in stock at its end", np.ptp(departure_s)
    elif starts_empty and (not left.all() or _reaches_back(-departure_s, -arrival_s)):
        rows, span_s = "that came before its start", np.ptp(arrival_s)
    elif starts_empty:
        # A stay is seen whole only if it starts early enough to end in time.
        span_s = end_s - arrival_s.min()
        stock = np.sum(stay_s / np.maximum(span_s - stay_s, _LEAST_CHANCE * span_s))
        rows = "that came before its start, or were still in stock at its end, or both"
        return (rows, float(stock)) if mean_stay_s > _LONG_STAY * span_s else None
    else:
        return None
    return (rows, float(len(arrival_s) / span_s * mean_stay_s)) if mean_stay_s > _LONG_STAY * span_s else None


def _runs_empty(arrival_s: Floats, departure_s: Floats) -> bool:
    """A store that often has nothing in it may well start and end so."""
    emptied = (np.maximum.accumulate(departure_s)[:-1] <= arrival_s[1:]) & (np.diff(arrival_s) > 0)
    return bool(emptied[len(emptied) // 4 :].sum() > 1)


def _opens_with_a_batch(arrival_s: Floats) -> bool:
    """Opening stock that was booked in at the first instant, as at a system's start."""
    counts = np.unique(arrival_s, return_counts=True)[1]
    return bool(counts[0] >= max(3 * counts[1:].max(), _FEWEST_PALLETS / 2))


def _mean_stock(arrival_s: Floats, departure_s: Floats) -> float:
    return float(np.sum(np.minimum(departure_s, arrival_s.max()) - arrival_s) / np.ptp(arrival_s))
