"""Phone numbers, from the way that people write them to the way that networks dial them."""

import re

from mintgate.identity import typed

# Without this, libphonenumber would dial letters as a keypad does, and drop an extension.
_WRITTEN = re.compile(r"\(?\+[0-9\s().\u2010-\u2015-]+")
_E164 = re.compile(r"\+[1-9][0-9]{6,14}")


def in_e164(written: str) -> str | None:
    """`+44 (0)7700 900124` gives `+447700900124`. None if it is no international number."""
    import phonenumbers  # here, because signing in seldom needs it

    text = typed.plain(written).strip()
    if not _WRITTEN.fullmatch(text):
        return None
    try:
        number = phonenumbers.parse(text)
    except phonenumbers.NumberParseException:
        return None
    dialled = phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    return dialled if _E164.fullmatch(dialled) else None


def is_same(given: str | None, stored: str | None) -> bool:
    """`given` is in E.164. A stored number may have a trunk zero after its country code."""
    return bool(given and stored and (given == stored or given == in_e164(stored)))
