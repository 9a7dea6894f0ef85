"""Hashes of the values that a user no longer has, so that no old file or request puts one back."""

from dataclasses import replace

from mintgate.common import digests, limits
from mintgate.records.users import User, fold

_PER_NAME = 5


def includes(user: User, name: str, value: object) -> bool:
    return _digest(name, value) in user.former_values.get(name, ())


def adding(user: User, name: str, value: object) -> User:
    former = dict(user.former_values)
    latest = (*former.pop(name, ()), _digest(name, value))[-_PER_NAME:]
    kept = [*former.items(), (name, latest)][-limits.FORMER_VALUES :]
    return replace(user, former_values=dict(kept))


def after_change(before: User, after: User) -> User:
    """The changed user, remembering each value that was replaced or removed."""
    present = _values(after)
    for name, value in _values(before).items():
        if present.get(name) != value:
            after = adding(after, name, value)
    return after


def _values(user: User) -> dict[str, object]:
    values: dict[str, object] = {"disabled": True} if user.disabled else {}
    for name, value in user.attributes.items():
        values[f"attributes.{name}"] = value
    for name, entity in user.entities.items():
        if entity.vendor_id:
            values[f"{name} entity ID"] = entity.vendor_id
    return values


def _digest(name: str, value: object) -> str:
    text = fold(str(value)) if name == "username" else str(value)
    return digests.sha256(text)[:12]
