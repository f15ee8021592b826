"""The queries by which servers share the operations out. Each is one statement, and none waits for another's row."""

import secrets
from typing import Any

from google.rpc import status_pb2
from sqlalchemy import ColumnElement, Select, Update, case, func, literal, select, update

from wareopt.v1.service_pb2 import OptimizeResponse, Progress
from wareopt_optimizers.runtime.pool import SUSPECT_LOSSES
from wareopt_server.operations.connections import Connections
from wareopt_server.operations.records import Claim, Lapse
from wareopt_server.operations.schema import operations, requests
from wareopt_server.operations.tries import NEAR_THE_FURTHEST, Setback, Tries

_column = operations.c
UNFINISHED = _column.ended_at.is_(None)
_QUEUED = UNFINISHED & _column.claim.is_(None)
_CHANGED = {"revision": _column.revision + 1}
_UNCLAIMED = {"claim": None, "claimed_until": None, "reached": None, **_CHANGED}
_TRIES = [_column[name] for name in Tries._fields]
_AT_THE_FURTHEST = _column.reached >= NEAR_THE_FURTHEST * _column.evaluations


class Claims:
    def __init__(self, database: Connections) -> None:
        self._run, self._now = database.run, database.now

    def take(self, lease_s: float, *, even_a_suspect: bool = True) -> Claim | None:
        """The oldest queued operation. Callers with nothing running come first, so no long queue holds them up."""
        eligible = _QUEUED if even_a_suspect else _QUEUED & (_column.setbacks < SUSPECT_LOSSES)
        being_served = select(_column.caller).filter(UNFINISHED, _column.claim.is_not(None)).correlate(None)
        oldest = _unlocked(eligible).order_by(_column.caller.in_(being_served), _column.id).limit(1)
        token = secrets.token_hex(16)
        taking = update(operations).filter(_column.id == oldest.scalar_subquery())
        taking = taking.values(claim=token, claimed_until=self._now + lease_s, reached=None, **_CHANGED)
        rows = self._run(taking.returning(_column.id, _column.name, *_TRIES))
        return next((Claim(row.id, row.name, token, Tries._make(row[2:])) for row in rows), None)

    def begin(self, claim: Claim) -> bytes:
        """The request; empty if the operation is gone. Only from here on is the claim's lapse a death."""
        self._run(_updating(claim).values(reached=0))
        rows = self._run(select(requests.c.request).filter(requests.c.operation_id == claim.id))
        return rows[0].request if rows else b""

    def renew(self, claim: Claim, lease_s: float, progress: Progress | None) -> Tries | None:
        """None if the claim is lost."""
        values = {"claimed_until": self._now + lease_s, **(_advanced(progress) if progress is not None else {})}
        return next((Tries._make(row) for row in self._run(_updating(claim).values(values).returning(*_TRIES))), None)

    def finish(self, claim: Claim, result: OptimizeResponse | status_pb2.Status) -> None:
        self._run(ending(result, self._now).filter(_held(claim)))

    def release(self, claim: Claim, setback: Setback) -> None:
        """Queue the operation again."""
        counts = {
            "lost_workers": _column.lost_workers + case((_AT_THE_FURTHEST, setback.lost_workers), else_=0),
            "setbacks": _column.setbacks + int(setback.lost_workers > 0),
            "failures": _column.failures + setback.failures,
        }
        self._run(_updating(claim).values(**counts, **_UNCLAIMED))

    def lapses(self) -> set[Lapse]:
        lapsed = select(_column.claim, _column.claimed_until).filter(UNFINISHED, _column.claimed_until < self._now)
        return {Lapse._make(row) for row in self._run(lapsed)}

    def take_back(self, lapse: Lapse) -> None:
        """Queue an operation whose server is taken for dead."""
        lapsed = _unlocked(UNFINISHED & (_column.claim == lapse.token) & (_column.claimed_until < self._now))
        counts = {
            "crashes": _column.crashes + case((_AT_THE_FURTHEST, 1), else_=0),
            "setbacks": _column.setbacks + case((_column.reached.is_not(None), 1), else_=0),
        }
        self._run(update(operations).filter(_column.id.in_(lapsed)).values(**counts, **_UNCLAIMED))

    def deny_death(self, claim: Claim) -> None:
        """For a server that finds its claim gone: it was only frozen or cut off."""
        counts = {name: case((_column[name] > 0, _column[name] - 1), else_=0) for name in ("crashes", "setbacks")}
        self._run(update(operations).filter(_column.id == claim.id, UNFINISHED).values(counts))

    def count_queued(self) -> int:
        return int(self._run(select(func.count()).filter(_QUEUED))[0][0])


def ending(result: OptimizeResponse | status_pb2.Status, now: ColumnElement[float]) -> Update:
    outcome = {"response" if isinstance(result, OptimizeResponse) else "error": result.SerializeToString()}
    return update(operations).filter(UNFINISHED).values({"ended_at": now, **outcome, **_UNCLAIMED})


def _advanced(progress: Progress) -> dict[str, Any]:
    """A search that is run again shows no progress until it has caught up."""
    caught_up, further = _column.evaluations <= progress.evaluations, _column.evaluations < progress.evaluations
    shown = {
        "progress": literal(progress.SerializeToString(), _column.progress.type),
        "evaluations": progress.evaluations,
        **_CHANGED,
    }
    return {
        "reached": progress.evaluations,
        **{name: case((caught_up, value), else_=_column[name]) for name, value in shown.items()},
        **{name: case((further, 0), else_=_column[name]) for name in ("crashes", "lost_workers", "setbacks")},
    }


def _unlocked(condition: ColumnElement[bool]) -> Select[Any]:
    return select(_column.id).filter(condition).with_for_update(skip_locked=True).correlate(None)


def _updating(claim: Claim) -> Update:
    return update(operations).filter(_held(claim))


def _held(claim: Claim) -> ColumnElement[bool]:
    return (_column.id == claim.id) & (_column.claim == claim.token)
