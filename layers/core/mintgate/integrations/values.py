"""The values that an integration declares: the only way for a request to fill a claim."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from mintgate.common import limits
from mintgate.common.errors import HookError, InvalidRequest
from mintgate.common.toml_section import Section
from mintgate.integrations import rules

Values = Mapping[str, object]


@dataclass(frozen=True, kw_only=True)
class Declaration:
    from_app: bool
    """Whether the app may send it. The hook may supply or replace any value."""
    pattern: re.Pattern[str] | None
    one_of: list[Any] | None
    is_list: bool
    default: object
    optional: bool = False
    """Whether a token can do without it, because the claims have it only as `{values.NAME?}`."""

    @classmethod
    def read(cls, section: Section, default: object) -> Self:
        declared = cls(
            from_app=section.text("from", among=("app", "hook")) == "app",
            pattern=_read_pattern(section),
            one_of=section.value("one_of", list, None),
            is_list=section.flag("list"),
            default=section.value("default", type(default), None),
        )
        if (one_of := declared.one_of) is not None:
            if declared.pattern:
                section.refuse("one_of", "does not go with pattern; remove one of them")
            if not one_of or not all(rules.is_text(v) or isinstance(v, int) for v in one_of):
                section.refuse("one_of", "must list texts, whole numbers, true or false")
        elif declared.from_app and not declared.pattern:
            section.refuse("pattern", "is missing; say what the app may send, here or in one_of")
        if declared.from_app and declared.pattern and declared.pattern.fullmatch("*"):
            section.warn("pattern", "lets an app send *, which many vendors read as everything")
        if default is not None and not declared.admits(default):
            section.refuse("default", f"must be {declared}")
        return declared

    def admits(self, value: object) -> bool:
        if not self.is_list:
            return self._admits_one(value)
        return (
            isinstance(value, list)
            and len(value) <= limits.ITEMS_PER_VALUE
            and all(map(self._admits_one, value))
        )

    def admits_text(self, text: str) -> bool:
        """Whether this is how an admitted value reads inside longer text."""
        return text in map(as_text, self.one_of) if self.one_of else self.admits(text)

    def _admits_one(self, value: object) -> bool:
        if self.one_of:
            return any(type(value) is type(each) and value == each for each in self.one_of)
        # Never empty, whatever the pattern: some vendors read an empty room as every room.
        return (
            rules.is_text(value)
            and len(value) <= limits.FIELD_CHARACTERS
            and (self.pattern is None or self.pattern.fullmatch(value) is not None)
        )

    def __str__(self) -> str:
        one = f"text of 1 to {limits.FIELD_CHARACTERS} characters"
        if self.one_of:
            one = f"one of {rules.quoted(self.one_of)}"
        elif self.pattern:
            one += f" that matches {self.pattern.pattern}"
        return f"a list of at most {limits.ITEMS_PER_VALUE}, each {one}" if self.is_list else one


Declarations = Mapping[str, Declaration]


def read_declarations(section: Section) -> dict[str, Declaration]:
    tables = section.value("values", dict, {})
    return {
        name: Declaration.read(table, tables[name].get("default"))
        for name, table in section.sections("values")
    }


def from_app(declared: Declarations, sent: Values) -> Values:
    """What the app sent, checked, with defaults for what it left out. A null counts as left out."""
    own = {name: each for name, each in declared.items() if each.from_app}
    try:
        return _checked(own, {name: value for name, value in sent.items() if value is not None})
    except ValueError as fault:
        raise InvalidRequest(f"{fault}.") from None


def with_hooks(declared: Declarations, proposed: Values, supplied: Values) -> Values:
    """The app's values, replaced and completed by those that the hook supplied.

    A null leaves an optional value out of the token, even if the app sent one.
    """
    kept, given = dict(declared), {**proposed, **supplied}
    for name, declaration in declared.items():
        if declaration.optional and name in supplied and supplied[name] is None:
            del kept[name], given[name]
    try:
        return _checked(kept, given)
    except ValueError as fault:
        raise HookError(reason=f"in the hook's answer, {fault}") from None


def as_text(value: object) -> str:
    return value if isinstance(value, str) else rules.quoted(value)


def _checked(declared: Declarations, given: Values) -> Values:
    """The messages are logged, so they quote the configuration and nothing that was given."""
    if given.keys() - declared.keys():
        allowed = f"hold only {', '.join(declared)}" if declared else "not be sent here"
        raise ValueError(f"values may {allowed}")
    values = {}
    for name, declaration in declared.items():
        if name in given and not declaration.admits(given[name]):
            raise ValueError(f"values.{name} must be {declaration}")
        if (value := given.get(name, declaration.default)) is not None:
            values[name] = value
        elif not declaration.optional:
            raise ValueError(f"values.{name} is required")
    return values


def _read_pattern(section: Section) -> re.Pattern[str] | None:
    pattern = section.text("pattern", None)
    try:
        return re.compile(pattern) if pattern else None
    except (re.error, OverflowError) as error:
        section.refuse("pattern", f"is not a regular expression: {error}")
