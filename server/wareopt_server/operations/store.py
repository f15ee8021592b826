"""The queries behind callers' calls. Each is safe beside other servers on the same database."""

import secrets
from collections.abc import Mapping

from google.rpc import code_pb2, status_pb2
from sqlalchemy import ColumnElement, Engine, delete, func, insert, literal, select
from sqlalchemy.exc import IntegrityError

from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_server.errors import Refusal, busy
from wareopt_server.operations.claims import UNFINISHED, Claims, ending
from wareopt_server.operations.connections import Connections
from wareopt_server.operations.records import Record
from wareopt_server.operations.schema import keys, operations, requests

_PURGED_AT_ONCE = 20
_column = operations.c
_RECORD = [_column[name] for name in Record._fields]


class Store:
    def __init__(self, engine: Engine) -> None:
        self._database = Connections(engine)
        self.claims = Claims(self._database)
        self.page_key: bytes = self._database.run(select(keys.c.page_tokens))[0].page_tokens

    def close(self) -> None:
        self._database.close()

    def add(self, caller: str, request: OptimizeRequest, max_unfinished: int) -> Record:
        """Store a new operation, unless its `request_id` has one already."""
        try:
            return self.find_repeat(caller, request) or self._insert(caller, request, max_unfinished)
        except IntegrityError:  # The same request_id was stored just now.
            return self.find_repeat(caller, request) or self._insert(caller, request, max_unfinished)

    def find_repeat(self, caller: str, request: OptimizeRequest) -> Record | None:
        query = select(requests.c.request, *_RECORD).join_from(operations, requests)
        rows = self._database.run(query.filter(_column.caller == caller, _column.request_id == request.request_id))
        if not rows:
            return None
        (row,) = rows
        # Both are written afresh, since another release of protobuf may have ordered the stored bytes differently.
        if _canonical(OptimizeRequest.FromString(row[0])) != _canonical(request):
            message = f"request_id: was used for a different request, {row.name}; choose a new id"
            raise Refusal(code_pb2.ALREADY_EXISTS, message)
        return Record._make(row[1:])

    def get(self, caller: str, name: str) -> Record | None:
        return next(iter(self._records(_column.caller == caller, _column.name == name)), None)

    def page(self, caller: str, *, done: bool | None, before_id: int | None, size: int) -> list[Record]:
        """Newest first."""
        conditions = [_column.caller == caller]
        if done is not None:
            conditions.append(~UNFINISHED if done else UNFINISHED)
        if before_id is not None:
            conditions.append(_column.id < before_id)
        return self._records(*conditions, limit=size)

    def changes(self, revisions: Mapping[str, int]) -> dict[str, Record | None]:
        """Those of the named operations that have moved on; None for one that is gone."""
        rows = self._database.run(select(_column.name, _column.revision).filter(_column.name.in_(revisions)))
        current = {row.name: row.revision for row in rows}
        changed = [name for name, revision in revisions.items() if current.get(name) != revision]
        records = self._records(_column.name.in_(changed)) if changed else []
        return dict.fromkeys(changed) | {record.name: record for record in records}

    def cancel(self, record: Record) -> None:
        status = status_pb2.Status(code=code_pb2.CANCELLED, message="the operation was cancelled")
        self._database.run(ending(status, self._database.now).filter(_column.id == record.id))

    def delete(self, record: Record) -> None:
        self._database.run(delete(operations).filter(_column.id == record.id))

    def purge(self, keep_s: float) -> None:
        """Delete some of the operations that are past their time. A read-only database refuses, even if none is."""
        # As a subquery the clock is read once, and so the index can be used.
        expired = _column.ended_at < select(self._database.now - keep_s).scalar_subquery()
        some = select(_column.id).filter(expired).limit(_PURGED_AT_ONCE).with_for_update(skip_locked=True)
        self._database.run(delete(operations).filter(_column.id.in_(some.correlate(None))))

    def _insert(self, caller: str, request: OptimizeRequest, max_unfinished: int) -> Record:
        values = {
            "name": f"operations/{secrets.token_hex(16)}",
            "caller": caller,
            "request_id": request.request_id or None,
            "problem": request.WhichOneof("problem"),
            "progress": b"",
            **dict.fromkeys(("revision", "crashes", "evaluations"), 0),
        }
        unfinished = select(func.count()).filter(UNFINISHED, _column.caller == caller).scalar_subquery()
        row = select(self._database.now, *(literal(value, _column[name].type) for name, value in values.items()))
        adding = insert(operations).from_select(["created_at", *values], row.filter(unfinished < max_unfinished))
        body = _canonical(request)
        with self._database.transaction() as connection:
            added = connection.execute(adding.returning(*_RECORD)).first()
            if added is None:
                raise busy(f"a caller may have {max_unfinished:,} operations queued or running")
            connection.execute(insert(requests).values(operation_id=added.id, request=body))
        return Record._make(added)

    def _records(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Record]:
        query = select(*_RECORD).filter(*conditions).order_by(_column.id.desc()).limit(limit)
        return [Record._make(row) for row in self._database.run(query)]


def _canonical(request: OptimizeRequest) -> bytes:
    return request.SerializeToString(deterministic=True)
