"""Which changes to an account a sign-in may make, by rules 2 and 3 of `strength`.

A route that changes an account calls `authorize`, and saves the factors that it returns. If the
route creates a credential, it records `rests_on` in it.
"""

from dataclasses import replace

from mintgate.common.errors import InsufficientUserAuthentication, InvalidToken
from mintgate.config.signin import SigninPolicy
from mintgate.identity import step_up
from mintgate.identity.caller import Caller
from mintgate.records.factors import (
    CODES,
    EMAIL,
    FALLBACKS,
    MAILBOX,
    OPERATOR,
    Factor,
    Factors,
)
from mintgate.records.sessions import RECOVERED, SignIn
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin.policy import channels
from mintgate.signin.policy.strength import (
    OWN_ROOT,
    SENT,
    Roots,
    Way,
    contact_roots,
    factor_roots,
    held_second_steps,
    password_roots,
    roots_of,
    ways,
)

RECENT_SECONDS = 600


def authorize(service: Service, caller: Caller, factors: Factors) -> Factors:
    """Refuse a caller who may not change this account. Give the factors to make the change to."""
    if caller.session and caller.session.audience:
        raise InvalidToken(
            "A token that another API accepts cannot change the account. "
            "Sign in without an audience."
        )
    sign_in, roots = caller.sign_in, _sign_in_roots(caller.sign_in)
    stronger = _stronger_ways(service, caller, factors)
    two_factors = any(not roots_of(factors, way) for way in stronger)
    demand_recent(service, sign_in, two_factors=two_factors)
    if stronger:
        way = stronger[0]
        raise InsufficientUserAuthentication(
            f"This needs a sign-in with {'the password and ' * way.after_password}{way.method}.",
            max_age=RECENT_SECONDS,
        )
    if sign_in.two_factors:
        return replace(factors, had_second_root=False)
    if roots == {OPERATOR}:
        return factors
    return _changed_by(service, caller.user, factors, roots)


def demand_recent(service: Service, sign_in: SignIn, *, two_factors: bool = False) -> None:
    if sign_in.time_assumed:
        sign_in = replace(sign_in, at=sign_in.issued_at, time_known=True)
    step_up.demand(sign_in, service.clock.now(), two_factors=two_factors, max_age=RECENT_SECONDS)


def demand_password_or_better(caller: Caller, factors: Factors) -> None:
    """For removing a password, or setting one where there is none.

    Together those would change it without `current_password`. So only a sign-in that proved the
    password removes it, and that sign-in cannot then set another. Two factors may do both.
    """
    proved_one, has_one = "pwd" in caller.sign_in.amr, factors.one("PASSWORD") is not None
    if proved_one != has_one and not caller.sign_in.two_factors:
        needed = "a sign-in with the password" if has_one else "a fresh sign-in"
        raise InsufficientUserAuthentication(f"This needs {needed}.", max_age=RECENT_SECONDS)


def proved_roots(caller: Caller, second: SignIn | None) -> Roots:
    """Each root with which a thief could have done what this caller is doing.

    `second` is another recent sign-in of theirs, for an account that cannot prove two roots in one.
    """
    roots = _sign_in_roots(caller.sign_in) & _sign_in_roots(second or caller.sign_in)
    return frozenset() if roots == {OPERATOR} else roots


def rests_on(
    service: Service, caller: Caller, factors: Factors, second: SignIn | None = None
) -> Roots:
    """What a credential that this caller creates must record. Pass what `authorize` gave."""
    roots = proved_roots(caller, second)
    proved_only_root = roots <= _shared_roots(service, caller.user, factors)
    return frozenset() if proved_only_root and not factors.had_second_root else roots


def with_password(service: Service, caller: Caller, factors: Factors, password: Factor) -> Factors:
    """After the caller has set a password, having given the current one if there is one."""
    roots = _sign_in_roots(caller.sign_in)
    if factors.one("PASSWORD"):
        roots &= password_roots(factors)
    # Rule 3 is not applied to a password that is set through the mailbox, since the mailbox can
    # reset it anyway. That leaves the rule for a factor that is really independent.
    elif MAILBOX not in roots:
        roots = rests_on(service, caller, factors)
    return factors.including(replace(password, rests_on=tuple(sorted(roots))))


