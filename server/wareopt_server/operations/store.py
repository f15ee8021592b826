"""Every query. Each method is one transaction, and is safe beside other servers on the same database."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from google.rpc import code_pb2, status_pb2
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Engine,
    case,
    delete,
    func,
    insert,
    literal_column,
    select,
    update,
)
from sqlalchemy.exc import IntegrityError, InterfaceError, OperationalError

from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse, Progress
from wareopt_server.errors import Refusal, busy, unavailable
from wareopt_server.operations.records import Claim, Record
from wareopt_server.operations.schema import operations, requests

_NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(extract(epoch FROM clock_timestamp()) AS double precision)",
}
_column = operations.c
_RECORD = [_column[name] for name in Record._fields]
_UNFINISHED = _column.ended_at.is_(None)
_CHANGED = {"revision": _column.revision + 1}
_UNCLAIMED = {"claim": None, "claimed_until": None}


class Store:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._now = literal_column(_NOW[engine.dialect.name], Double)
        self._waiting = _UNFINISHED & (_column.claim.is_(None) | (_column.claimed_until < self._now))

    def close(self) -> None:
        self._engine.dispose()

    # What callers ask for.

    def add(self, caller: str, request: OptimizeRequest, max_unfinished: int) -> Record:
        """Store a new operation, unless its `request_id` has one already."""
        try:
            return self.find_repeat(caller, request) or self._insert(caller, request, max_unfinished)
        except IntegrityError:  # Another server stored the same request_id just now.
            return self.find_repeat(caller, request) or self._insert(caller, request, max_unfinished)

    def find_repeat(self, caller: str, request: OptimizeRequest) -> Record | None:
        query = select(requests.c.request, *_RECORD).join_from(operations, requests)
        with self._transaction() as connection:
            row = connection.execute(
                query.filter(_column.caller == caller, _column.request_id == request.request_id)
            ).first()
        if row is None:
            return None
        # Both are written afresh, since another release of protobuf may have ordered the stored bytes differently.
        if _canonical(OptimizeRequest.FromString(row[0])) != _canonical(request):
            message = f"request_id: was used for a different request, {row.name}; choose a new id"
            raise Refusal(code_pb2.ALREADY_EXISTS, message)
        return Record(*row[1:])

    def get(self, caller: str, name: str) -> Record | None:
        return next(iter(self._records(_column.caller == caller, _column.name == name)), None)

    def page(self, caller: str, *, done: bool | None, before_id: int | None, size: int) -> list[Record]:
        """Newest first."""
        conditions = [_column.caller == caller]
        if done is not None:
            conditions.append(~_UNFINISHED if done else _UNFINISHED)
        if before_id is not None:
            conditions.append(_column.id < before_id)
        return self._records(*conditions, limit=size)

    def changes(self, revisions: Mapping[str, int]) -> dict[str, Record | None]:
        """Those of the named operations that have moved on; None for one that is gone."""
        with self._transaction() as connection:
            rows = connection.execute(select(_column.name, _column.revision).filter(_column.name.in_(revisions)))
            current = {row.name: row.revision for row in rows}
        changed = [name for name, revision in revisions.items() if current.get(name) != revision]
        records = self._records(_column.name.in_(changed)) if changed else []
        return dict.fromkeys(changed) | {record.name: record for record in records}

    def cancel(self, record: Record) -> None:
        status = status_pb2.Status(code=code_pb2.CANCELLED, message="the operation was cancelled")
        self._end(_column.id == record.id, status)

    def delete(self, record: Record) -> None:
        with self._transaction() as connection:
            connection.execute(delete(operations).filter(_column.id == record.id))

    # What servers do.

    def claim(self, lease_s: float, max_crashes: int | None = None) -> Claim | None:
        """Take the oldest operation that no living server has, passing over those with more than `max_crashes`.

        Callers with nothing running come first, so that one caller's long queue does not hold up the others.
        """
        crashes = _column.crashes + case((_column.claim.is_(None), 0), else_=1)
        eligible = self._waiting if max_crashes is None else self._waiting & (crashes <= max_crashes)
        being_served = select(_column.caller).filter(_UNFINISHED, ~self._waiting).correlate(None)
        oldest = select(_column.id).filter(eligible).order_by(_column.caller.in_(being_served), _column.id).limit(1)
        taken = update(operations).values(
            claim=secrets.token_hex(16), claimed_until=self._now + lease_s, crashes=crashes, **_CHANGED
        )
        with self._transaction() as connection:
            while (found := connection.scalar(oldest)) is not None:
                # Of two servers that found the same one, only the first still finds it eligible.
                if connection.execute(taken.filter(_column.id == found, eligible)).rowcount:
                    columns = select(_column.id, _column.name, _column.claim, _column.crashes)
                    return Claim(*connection.execute(columns.filter(_column.id == found)).one())
        return None

    def request(self, claim: Claim) -> OptimizeRequest:
        """Empty if the operation has been deleted meanwhile."""
        with self._transaction() as connection:
            stored = connection.scalar(select(requests.c.request).filter(requests.c.operation_id == claim.id))
        return OptimizeRequest.FromString(stored or b"")

    def renew(self, claim: Claim, lease_s: float, progress: Progress | None) -> bool:
        """Whether the claim still holds. A search that is run again shows no progress until it has caught up."""
        with self._transaction() as connection:
            held = update(operations).filter(_held(claim))
            if progress is not None:
                values = {"progress": progress.SerializeToString(), "evaluations": progress.evaluations, **_CHANGED}
                connection.execute(held.filter(_column.evaluations <= progress.evaluations).values(values))
            return bool(connection.execute(held.values(claimed_until=self._now + lease_s)).rowcount)

    def finish(self, claim: Claim, result: OptimizeResponse | status_pb2.Status) -> None:
        self._end(_held(claim), result)

    def release(self, claim: Claim) -> None:
        """Queue the operation again, without counting a crash."""
        with self._transaction() as connection:
            connection.execute(update(operations).filter(_held(claim)).values(**_UNCLAIMED, **_CHANGED))

    def count_queued(self) -> int:
        with self._transaction() as connection:
            return _count(connection, self._waiting)

    def purge(self, keep_s: float) -> None:
        with self._transaction() as connection:
            connection.execute(delete(operations).filter(_column.ended_at < self._now - keep_s))

    def _insert(self, caller: str, request: OptimizeRequest, max_unfinished: int) -> Record:
        row = insert(operations).values(
            name=f"operations/{secrets.token_hex(16)}",
            caller=caller,
            request_id=request.request_id or None,
            problem=request.WhichOneof("problem"),
            created_at=self._now,
            revision=0,
            crashes=0,
            evaluations=0,
            progress=b"",
        )
        with self._transaction() as connection:
            if _count(connection, _UNFINISHED & (_column.caller == caller)) >= max_unfinished:
                raise busy(f"a caller may have {max_unfinished:,} operations queued or running")
            new_id = connection.execute(row.returning(_column.id)).scalar_one()
            connection.execute(insert(requests).values(operation_id=new_id, request=_canonical(request)))
            return Record(*connection.execute(select(*_RECORD).filter(_column.id == new_id)).one())

    def _end(self, which: ColumnElement[bool], result: OptimizeResponse | status_pb2.Status) -> None:
        outcome = {"response" if isinstance(result, OptimizeResponse) else "error": result.SerializeToString()}
        values: dict[str, Any] = {"ended_at": self._now, **outcome, **_UNCLAIMED, **_CHANGED}
        with self._transaction() as connection:
            connection.execute(update(operations).filter(which, _UNFINISHED).values(values))

    def _records(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Record]:
        query = select(*_RECORD).filter(*conditions).order_by(_column.id.desc()).limit(limit)
        with self._transaction() as connection:
            return [Record(*row) for row in connection.execute(query)]

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except (OperationalError, InterfaceError) as error:
            raise unavailable("the database of operations is not available") from error.orig


def _held(claim: Claim) -> ColumnElement[bool]:
    return (_column.id == claim.id) & (_column.claim == claim.token)


def _count(connection: Connection, condition: ColumnElement[bool]) -> int:
    return connection.execute(select(func.count()).select_from(operations).filter(condition)).scalar_one()


def _canonical(request: OptimizeRequest) -> bytes:
    return request.SerializeToString(deterministic=True)
