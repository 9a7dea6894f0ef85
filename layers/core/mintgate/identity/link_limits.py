"""The limits that an added identity takes from the two sign-ins that linked it.

Either of the two may have been stolen. If it was the caller's, the thief is adding an identity of
their own. So it meets no demand that the caller lacked, and is barred from any client that offers
more than the caller's. If it was the other token, the thief is drawing a victim's profile into
their own account. So the profile is shared only if that token could have reached everything.

The demands that a sign-in can lack are two factors, and a time that meets every `max_auth_age`.
"""

from mintgate.common.errors import InsufficientUserAuthentication, InvalidToken
from mintgate.config import Client, Config
from mintgate.identity.caller import Caller
from mintgate.integrations.integration import Integration
from mintgate.records.sessions import TWO_FACTORS, SignIn
from mintgate.records.users import LinkLimits

_AUTH_TIME = "auth_time"
_WAY_ON = "Sign in with another of your providers and link this one again."


def of_new_link(config: Config, caller: Caller, other: SignIn, now: int) -> LinkLimits:
    """The caller's own identity may have been added too, and passes on its limits."""
    own = caller.linked.limits if caller.linked else LinkLimits()
    barred = {each.id for each in config.clients.values() if _offers_more(each, caller.client)}
    return LinkLimits(
        caller_lacked=tuple(sorted(_lacked(config, caller.sign_in, now).union(own.caller_lacked))),
        token_lacked=tuple(sorted(_lacked(config, other, now))),
        barred_clients=tuple(sorted(barred.union(own.barred_clients))),
    )


def common(one: LinkLimits, other: LinkLimits) -> LinkLimits:
    """What is left of an identity's limits when it has been added twice."""
    return LinkLimits(
        caller_lacked=tuple(each for each in one.caller_lacked if each in other.caller_lacked),
        token_lacked=tuple(each for each in one.token_lacked if each in other.token_lacked),
        barred_clients=tuple(each for each in one.barred_clients if each in other.barred_clients),
    )


def check_client(limits: LinkLimits, client: Client) -> None:
    if client.id in limits.barred_clients:
        raise InvalidToken(
            f"This provider was linked in an app that has less access. {_WAY_ON} "
            "If you cannot do that, ask support."
        )


def check_integration(limits: LinkLimits, integration: Integration) -> None:
    if not _demands(integration).isdisjoint(limits.caller_lacked):
        raise InsufficientUserAuthentication(
            f"This provider was linked in a sign-in that could not get this token. {_WAY_ON}",
            acr_values=TWO_FACTORS if integration.require_two_factors else None,
            max_age=integration.max_auth_age,
        )


def reaches(config: Config, limits: LinkLimits, name: str) -> bool:
    """Whether some sign-in with these limits could get that integration's token."""
    if limits == LinkLimits():
        return True
    if name not in config.integrations:
        return False
    clients = {each.id for each in config.clients.values() if name in each.integrations}
    has_a_client = bool(clients.difference(limits.barred_clients))
    return has_a_client and _demands(config.integrations[name]).isdisjoint(limits.caller_lacked)


def may_share_profile(config: Config, limits: LinkLimits) -> bool:
    demanded = {demand for each in config.integrations.values() for demand in _demands(each)}
    return not limits.barred_clients and demanded.isdisjoint(limits.token_lacked)


def _lacked(config: Config, sign_in: SignIn, now: int) -> set[str]:
    lacked = set() if sign_in.two_factors else {TWO_FACTORS}
    ages = [each.max_auth_age for each in config.integrations.values() if each.max_auth_age]
    if not sign_in.time_known or any(now - sign_in.at > age for age in ages):
        lacked.add(_AUTH_TIME)
    return lacked


def _demands(integration: Integration) -> set[str]:
    demands = {TWO_FACTORS: integration.require_two_factors, _AUTH_TIME: integration.max_auth_age}
    return {name for name, is_made in demands.items() if is_made}


def _offers_more(client: Client, than: Client) -> bool:
    more_tokens = set(client.integrations) - set(than.integrations)
    more_apis = set(client.audiences) - set(than.audiences)
    more_scopes = set(client.scopes) - set(than.scopes)
    return bool(more_tokens or more_apis or more_scopes)
