"""What every provider's file implements, and the few things that several of them need."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, ClassVar, NamedTuple

from mintgate.common import strict_json
from mintgate.common.errors import InvalidRequest
from mintgate_cli.operations.users import cells
from mintgate_cli.operations.users.columns import ADMINISTERED
from mintgate_cli.operations.users.headers import squashed

Members = Mapping[str, Any]

UNSUPPORTED_HASH = "unsupported"
"""Stands in for a hash that cannot be checked here, and that might pass for one that can."""

_YEAR_OF_DATE = re.compile(r"(\d{4,6})[-/.]\d\d?[-/.]\d|\w+[-/. ]+\w+[-/., ]+(\d{4})\b")


class Fields:
    """One user's values, found whatever the case and punctuation of their names."""

    def __init__(self, members: Members) -> None:
        self.rest = dict(members)
        """What has not been taken."""
        self._names = {squashed(name): name for name in members}

    def has(self, *names: str) -> bool:
        return all(squashed(name) in self._names for name in names)

    def has_any(self, *names: str) -> bool:
        return any(map(self.has, names))

    def peek(self, name: str) -> Any:
        value = self.rest.get(self._names.get(squashed(name), name))
        return cells.trimmed(value) if isinstance(value, str) else value

    def take(self, *names: str) -> Any:
        """Remove these, and return the first that holds anything."""
        values = [self.peek(name) for name in names]
        for name in names:
            self.rest.pop(self._names.get(squashed(name), name), None)
        first = next((each for each in values if each not in (None, "")), None)
        if isinstance(first, str):
            cells.require_readable(first)
        return first


class Vendor(NamedTuple):
    """A provider that also takes tokens from Mintgate."""

    recipe: str
    audience: str


class Provider(ABC):
    name: ClassVar[str]
    id_attribute: ClassVar[str]
    """Where a user who leaves the provider keeps their ID there."""
    has_unique_ids: ClassVar[bool] = True
    """False for a framework's table, since two databases may each have a user 1."""
    vendor: ClassVar[Vendor | None] = None
    administered: ClassVar[tuple[str, ...]] = ()
    """Objects that only an administrator can write."""
    self_written: ClassVar[tuple[str, ...]] = ()
    """Objects that users can write."""
    nulls: ClassVar[tuple[str, ...]] = ()
    """What stands for no value in a cell."""
    left_out: ClassVar[str]
    """A pattern for the provider's own bookkeeping, in names without case or punctuation."""

    @abstractmethod
    def recognises(self, user: Fields) -> bool:
        """Whether the user has something that only this provider writes."""

    @abstractmethod
    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        """Take the values that have a meaning here, under Mintgate's names for them."""

    def flattened(self, members: Members, in_cells: bool) -> dict[str, Any]:
        """With each object's members as OBJECT.NAME, which --column can then name."""
        flat: dict[str, Any] = {}
        for name, written in members.items():
            value = None if in_cells and written in self.nulls else written
            if name in self.administered or name in self.self_written:
                flat |= {f"{name}.{key}": each for key, each in as_object(name, value).items()}
            else:
                flat[name] = value
        return flat

    def translated(self, members: Members, now: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """Mintgate's fields, and whatever else is kept, which is read as in any other file."""
        user = Fields(members)
        fields = self.fields(user, now)
        others = {}
        for name, value in user.rest.items():
            if re.fullmatch(f"updatedat|{self.left_out}", squashed(name)):
                continue
            parent, dot, key = name.partition(".")
            is_administered = dot and parent in self.administered
            others[ADMINISTERED + key if is_administered else name] = value
        return fields, others


def as_object(name: str, value: Any) -> Members:
    """An object, which may have been written as JSON text."""
    if not value or isinstance(value, dict):
        return value or {}
    try:
        strict_json.parse_object(str(value))
    except ValueError as error:
        raise InvalidRequest(f"{name} {error}.") from None
    members: Members = json.loads(value, parse_int=str, parse_float=str)
    return members


def as_objects(name: str, value: Any) -> list[Members]:
    listed = value or []
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InvalidRequest(f"{name} must be a list of objects.")
    return listed


def is_still_barred(until: object, now: int) -> bool:
    """Whether a ban or a lockout that ends at this time is still in force."""
    if until is None:
        return False
    text = re.sub(r" (?=[+-]\d)", "", str(until))  # SQL Server puts a space before the offset
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return _is_roughly_later(text, now)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() > now


def _is_roughly_later(time: str, now: int) -> bool:
    """The day and month of 01/02/2024 cannot be told apart, but its year is usually enough."""
    if time == "infinity":  # Postgres
        return True
    found = _YEAR_OF_DATE.match(time)
    year = int(found[1] or found[2]) if found else None
    this_year = datetime.fromtimestamp(now, UTC).year
    if year is None or year == this_year:
        raise InvalidRequest(f"Write the end of a lockout as 2030-01-31 09:00:00, not {time}.")
    return year > this_year
