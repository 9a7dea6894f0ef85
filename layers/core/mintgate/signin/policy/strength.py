"""How strong a sign-in is.

The aim is that an attacker who steals one thing can never reach a two-factor sign-in, for example
by resetting the password by email and then taking an emailed code as the second factor.

A *root* is one thing that might be stolen: the mailbox, the phone, the password or a key. A
credential's roots are those that are each enough to use it. They are its own root, and the roots of
the sign-in that created it, which are stored in `Factor.rests_on`. There are three rules.

1. A sign-in's roots are those that all its credentials share. With none, it has two factors.

2. A change needs a recent sign-in, and the user must have no way to sign in with fewer roots.

3. An account that has only ever had one root may add a second, which counts as independent.

This module applies rule 1, and `account_changes` the other two. Neither reads or writes the store.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace

from mintgate.config.signin import TWO_STEPS, WEAK_METHODS, SigninPolicy
from mintgate.records.factors import (
    CARD,
    CODES,
    EMAIL,
    FALLBACKS,
    KEY,
    MAILBOX,
    OPERATOR,
    PASSWORD,
    PHONE,
    RECOVERY_CODE,
    SMS,
    TEMP_CODE,
    Factor,
    Factors,
    stored_as,
)
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin.policy import channels

Roots = frozenset[str]

SENT = ("OTP", "MAGICLINK")

# Things that are lost together have the same root. A page that asks for the password can ask for
# the answers too, and the phone that receives an SMS also runs the authenticator app.
OWN_ROOT = {
    EMAIL: MAILBOX,
    SMS: PHONE,
    "PASSWORD": PASSWORD,
    "KBA": PASSWORD,
    "TOKEN": PHONE,
    "TOKENPUSH": PHONE,
    "SMARTCREDENTIALPUSH": PHONE,
    "FACE": PHONE,
    "PASSKEY": KEY,
    "GRID": CARD,
    RECOVERY_CODE: CODES,
    TEMP_CODE: OPERATOR,
}
_CAN_VERIFY_USER = ("PASSKEY", "FACE")


@dataclass(frozen=True)
class Way:
    """One way to sign in."""

    method: str
    credential: str
    """A factor's ID or, for a code or a link, its channel."""
    after_password: bool = False
    user_verified: bool = False
    """The device checked a PIN or a biometric, so having the device was not enough."""


def roots_of(factors: Factors, way: Way) -> Roots:
    """The roots that would each be enough for this sign-in. Having none means two factors."""
    if way.method in SENT:
        roots = contact_roots(factors, way.credential)
    else:
        [factor] = [each for each in factors.of(stored_as(way.method)) if each.id == way.credential]
        roots = frozenset(factor.rests_on) if way.user_verified else factor_roots(factor)
    return roots & password_roots(factors) if way.after_password else roots


def after_sign_in(factors: Factors, way: Way) -> Factors:
    """A sign-in with two factors can show that a weaker credential is the owner's after all."""
    # The reset that called for a recovery code would otherwise cost one at every sign-in.
    password = factors.one("PASSWORD")
    if password and way.after_password and way.method == RECOVERY_CODE:
        return factors.including(replace(password, rests_on=()))
    # Anyone who finds a key can give it its first PIN. WebAuthn calls this trust `uvInitialized`.
    if not way.user_verified or roots_of(factors, way):
        return factors
    [factor] = [each for each in factors.of(stored_as(way.method)) if each.id == way.credential]
    return factors.including(replace(factor, rests_on=()))


def meets_client_rule(factors: Factors, way: Way) -> bool:
    """Whether `require_second_factor` is met. KBA after a password counts, if a client lists it."""
    roots = roots_of(factors, way)
    return not roots or (way.after_password and way.method == "KBA" and roots == {PASSWORD})


def enough_alone(method: str, enrolled: Set[str]) -> bool:
    """Once a user has enrolled a factor, no client lets them in without one that they enrolled."""
    if method in FALLBACKS:
        return True
    if method in ("PASSWORD", *SENT):
        return not enrolled
    if method in WEAK_METHODS and enrolled - set(WEAK_METHODS):
        return False
    return stored_as(method) in enrolled


def ways(service: Service, policy: SigninPolicy, user: User | None, factors: Factors) -> list[Way]:
    """How this user can sign in under one client, from any network and without a fallback."""
    found = [
        way
        for method in policy.methods
        if method != TWO_STEPS and enough_alone(method, factors.enrolled)
        for way in _ways_by(service, user, factors, method)
    ]
    if factors.one("PASSWORD"):
        found += second_steps(service, policy, user, factors)
    if policy.require_second_factor == "never":
        return found
    return [way for way in found if meets_client_rule(factors, way)]


def second_steps(
    service: Service, policy: SigninPolicy, user: User | None, factors: Factors
) -> list[Way]:
    """What can follow this user's password, apart from the fallbacks."""
    found = held_second_steps(service, policy, user, factors)
    password = password_roots(factors)
    separate = [w for w in found if w.method not in SENT or OWN_ROOT[w.credential] not in password]
    # A code sent to the mailbox that reset the password adds nothing. But Entrust's SDK chooses
    # its second step before it knows that, so the code is taken where the password alone would be.
    password_is_enough = (
        "PASSWORD" in policy.methods
        and policy.require_second_factor == "never"
        and not factors.enrolled
    )
    return found if password_is_enough and not separate else separate


def held_second_steps(
    service: Service, policy: SigninPolicy, user: User | None, factors: Factors
) -> list[Way]:
    """Those that the user has, whatever they are worth. A recovery code stands in for these."""
    return [
        replace(way, after_password=True)
        for method in policy.second_factors
        for way in _ways_by(service, user, factors, method)
        # A contact that the user merely has must not bypass a factor that they chose.
        if not factors.enrolled or way.credential in [e.id for e in factors.of(stored_as(method))]
    ]


def _ways_by(service: Service, user: User | None, factors: Factors, method: str) -> Iterator[Way]:
    if method in SENT:
        yield from (Way(method, each) for each in channels.of(service, user, factors, method))
    elif method not in FALLBACKS:
        for each in factors.of(stored_as(method)):
            yield Way(method, each.id, user_verified=each.method in _CAN_VERIFY_USER)


def factor_roots(factor: Factor) -> Roots:
    return frozenset({OWN_ROOT[factor.method], *factor.rests_on})


def password_roots(factors: Factors) -> Roots:
    password = factors.one("PASSWORD")
    return factor_roots(password) if password else frozenset({PASSWORD})


def contact_roots(factors: Factors, channel: str) -> Roots:
    if channel == EMAIL:
        return frozenset({MAILBOX, *factors.email_rests_on})
    # Earlier releases recorded these only in the factor that enrolled the number.
    recorded = [root for each in factors.of("OTP") if each.id == SMS for root in each.rests_on]
    return frozenset({PHONE, *factors.phone_rests_on, *recorded})
