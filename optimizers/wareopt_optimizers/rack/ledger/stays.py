"""When each pallet of a ledger comes and goes.

Issues take from the oldest pallet first. So a pallet is empty when its item's issues add up to all that was received
up to and including it, and no row has to be followed one by one.
"""

import numpy as np

from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.ledger.checks import CheckedLedger
from wareopt_optimizers.rack.ledger.moves import PALLET, Flow, Moves, running_totals
from wareopt_optimizers.runtime.arrays import Floats, Ints


def stays_of(ledger: CheckedLedger) -> Pallets:
    """In put-away order."""
    moves = ledger.moves
    item, arrival_s = np.repeat(moves.receipts.item, moves.pallets), np.repeat(moves.receipts.time_s, moves.pallets)
    emptied_by = _received_up_to(moves) - moves.slack[item]
    departure_s = np.maximum(_when_issued(moves.issues, item, emptied_by, len(moves.slack)), arrival_s)
    order = np.lexsort((_put_away_ranks(ledger)[item], arrival_s))
    item = item[order]
    weight_kg = ledger.weight_kg[item] if len(ledger.weight_kg) else ledger.weight_kg
    return Pallets(arrival_s[order], departure_s[order], ledger.height_m[item], weight_kg)


def _received_up_to(moves: Moves) -> Ints:
    """For each pallet, its item's receipts up to and including it. A receipt's last pallet holds the rest."""
    amounts = np.full(moves.pallets.sum(), PALLET, np.int64)
    amounts[np.cumsum(moves.pallets) - 1] = moves.receipts.amount - (moves.pallets - 1) * PALLET
    return running_totals(np.repeat(moves.receipts.item, moves.pallets), amounts)


def _when_issued(issues: Flow, item: Ints, amount: Ints, item_count: int) -> Floats:
    """When each item's issues first add up to each amount; infinity if they never do."""
    totals = np.concatenate([[0], np.cumsum(issues.amount)])
    bounds = np.searchsorted(issues.item, np.arange(item_count + 1))
    reached = np.maximum(amount, 1) <= np.diff(totals[bounds])[item]
    wanted = totals[bounds][item[reached]] + np.maximum(amount[reached], 1)
    time_s = np.full(len(item), np.inf)
    time_s[reached] = issues.time_s[np.searchsorted(totals, wanted) - 1]
    return time_s


def _put_away_ranks(ledger: CheckedLedger) -> Ints:
    """By item: heaviest first, then tallest first, then as listed."""
    keys = (-ledger.height_m, -ledger.weight_kg) if len(ledger.weight_kg) else (-ledger.height_m,)
    return np.argsort(np.lexsort(keys))
