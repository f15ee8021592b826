"""The filter and the paging of ListOperations."""

from typing import NamedTuple

from google.longrunning.operations_pb2 import ListOperationsRequest, ListOperationsResponse
from google.rpc import code_pb2

from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_server.errors import Refusal
from wareopt_server.operations.page_tokens import PageTokens
from wareopt_server.operations.records import Record

_DEFAULT_PAGE_SIZE = 50
_MAX_PAGE_SIZE = 200
_MAX_PAGE_BYTES = 3 * 2**20  # gRPC clients take 4 MiB unless told otherwise.
_FILTERS = {"": None, "done=true": True, "done=false": False}


class Listing(NamedTuple):
    done: bool | None
    before_id: int | None
    size: int
    tokens: PageTokens

    @classmethod
    def of(cls, request: ListOperationsRequest, caller: str, page_key: bytes) -> "Listing":
        if getattr(request, "return_partial_success", False):  # Older releases of Google's protos lack the field.
            raise Refusal(code_pb2.UNIMPLEMENTED, "return_partial_success: is not supported; a list is always whole")
        faults, condition = Faults(), request.filter.replace(" ", "")
        tokens = PageTokens(page_key, f"{condition} {caller}")
        before_id = tokens.row_id(request.page_token)
        faults.at("name").require(request.name in ("", "operations"), "must be empty or 'operations'")
        faults.at("filter").require(
            condition in _FILTERS, f"must be empty, 'done=true' or 'done=false', not {quoted(request.filter)}"
        )
        faults.at("page_size").require(request.page_size >= 0, "must not be negative")
        faults.at("page_token").require(
            before_id is not None or not request.page_token,
            "must be the next_page_token of an earlier page with the same filter",
        )
        faults.refuse_if_any()
        size = min(request.page_size or _DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE)
        return cls(_FILTERS[condition], before_id, size, tokens)

    def page(self, records: list[Record]) -> ListOperationsResponse:
        """`records` holds one more than `size` if there is another page."""
        page, page_bytes = ListOperationsResponse(), 0
        for record in records[: self.size]:
            operation = record.as_operation()
            page_bytes += operation.ByteSize()
            if page.operations and page_bytes > _MAX_PAGE_BYTES:
                break
            page.operations.append(operation)
        if len(page.operations) < len(records):
            page.next_page_token = self.tokens.token(records[len(page.operations) - 1].id)
        return page
