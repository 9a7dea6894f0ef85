"""An identity that a user adds is worth no more than the sign-ins that added it.

Either of the two may have been stolen. If it was the caller's, the thief is adding an identity of
their own, so that identity `lacks` whatever the caller's sign-in lacked. If it was the other, the
thief is drawing a victim's profile into their own account, so `token_lacked` limits that.

What is lacked is two factors, a time that meets every `max_auth_age`, or the use of some client.
"""

from mintgate.common.errors import InsufficientUserAuthentication, InvalidToken
from mintgate.config import Client, Config
from mintgate.integrations.integration import Integration
from mintgate.records.sessions import TWO_FACTORS, SignIn
from mintgate.records.users import LinkedIdentity

_AUTH_TIME = "auth_time"
_WAY_ON = "Sign in with another of your providers and link this one again, or ask support."


def lacked_by(config: Config, client: Client, sign_in: SignIn, now: int) -> set[str]:
    lacked = {_use_of(each) for each in config.clients.values() if _offers_more(each, client)}
    if not sign_in.two_factors:
        lacked.add(TWO_FACTORS)
    ages = [each.max_auth_age for each in config.integrations.values() if each.max_auth_age]
    if not sign_in.time_known or any(now - sign_in.at > age for age in ages):
        lacked.add(_AUTH_TIME)
    return lacked


def check_client(linked: LinkedIdentity, client: Client) -> None:
    if _use_of(client) in linked.lacks:
        raise InvalidToken(f"This provider was linked in an app that has less access. {_WAY_ON}")


def check_integration(linked: LinkedIdentity, integration: Integration) -> None:
    if not _demands(integration).isdisjoint(linked.lacks):
        raise InsufficientUserAuthentication(
            f"This provider was linked in a sign-in that could not get this token. {_WAY_ON}",
            acr_values=TWO_FACTORS if integration.require_two_factors else None,
            max_age=integration.max_auth_age,
        )


def reaches(config: Config, linked: LinkedIdentity, name: str) -> bool:
    """Whether some sign-in with this identity could get that integration's token."""
    if name not in config.integrations:
        return not linked.lacks
    clients = [each for each in config.clients.values() if name in each.integrations]
    has_a_client = any(_use_of(each) not in linked.lacks for each in clients)
    return has_a_client and _demands(config.integrations[name]).isdisjoint(linked.lacks)


def may_share_profile(config: Config, linked: LinkedIdentity) -> bool:
    """Only if no integration would have refused its token, since a profile goes into tokens."""
    demanded = {demand for each in config.integrations.values() for demand in _demands(each)}
    return demanded.isdisjoint(linked.token_lacked)


def _demands(integration: Integration) -> set[str]:
    demands = {TWO_FACTORS: integration.require_two_factors, _AUTH_TIME: integration.max_auth_age}
    return {name for name, is_made in demands.items() if is_made}


def _offers_more(client: Client, than: Client) -> bool:
    more_tokens = set(client.integrations) - set(than.integrations)
    more_apis = set(client.audiences) - set(than.audiences)
    more_scopes = set(client.scopes) - set(than.scopes)
    return bool(more_tokens or more_apis or more_scopes)


def _use_of(client: Client) -> str:
    return f"client {client.id}"
