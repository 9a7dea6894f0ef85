"""A row that was used once always means that user.

Names move and users are deleted. Without this record, an old row would then add a twin of its
user, with their old password, or be given to whoever has the name now.
"""

from dataclasses import replace

from mintgate.administration.incoming import IncomingUser
from mintgate.common import strict_json
from mintgate.common.errors import Conflict
from mintgate.identity import names
from mintgate.records.imports import UsedRow
from mintgate.records.users import User
from mintgate.store import Change, Key, Save


def key_of(incoming: IncomingUser) -> Key[UsedRow]:
    return _record(incoming, "").key


def require_same_user(incoming: IncomingUser, used: UsedRow | None, found: User) -> None:
    """`found` is the user whom the row finds today, or the one whom it would add."""
    if used and not (found.revision and used == _record(incoming, found.id)):
        raise Conflict(
            "This row was for a user who has since been renamed, relinked or deleted. If it is "
            "now for someone else, or that user should come back, import it with --as-new."
        )


def recording(
    incoming: IncomingUser, used: UsedRow | None, user: User, planned: list[Change]
) -> list[Change]:
    """The change that makes the row this user's, unless it is theirs or is about to be."""
    record = _record(incoming, user.id)
    if record == used or Save(record) in planned:
        return []
    return [Save(replace(record, revision=used.revision if used else None))]


def _record(incoming: IncomingUser, user_id: str) -> UsedRow:
    if incoming.user_id:
        return UsedRow.of("id", incoming.user_id, user_id)
    if incoming.upstream:
        identity = strict_json.compact([incoming.upstream.issuer, incoming.upstream.subject])
        return UsedRow.of("upstream", identity, user_id)
    return UsedRow.of("name", names.canonical(incoming.name or ""), user_id)
