"""Demands for a stronger or more recent sign-in, answered with RFC 9470's challenge."""

from mintgate.common.errors import InsufficientUserAuthentication
from mintgate.records.sessions import TWO_FACTORS, SignIn


def demand(sign_in: SignIn, now: int, *, two_factors: bool, max_age: int | None) -> None:
    too_weak = two_factors and not sign_in.two_factors
    too_old = max_age is not None and not (sign_in.time_known and now - sign_in.at <= max_age)
    if too_weak:
        needed = "a sign-in with two factors."
    elif too_old and not sign_in.time_known:
        needed = "a provider's token that has auth_time. Sign in there with max_age."
    elif too_old:
        needed = "a fresh sign-in."
    else:
        return
    # The challenge names both requirements, so that one more sign-in can meet them.
    raise InsufficientUserAuthentication(
        f"This needs {needed}", acr_values=TWO_FACTORS if two_factors else None, max_age=max_age
    )