def with_reset_password(
    service: Service, user: User, factors: Factors, password: Factor
) -> Factors:
    """After whoever reads the user's mail has replaced the password."""
    roots = contact_roots(factors, EMAIL)
    password = replace(password, rests_on=tuple(sorted(roots)))
    return _changed_by(service, user, factors, roots).including(password)


def with_new_email(
    service: Service, caller: Caller, factors: Factors, second: SignIn | None = None
) -> Factors:
    """After the caller has proved another address. It is worth no more than their sign-in."""
    roots = rests_on(service, caller, factors, second) - {MAILBOX}
    # Whoever has one of these roots can now read emailed codes too. Rule 3 must not then let them
    # add an independent factor.
    had_second_root = factors.had_second_root or bool(roots)
    return replace(factors, email_rests_on=tuple(sorted(roots)), had_second_root=had_second_root)


def _stronger_ways(service: Service, caller: Caller, factors: Factors) -> list[Way]:
    """The ways to sign in with fewer roots than the caller's, of which they must use one."""
    # If neither the user nor the configuration asks for a second factor, a change needs none. A
    # credential that the change creates still records the roots of this sign-in.
    if caller.user.upstream or not (factors.enrolled or _two_factors_demanded(service)):
        return []
    # A thief would pick the laxest client, so those that the user relies on count too. Any other
    # may be one that they cannot reach, such as the staff's.
    policies = [caller.client.signin] + [
        client.signin
        for client in service.config.clients.values()
        if client.id in factors.strong_clients or "*" in factors.strong_clients
    ]
    roots = _sign_in_roots(caller.sign_in)
    if _is_best_recovery(service, caller, factors, policies):
        roots -= {CODES}  # the code stands in for what was lost, which must not be demanded
    for policy in policies:
        offered = ways(service, policy, caller.user, factors)
        if stronger := [way for way in offered if roots_of(factors, way) < roots]:
            return stronger
    return []


def _is_best_recovery(
    service: Service, caller: Caller, factors: Factors, policies: list[SigninPolicy]
) -> bool:
    """Whether the caller gave a recovery code, and also the password if that was possible."""
    if RECOVERED not in caller.sign_in.amr:
        return False
    if "pwd" in caller.sign_in.amr or not factors.one("PASSWORD"):
        return True
    return not any(held_second_steps(service, each, caller.user, factors) for each in policies)


def _two_factors_demanded(service: Service) -> bool:
    clients, integrations = service.config.clients.values(), service.config.integrations.values()
    return any(each.signin.require_second_factor != "never" for each in clients) or any(
        each.require_two_factors for each in integrations
    )


def _changed_by(service: Service, user: User, factors: Factors, roots: Roots) -> Factors:
    """Note that the account has another root, or a thief could remove it and then use rule 3."""
    if roots & _shared_roots(service, user, factors):
        return factors
    return replace(factors, had_second_root=True)


def _shared_roots(service: Service, user: User, factors: Factors) -> Roots:
    """The roots that everything in the account rests on. There are none once it has a second."""
    policies = [client.signin for client in service.config.clients.values()]
    offered = {each for policy in policies for each in policy.methods + policy.second_factors}
    all_on = replace(factors, declined=())  # a contact that is turned off can be turned on again
    contacts = [
        contact_roots(factors, channel)
        for method in offered.intersection(SENT)
        for channel in channels.of(service, user, all_on, method)
    ]
    held = [factor_roots(each) for each in factors.held if each.method not in (*SENT, *FALLBACKS)]
    # Recovery codes are never an account's only root, however much has come to rest on them.
    return frozenset(OWN_ROOT.values()).intersection(*contacts, *held) - {CODES}


def _sign_in_roots(sign_in: SignIn) -> Roots:
    """A one-factor sign-in that recorded no roots may have rested on any of them."""
    if sign_in.two_factors:
        return frozenset()
    return frozenset(sign_in.roots or OWN_ROOT.values())
