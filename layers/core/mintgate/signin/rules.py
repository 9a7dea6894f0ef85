"""Which methods are enough: for the client, for the request, and for the user."""

from collections.abc import Sequence
from dataclasses import dataclass

from mintgate.common.errors import LastMethod, UserDisabled
from mintgate.config import Client
from mintgate.config.signin import TWO_FACTOR_METHODS, TWO_STEPS
from mintgate.records.factors import FALLBACKS, RECOVERY_CODE, TEMP_CODE, Factors, stored_as
from mintgate.records.sessions import TWO_FACTORS, SignIn
from mintgate.service import Service
from mintgate.signin.claimant import Claimant
from mintgate.signin.methods.method import Proved
from mintgate.signin.methods.registry import METHODS
from mintgate.signin.policy import assurance, decoys, risk, strength
from mintgate.signin.policy.strength import SENT, Way
from mintgate.signin.refusals import MethodNotAllowed, SecondFactorRequired

_ONE_ROOT = (
    "This counts as one factor, since the {} alone could have set it up. "
    "Enrol it again in a sign-in that has two, or with a code from support."
)


@dataclass(frozen=True)
class Listing:
    first: list[str]
    second: list[str]


def check_first(client: Client, method: str, acr_values: Sequence[str]) -> None:
    """Refuse a method that could be enough for nobody. This knows nothing of the user."""
    if method not in client.signin.methods:
        raise MethodNotAllowed
    if client.signin.require_second_factor == "always" and method not in TWO_FACTOR_METHODS:
        raise SecondFactorRequired
    if not _may_meet(method, acr_values):
        raise _unmet(acr_values)


def listing(service: Service, claimant: Claimant, acr_values: Sequence[str]) -> Listing:
    """The methods to offer.

    Anyone can ask. So until the password has been given, this shows only what a decoy might too.
    """
    policy, factors = claimant.client.signin, decoys.factors_of(service, claimant)
    two_needed = risk.needs_second_factor(service, claimant)
    if claimant.recognised:
        second = second_factors(service, claimant, acr_values, two_needed=two_needed)
    else:
        second = [
            each
            for each in _without_lone_codes(_seemingly_held(factors, policy.second_factors))
            if _may_follow_password(each, acr_values, two_factors=each != "KBA")
        ]
    held = _seemingly_held(factors, policy.methods)
    alone = _without_lone_codes(
        [each for each in held if strength.enough_alone(each, factors.enrolled)]
    )
    first = [
        each
        for each in policy.methods
        if (bool(second) if each == TWO_STEPS else each in alone)
        and (each in TWO_FACTOR_METHODS or not two_needed)
        and _may_meet(each, acr_values)
    ]
    return Listing(first, second if TWO_STEPS in first else [])


def second_factors(
    service: Service,
    claimant: Claimant,
    acr_values: Sequence[str] = (),
    *,
    two_needed: bool = False,
) -> list[str]:
    """What can truly follow this user's password, and meet these demands."""
    policy, factors = claimant.client.signin, claimant.factors
    ways = strength.second_steps(service, policy, claimant.user, factors)
    codes = factors.one(RECOVERY_CODE)
    if codes and strength.held_second_steps(service, policy, claimant.user, factors):
        ways.append(Way(RECOVERY_CODE, codes.id, after_password=True))
    if two_needed:
        ways = [way for way in ways if strength.meets_client_rule(factors, way)]
    usable = {
        way.method
        for way in ways
        if _may_follow_password(
            way.method, acr_values, two_factors=not strength.roots_of(factors, way)
        )
    }
    if _may_follow_password(TEMP_CODE, acr_values, two_factors=True):
        usable.add(TEMP_CODE)
    return [each for each in policy.second_factors if each in usable]


def judge(
    service: Service,
    claimant: Claimant,
    method: str,
    proved: Proved,
    *,
    after_password: bool = False,
    acr_values: Sequence[str] = (),
    own_guess: str | None = None,
) -> tuple[SignIn, Factors]:
    """The sign-in that this proof makes, if it is enough, and the user's factors after it."""
    if claimant.user and claimant.user.disabled:
        raise UserDisabled
    credential = proved.credential or claimant.factors.of(method)[0].id
    way = Way(method, credential, after_password, user_verified=len(proved.kinds) > 1)
    roots = strength.roots_of(claimant.factors, way)
    kinds, amr, factors = set(proved.kinds), list(proved.amr), proved.factors
    if after_password:
        kinds, amr = {assurance.KNOWLEDGE, *kinds}, ["pwd", *amr]
    # Explain why two steps counted as one factor. Without this, the error would ask the app for the
    # same kind of sign-in that it has just made.
    advice = _ONE_ROOT.format(min(roots)) if roots and len(kinds) > 1 else None
    if strength.meets_client_rule(claimant.factors, way):
        factors = risk.with_network(service, claimant, strength.after_sign_in(factors, way))
        factors = factors.with_strong_client(claimant.client.id)
    elif not after_password and not _is_enough_alone(service, claimant, method):
        raise SecondFactorRequired(reason="the user has enrolled a second factor")
    elif risk.needs_second_factor(service, claimant, own_guess):
        raise SecondFactorRequired(advice, reason="the client's rule")
    if (acr := assurance.acr(kinds, acr_values, two_factors=not roots)) is None:
        raise _unmet(acr_values, advice)
    if not roots:
        amr.append(TWO_FACTORS)
    now = service.clock.now()
    return SignIn(at=now, acr=acr, amr=tuple(amr), roots=tuple(sorted(roots))), factors


def require_a_way_to_sign_in(service: Service, claimant: Claimant, factors: Factors) -> None:
    """Refuse a change after which this client could sign the user in only by a fallback."""
    if not strength.ways(service, claimant.client.signin, claimant.user, factors):
        raise LastMethod


def _is_enough_alone(service: Service, claimant: Claimant, method: str) -> bool:
    if method != RECOVERY_CODE:
        return strength.enough_alone(method, claimant.factors.enrolled)
    # It stands in for a way that the user has here, so it opens no client that was closed to them.
    ways = strength.ways(service, claimant.client.signin, claimant.user, claimant.factors)
    return any(not way.after_password for way in ways)


def _seemingly_held(factors: Factors, methods: Sequence[str]) -> list[str]:
    """Every name seems to have a password, contacts, and a code from support."""
    held = {"PASSWORD", TEMP_CODE, *(each.method for each in factors.held)}
    if not factors.enrolled:
        held |= set(SENT) - set(factors.declined)
    return [each for each in methods if stored_as(each) in held]


def _without_lone_codes(methods: list[str]) -> list[str]:
    """A recovery code works only beside a method that it can stand in for."""
    if set(methods) <= set(FALLBACKS):
        return [each for each in methods if each != RECOVERY_CODE]
    return methods


def _may_follow_password(method: str, acr_values: Sequence[str], *, two_factors: bool) -> bool:
    kinds = {assurance.KNOWLEDGE, *METHODS[method].kinds}
    return assurance.acr(kinds, acr_values, two_factors=two_factors) is not None


def _may_meet(method: str, acr_values: Sequence[str]) -> bool:
    kinds = assurance.ACR_VALUES if method == TWO_STEPS else METHODS[method].kinds
    return assurance.acr(kinds, acr_values, two_factors=method in TWO_FACTOR_METHODS) is not None


def _unmet(
    acr_values: Sequence[str], advice: str | None = None
) -> SecondFactorRequired | MethodNotAllowed:
    if TWO_FACTORS in acr_values:
        return SecondFactorRequired(advice, reason="acr_values")
    return MethodNotAllowed("That method does not meet the acr_values that were asked for.")
