"""A stock ledger as the history of pallets that it stands for.

`check_ledger` sorts the rows and counts the pallets, in memory that follows the request's size. `stays_of` makes them.
"""

from wareopt_optimizers.rack.ledger.checks import CheckedLedger, check_ledger
from wareopt_optimizers.rack.ledger.stays import stays_of

__all__ = ["CheckedLedger", "check_ledger", "stays_of"]
