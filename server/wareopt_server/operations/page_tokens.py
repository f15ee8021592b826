"""Page tokens that tell nothing of the store, and hold only for the caller and the filter that they were made for."""

import hmac
from typing import NamedTuple

_SEAL_BYTES = 16
_ID_BYTES = 8


class PageTokens(NamedTuple):
    """A token is a seal over a row's id and the scope, and then the id under a mask that follows from the seal."""

    key: bytes
    scope: str

    def token(self, row_id: int) -> str:
        seal = self._digest(f"seal {row_id} {self.scope}".encode(), _SEAL_BYTES)
        return (seal + (row_id ^ self._mask(seal)).to_bytes(_ID_BYTES)).hex()

    def row_id(self, token: str) -> int | None:
        """None unless the token was made for this scope."""
        try:
            whole = bytes.fromhex(token)
        except ValueError:
            return None
        if len(whole) != _SEAL_BYTES + _ID_BYTES:
            return None
        row_id = int.from_bytes(whole[_SEAL_BYTES:]) ^ self._mask(whole[:_SEAL_BYTES])
        return row_id if hmac.compare_digest(self.token(row_id), whole.hex()) else None

    def _mask(self, seal: bytes) -> int:
        return int.from_bytes(self._digest(b"mask " + seal, _ID_BYTES))

    def _digest(self, text: bytes, size: int) -> bytes:
        return hmac.digest(self.key, text, "sha256")[:size]
