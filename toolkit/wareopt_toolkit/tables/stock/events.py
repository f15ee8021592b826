"""Which way a move goes, by the word or code that a system has for it."""

import re

import numpy as np

from wareopt_toolkit.tables.columns import words
from wareopt_toolkit.tables.options import TableOptions

IN, OUT, WITHIN = 1.0, -1.0, 0.0
# The first that matches decides.
_WORDS = [
    (r"revers|cancel|storno", np.nan),
    (r"return\w* to (vend|suppl)|(purchase|vendor|supplier) return", OUT),
    (r"(customer|sales?) return|return\w* from", IN),
    (r"return", np.nan),
    (r"\bout$|\b(outbound|outgoing|outward|issued?|gi|negative|decrease)\b", OUT),
    (r"\bin$|\b(inbound|incoming|inward|receipt|gr|positive|increase)\b", IN),
    (r"\b(ship|d[ei]spatch|pick|sale|sold|consum|scrap|depart|retriev|exit|loaded|remov|withdr|write off)", OUT),
    (r"\b(rec[ei]{2}v|put ?away|stored?\b|purchase|arriv|output|opening|initial|restock)|eingang|zugang|einlager", IN),
    (r"delivery note|ausgang|abgang|auslager", OUT),
    (r"\b(transfer|moved?\b|relocat|replen|internal|umlager|umbuch)", WITHIN),
    (r"^out\b", OUT),
    (r"^in\b(?! (transit|progress|process))", IN),
]
# Letters mean something only as a pair: S is a debit beside H, and a shipment beside R.
_PAIRS = ["+-", "io", "sh", "dc", "ri", "rs", "ea", "ad", ("1", "-1"), ("delivery", "retrieval")]
_TRANSFER = "t"
_MOST_KINDS = 6
_SAP_MOVEMENTS = {
    IN: "101 105 123 162 202 222 262 282 501 511 521 531 552 561 602 642 651 653 701",
    OUT: "102 106 122 161 201 221 261 281 502 512 522 532 551 562 601 641 652 654 702",
    WITHIN: "301 302 311 312 321 322 343 344 411 412",
}


def meanings(written: list[str], options: TableOptions) -> list[float]:
    """IN, OUT or WITHIN for each of a column's distinct words; NaN for one that is not known."""
    if options.events:
        came, went = options.event_codes()
        return [IN if text.casefold() in came else OUT if text.casefold() in went else WITHIN for text in written]
    letters = [text.casefold() for text in written]
    for pair in _PAIRS:
        if set(letters) - {_TRANSFER} == set(pair):
            return [{pair[0]: IN, pair[1]: OUT}.get(letter, WITHIN) for letter in letters]
    return [_meaning(text) for text in written]


def are_in_and_out(cells: list[str]) -> bool:
    """Whether a column holds nothing but a few words for moves, with both ways among them."""
    kinds = sorted(set(cells))
    if len(kinds) > _MOST_KINDS or not all(len(kind) > 1 and not re.search(r"\d", kind) for kind in kinds):
        return False
    return set(meanings(kinds, TableOptions())) - {WITHIN} == {IN, OUT}


def _meaning(written: str) -> float:
    text = " ".join(words(written))
    by_code = (meaning for meaning, codes in _SAP_MOVEMENTS.items() if text in codes.split())
    return next(by_code, next((meaning for pattern, meaning in _WORDS if re.search(pattern, text)), np.nan))
