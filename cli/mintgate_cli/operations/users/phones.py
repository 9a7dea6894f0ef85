"""Phone numbers in a file, which may be written without their country code."""

import re

import phonenumbers

from mintgate.common.errors import InvalidRequest
from mintgate.identity import accounts, typed
from mintgate_cli.common.failure import Failure

# Without this, libphonenumber would dial letters as a keypad does, and drop an extension.
_NATIONAL = re.compile(r"[0-9\s()./\u2010-\u2015-]+")


def checked_country(country: str) -> str:
    if country.upper() not in phonenumbers.SUPPORTED_REGIONS:
        raise Failure(f"--phone-country takes an ISO code such as GB or US, not {country}.")
    return country.upper()


def checked(written: str, country: str | None) -> str:
    """The number in its international form."""
    text = typed.plain(written)
    if not _NATIONAL.fullmatch(text):
        return accounts.checked_phone(written)
    if country is None:
        raise InvalidRequest(
            "phone must begin with + and a country code; "
            "for national numbers, name their country, as in --phone-country GB."
        )
    refusal = InvalidRequest(f"{text} is not a whole phone number in {country}.")
    try:
        number = phonenumbers.parse(text, country)
    except phonenumbers.NumberParseException:
        raise refusal from None
    length = phonenumbers.is_possible_number_with_reason(number)
    if length != phonenumbers.ValidationResult.IS_POSSIBLE:
        raise refusal
    international = phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    return accounts.checked_phone(international)
