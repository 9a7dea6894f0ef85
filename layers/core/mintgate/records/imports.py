"""What an import remembers of each row, so that an old file cannot add its user a second time."""

from __future__ import annotations

from dataclasses import dataclass

from mintgate.common import digests
from mintgate.store import Key, Record


@dataclass(frozen=True, kw_only=True)
class UsedRow(Record):
    """Which user a row's key stands for. It holds only hashes, and outlives names and the user."""

    digest: str
    owner: str
    """A hash of the user's ID and the row's key together."""

    @classmethod
    def of(cls, kind: str, value: str, user_id: str) -> UsedRow:
        """`kind` says what the row is keyed by: "id", "upstream" or "name"."""
        digest = digests.sha256(f"{kind} {value}")
        return cls(digest=digest, owner=digests.keyed(user_id, digest))

    @property
    def key(self) -> Key[UsedRow]:
        # Among the names, so that whichever role may give up a name may also write this.
        return Key(UsedRow, f"name#{self.digest}", "row")
