"""The columns which show that a user had a second factor. No import brings one along."""

import re
from collections.abc import Mapping
from typing import Any

from mintgate_cli.operations.users import flags
from mintgate_cli.operations.users.headers import squashed

_KIND = "(cognito|is|has|encrypted)?(mfa|2fa|twofactor|twofactorauth|otp|totp)"
_FLAG = re.compile(f"{_KIND}(enabled|confirmedat|requiredforlogin)")
_FACTOR = re.compile(
    f"{_KIND}(secret|seed)|totp|multifactor|guardianauthenticators|mfa(info|options|factors)"
)


def is_flag(name: str) -> bool:
    """Whether a column says only who has a second factor."""
    return bool(_FLAG.fullmatch(squashed(name)))


def are_shown_in(user: Mapping[str, Any]) -> bool:
    """A flag overrules a secret, which some systems make before the user has enrolled."""
    stated = [value for name, value in user.items() if is_flag(name)]
    held = [value for name, value in user.items() if _FACTOR.fullmatch(squashed(name))]
    return any(not flags.is_absent(each) and not flags.is_false(each) for each in stated or held)
