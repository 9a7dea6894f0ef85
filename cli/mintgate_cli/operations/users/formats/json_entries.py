"""JSON, as an object on each line or as one document, which is read a user at a time."""

import json
import re
from collections import UserDict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import ijson  # type: ignore[import-untyped]

from mintgate.common import strict_json
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users.formats.text import Text
from mintgate_cli.operations.users.rows import Entry, Fault

_BYTES_AT_ONCE = 16 * 1024  # so few that the parser never holds many users
_PARTS_OF_A_REALM = {"clients", "federatedUsers", "keycloakVersion", "users"}


def is_json(text: Text) -> bool:
    looks = re.match(r"\{|\[\s*([{\]]|$)", _first_line(text))
    return bool(looks) or text.name.lower().endswith((".json", ".jsonl", ".ndjson"))


def path_to_users(text: Text) -> str | None:
    """Where a document has its users, in ijson's notation. None for JSON Lines."""
    first = _first_line(text)
    if first.startswith("[") or (text.name.lower().endswith(".json") and first[0] != "{"):
        _refuse_realm(text, _outline(text, "item"), "is a list of Keycloak's realms")
        return "item"
    outline = _outline(text, "")
    for name, kind in outline.items():
        if (name.lower(), kind) == ("users", "start_array"):
            return f"{name}.item"
    _refuse_realm(text, outline, "is from a Keycloak realm, but has none of its own users")
    listed = re.match(r'\{\s*"([Uu]sers)"\s*:\s*\[', first)  # where a fault cut the outline short
    if listed:
        return f"{listed[1]}.item"
    return "" if first == "{" else None  # indented objects, one after another, as jq prints them


def _outline(text: Text, path: str) -> dict[str, str]:
    """Each member of the first object at this path, up to any list of users, and how it begins."""
    outline: dict[str, str] = {}
    name = None
    with suppress(ijson.JSONError, ValueError):  # reading the file says what is wrong
        for where, event, value in ijson.parse(_bytes(text), multiple_values=True):
            if name is not None:
                outline[name] = event
                if (name.lower(), event) == ("users", "start_array"):
                    break
            if (where, event) == (path, "end_map"):
                break
            name = value if (where, event) == (path, "map_key") else None
    return outline


def _refuse_realm(text: Text, outline: dict[str, str], problem: str) -> None:
    if "realm" in outline and _PARTS_OF_A_REALM & outline.keys():
        raise Failure(
            f"{text.name} {problem}; export one realm with `kc.sh export --realm NAME --file FILE`."
        )


def read_lines(text: Text) -> Iterator[Entry | Fault]:
    return (_entry(number, line, "line") for number, line in text.lines() if line.strip())


def read_document(text: Text, path: str) -> Iterator[Entry | Fault]:
    """A whole document may be on one line, so entries are numbered by their place in it."""
    number = 0
    try:
        users = ijson.items(_bytes(text), path, map_type=_Members, multiple_values=True)
        for number, user in enumerate(users, 1):
            yield _entry(number, json.dumps(user, default=_plain), "entry")
    except _RepeatedKey:
        raise Failure(f"Entry {number} of {text.name} repeats a key.") from None
    except (ijson.JSONError, ValueError, RecursionError):
        place = f", after entry {number}" if number else ""
        raise Failure(f"{_syntax_error(text)}{place}.") from None


def _syntax_error(text: Text) -> str:
    """Parse the file again a line at a time, since the parser does not count lines."""
    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, multiple_values=True)
    line = 1
    for line, part in _parts(text):
        try:
            parser.send(part)
        except (ijson.JSONError, ValueError):
            # The parser's own message quotes the text around the fault, which may be a hash.
            return f"Line {line} of {text.name} is not valid JSON"
        events.clear()
    try:
        parser.close()
    except ijson.JSONError:
        return f"{text.name} is cut short at line {line}"
    return f"{text.name} is nested too deeply"


class _RepeatedKey(Exception):
    pass


class _Members(UserDict[str, Any]):
    """It only notes a repeated key, since ijson's C code does not expect an error here."""

    repeats_a_key = False

    def __setitem__(self, key: str, value: Any) -> None:
        self.repeats_a_key |= key in self
        super().__setitem__(key, value)


def _plain(value: object) -> object:
    if not isinstance(value, _Members):
        return str(value)  # a Decimal
    if value.repeats_a_key:
        raise _RepeatedKey
    return value.data


def _entry(number: int, text: str, unit: str) -> Entry | Fault:
    try:
        strict_json.parse_object(text)
    except ValueError as error:
        return Fault(number, f"The {unit} {error}.")
    # A number stays as it was written: as a float, a long ID would lose its last digits.
    return Entry(number, json.loads(text, parse_int=str, parse_float=str))


def _first_line(text: Text) -> str:
    first = next((piece.strip() for _, piece in text.pieces() if piece.strip()), None)
    if first is None:
        raise Failure(f"{text.name} is empty.")
    return first


def _parts(text: Text) -> Iterator[tuple[int, bytes]]:
    """The text in small parts, each with the number of its line."""
    for line, piece in text.pieces():
        for start in range(0, len(piece), _BYTES_AT_ONCE):
            yield line, piece[start : start + _BYTES_AT_ONCE].encode()


def _bytes(text: Text) -> Any:
    return ijson.from_iter(part for _, part in _parts(text))
