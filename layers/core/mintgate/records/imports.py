"""What an import remembers of each row, so that an old file cannot add its user a second time."""

from __future__ import annotations

from dataclasses import dataclass

from mintgate.common import digests
from mintgate.records.users import UpstreamIdentity, UpstreamLink
from mintgate.store import Key, Record


@dataclass(frozen=True, kw_only=True)
class UsedRow(Record):
    """Which user a row's key stands for. It holds only hashes, and outlives names and the user."""

    digest: str
    owner: str
    """A hash of the user's ID and the row's key together."""

    @classmethod
    def by_id(cls, row_id: str, user_id: str) -> UsedRow:
        return cls._of(f"id {row_id}", user_id)

    @classmethod
    def by_identity(cls, identity: UpstreamIdentity, user_id: str) -> UsedRow:
        return cls._of(f"upstream {UpstreamLink.of(identity, None).digest}", user_id)

    @classmethod
    def by_name(cls, canonical_name: str, user_id: str) -> UsedRow:
        return cls._of(f"name {canonical_name}", user_id)

    @classmethod
    def _of(cls, row_key: str, user_id: str) -> UsedRow:
        digest = digests.sha256(row_key)
        return cls(digest=digest, owner=digests.keyed(user_id, digest))

    @property
    def key(self) -> Key[UsedRow]:
        # Among the names, so that whichever role may give up a name may also write this.
        return Key(UsedRow, f"name#{self.digest}", "row")
