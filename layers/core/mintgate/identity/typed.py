"""Normalising typed text, which keyboards and clipboards alter in ways that users cannot see."""

import secrets
import unicodedata

_READABLE = "ABCDEFGHJKMNPQRSTVWXYZ23456789"  # nothing that is misread or misheard
_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u02bc", "'"))


def visible(text: str) -> str:
    """Without full-width forms, or the direction marks that come with copied text."""
    shown = (each for each in text if unicodedata.category(each) != "Cf")
    return unicodedata.normalize("NFKC", "".join(shown))


def plain(text: str) -> str:
    """The visible text, with ASCII digits and apostrophes."""
    composed = visible(text).translate(_APOSTROPHES)
    return "".join(str(unicodedata.decimal(each, each)) for each in composed)


def code(text: str) -> str:
    """A code's letters, in upper case, and its digits. Spaces and dashes only group them."""
    return "".join(filter(str.isalnum, plain(text).upper()))


def new_code(groups: int, length: int) -> str:
    """A random code that is easy to type from paper or from a call, such as 7GHK-M2QX."""
    drawn = ("".join(secrets.choice(_READABLE) for _ in range(length)) for _ in range(groups))
    return "-".join(drawn)
