"""What signing out everywhere changes in a user, whoever asks for it and for whatever reason."""

from dataclasses import replace

from mintgate.integrations.integration import BACKDATE_SECONDS
from mintgate.records.users import User


def signed_out(user: User, now: int, signed_in_at: int = 0) -> User:
    """The user, signed out everywhere.

    When users sign themselves out, pass their `signed_in_at`. A provider's clock may be ahead of
    ours, and that sign-in must end too.
    """
    # Vendor tokens dated before this are revoked. Times are whole seconds, so each sign-out adds at
    # least one, to tell apart tokens from the same second. Tokens are backdated, so their `iat`
    # still does not lie in the future.
    tokens_valid_from = min(max(now, user.tokens_valid_from) + 1, now + BACKDATE_SECONDS)
    return replace(
        user,
        epoch=user.epoch + 1,
        signed_out_at=max(user.signed_out_at, now, signed_in_at),
        tokens_valid_from=tokens_valid_from,
    )
