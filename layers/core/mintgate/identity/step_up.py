"""Demands for a stronger or more recent sign-in, answered with RFC 9470's challenge."""

from dataclasses import replace

from mintgate.common.errors import InsufficientUserAuthentication
from mintgate.records.sessions import TWO_FACTORS, SignIn

AUTH_TIME = "auth_time"


def demand(sign_in: SignIn, now: int, *, two_factors: bool, max_age: int | None) -> None:
    too_weak = is_too_weak(sign_in, two_factors)
    if too_weak or is_too_old(sign_in, now, max_age):
        # The challenge names both requirements, so that one more sign-in can meet them.
        raise InsufficientUserAuthentication(
            "This needs a sign-in with two factors." if too_weak else "This needs a fresh sign-in.",
            acr_values=TWO_FACTORS if two_factors else None,
            max_age=max_age,
        )


def is_too_weak(sign_in: SignIn, two_factors: bool) -> bool:
    return two_factors and not sign_in.two_factors


def is_too_old(sign_in: SignIn, now: int, max_age: int | None) -> bool:
    return max_age is not None and not (sign_in.time_known and now - sign_in.at <= max_age)


def lacks(sign_in: SignIn) -> tuple[str, ...]:
    """What an integration may demand, and this sign-in cannot show."""
    shown = {AUTH_TIME: sign_in.time_known, TWO_FACTORS: sign_in.two_factors}
    return tuple(name for name, is_shown in shown.items() if not is_shown)


def without(lacking: tuple[str, ...], sign_in: SignIn) -> SignIn:
    """The sign-in, made no better than one that lacks these."""
    if TWO_FACTORS in lacking:
        sign_in = replace(sign_in, amr=tuple(each for each in sign_in.amr if each != TWO_FACTORS))
    if AUTH_TIME in lacking and sign_in.time_known:
        sign_in = replace(sign_in, time_known=False, time_assumed=True)
    return sign_in
