"""Yes and no, as databases and spreadsheets write them."""

import re
from collections.abc import Mapping

from mintgate.common.errors import InvalidRequest

# Excel writes TRUE and FALSE in the language that it speaks.
_TRUE = ("true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro")
_FALSE = ("false", "f", "no", "n", "0", "falsch", "faux", "falso", "onwaar")
_ABSENT = ("", "none", "null", "\\n", "[]", "{}")
_ADMITTED = ("active", "enabled")
_LOCKED_OUT = ("inactive", "disabled", "blocked", "banned", "locked", "suspended", "deleted")
# Only that there is a date matters, and not which. Databases write "never" as the year 0 or 1.
_DATE = re.compile(
    r"[1-9]\d{3}([-/.])\d\d?\1\d\d?"
    r"|([a-z]+, )?(0?[1-9]|[1-3]\d|[a-z]{3,9})[-/. ](\d\d?|[a-z]{3,9})(,? |[-/.])(19|20)?\d\d\b",
    re.ASCII | re.IGNORECASE,
)


def is_absent(value: object) -> bool:
    return str(value).strip().removeprefix("'").lower() in _ABSENT


def is_false(value: object) -> bool:
    return str(value).strip().lower() in _FALSE


def read(name: str, text: str) -> bool:
    if name != "enabled" and _DATE.match(text):  # when it was verified or disabled
        return True
    if text.lower() not in (*_TRUE, *_FALSE):
        raise InvalidRequest(f"{name} must be true or false, not {text}.")
    return text.lower() in _TRUE


def verified(fields: Mapping[str, str], name: str) -> bool | None:
    """None if the file does not say who is verified. Where it does, an empty cell is not."""
    if name not in fields:
        return None
    return not is_absent(fields[name]) and read(name, fields[name])


def disabled(fields: Mapping[str, str]) -> bool | None:
    answers = set()
    for name in ("disabled", "enabled"):
        text = fields.get(name, "")
        if text.lower() in (*_ADMITTED, *_LOCKED_OUT):
            answers.add(text.lower() in _LOCKED_OUT)
        elif text:
            answers.add(read(name, text) == (name == "disabled"))
    if len(answers) > 1:
        raise InvalidRequest("disabled and enabled contradict each other.")
    return answers.pop() if answers else None
