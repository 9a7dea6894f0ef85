"""Finding the column of password hashes by its values, where no header says which it is."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import flags, secrecy
from mintgate_cli.operations.users.columns import Columns
from mintgate_cli.operations.users.headers import words

Users = Callable[[], Iterator[Mapping[str, Any]]]

# These are hashed just as passwords are, and must not sign anyone in.
_OTHER_SECRETS = frozenset(
    (
        *("pin", "passcode", "code", "codes", "otp", "answer", "token", "key", "api", "client"),
        *("remember", "activation", "confirmation", "reset", "recovery", "backup"),
        *("old", "previous", "prev", "last", "former", "history", "pending", "new"),
    )
)
_MOST_CANDIDATES = 10


def find(users: Users, columns: Columns, *, of_provider: bool) -> str | None:
    """A provider's users write some of their own values, so there the name must agree too."""
    hashed = _columns_with_a_hash(users, columns)
    names = [name for name in hashed if not _OTHER_SECRETS.intersection(words(name))]
    candidates = [name for name in names if secrecy.names_a_password(name)]
    if of_provider:
        candidates = [name for name in candidates if "." not in name and ":" not in name]
    elif not candidates:
        candidates = [name for name in names if _is_mostly_hashes(users, name)]
    if len(candidates) == 1 and not secrecy.is_plain_password_name(candidates[0]):
        # The real passwords may be in a form that their values do not give away, such as bare MD5.
        candidates = candidates + _plainly_named(users, columns)
    if len(candidates) > 1:
        raise Failure(
            f"The columns {' and '.join(candidates)} hold hashes or passwords. Nothing was "
            'imported. Say which one signs users in, with --column "NAME=password_hash".'
        )
    return candidates[0] if candidates else None


def _plainly_named(users: Users, columns: Columns) -> list[str]:
    found: dict[str, None] = {}
    for user in users():
        filled = [name for name, value in user.items() if not flags.is_absent(value)]
        found |= dict.fromkeys(filter(secrecy.is_plain_password_name, filled))
    return [name for name in found if columns.renamed(name) is None]


def _columns_with_a_hash(users: Users, columns: Columns) -> list[str]:
    """None are sought if the file has a `password_hash`, nor among those that --column names."""
    found: list[str] = []
    for user in users():
        for name, value in user.items():
            if columns.is_password_hash(name):
                return []
            if name in found or len(found) == _MOST_CANDIDATES:
                continue
            if _is_hash(value) and columns.renamed(name) is None:
                found.append(name)
    return found


def _is_mostly_hashes(users: Users, name: str) -> bool:
    """One user who typed a hash into a note must not make all the notes passwords."""
    lead = 0
    for user in users():
        value = user.get(name)
        if _is_hash(value):
            lead += 1
        elif not flags.is_absent(value):
            lead -= 1
    return lead > 0


def _is_hash(value: object) -> bool:
    return isinstance(value, str) and secrecy.holds_a_hash(value.strip())
