"""Remembering which user each row was imported for.

Names move and users are deleted. Without this record, an old row would then add a twin of its
user, with their old password, or be given to whoever has the name now.
"""

from mintgate.administration.incoming import IncomingUser
from mintgate.common.errors import Conflict
from mintgate.identity import names, reservations
from mintgate.records.imports import UsedRow
from mintgate.records.users import User
from mintgate.store import Change, Key, Save


def keys_to_read(incoming: IncomingUser) -> list[Key[UsedRow]]:
    return [each.key for each in _records(incoming, "")]


def require_same_user(incoming: IncomingUser, known: reservations.Stored, found: User) -> None:
    """`found` is the user whom the row finds today, or the one whom it would add."""
    records = _records(incoming, found.id)
    if found.revision and found.id == incoming.user_id:
        records = records[:1]  # the name played no part in finding them
    for record in records:
        used = known[record.key]
        if used and not (found.revision and used == record):
            raise Conflict(
                "This row was for a user who has since been renamed, relinked or deleted. If it is "
                "now for someone else, or that user should come back, import it with --as-new."
            )


def recording(
    incoming: IncomingUser, known: reservations.Stored, user: User, planned: list[Change]
) -> list[Change]:
    """The change that makes the row this user's. One that is recorded never gets another user."""
    record = _records(incoming, user.id)[0]
    is_recorded = known[record.key] or Save(record) in planned
    return [] if is_recorded else [Save(record)]


def _records(incoming: IncomingUser, user_id: str) -> list[UsedRow]:
    """The record of the row's own key, and then of any name that it falls back on."""
    by_name = UsedRow.by_name(names.canonical(incoming.name or ""), user_id)
    if incoming.id:
        return [UsedRow.by_id(incoming.id, user_id)]
    if incoming.upstream:
        return [UsedRow.by_identity(incoming.upstream, user_id)]
    if incoming.user_id:  # which is derived from the provider's ID
        return [UsedRow.by_id(incoming.user_id, user_id), by_name]
    return [by_name]
