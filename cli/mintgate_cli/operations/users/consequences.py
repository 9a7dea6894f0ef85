"""What one user keeps and loses by an import, judged as they will be stored."""

from dataclasses import dataclass, replace

from mintgate.config.signin import SigninPolicy
from mintgate.integrations.integration import Integration
from mintgate.records.factors import MAILBOX, Factors
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin import passwords
from mintgate.signin.policy import channels, strength
from mintgate_cli.operations.users.arrivals import Arrival
from mintgate_cli.operations.users.planning import Plan

KEEP_PASSWORD = "keep_password"
MUST_RESET = "must_reset"
CANNOT_RESET = "cannot_reset"
NO_WAY_IN = "no_way_in"
LOSE_SECOND_FACTOR = "lose_second_factor"
CHANGE_VENDOR_ID = "change_vendor_id"


@dataclass(frozen=True)
class Consequences:
    counted_in: list[str]
    """The counts, of those above, that this user adds to."""
    changed_at: list[str]
    """The integrations at which their ID changes."""


def of(service: Service, arrival: Arrival, plan: Plan) -> Consequences:
    counted_in = []
    # An upstream signs its users in as before, and a disabled user is meant to have no way in.
    if not plan.after.upstream and not plan.after.disabled:
        factors = plan.edit.factors
        access = _access(service, plan.after, factors)
        if access:
            counted_in.append(access)
        if access == KEEP_PASSWORD and not channels.email_of(plan.after, factors):
            counted_in.append(CANNOT_RESET)
        if arrival.had_second_factor and not factors.enrolled:
            counted_in.append(LOSE_SECOND_FACTOR)
    integrations = service.config.integrations.values()
    changed_at = [each.name for each in integrations if _id_changes(arrival, plan, each)]
    if changed_at:
        counted_in.append(CHANGE_VENDOR_ID)
    return Consequences(counted_in, changed_at)


def _access(service: Service, user: User, factors: Factors) -> str | None:
    """None for a user who signs in without a password, and has none to use or reset."""
    policies = [client.signin for client in service.config.clients.values()]
    ways = [way for each in policies for way in strength.ways(service, each, user, factors)]
    if any(map(_takes_password, ways)):
        return KEEP_PASSWORD
    if any(_can_reset(service, each, user, factors) for each in policies):
        return MUST_RESET
    return None if ways else NO_WAY_IN


def _can_reset(service: Service, policy: SigninPolicy, user: User, factors: Factors) -> bool:
    """Whether a reset code would reach the user, and this client then take the new password."""
    if not channels.email_of(user, factors):
        return False
    password = replace(passwords.imported(service, ""), rests_on=(MAILBOX,))
    ways = strength.ways(service, policy, user, factors.including(password))
    return any(map(_takes_password, ways))


def _takes_password(way: strength.Way) -> bool:
    return way.method == "PASSWORD" or way.after_password


def _id_changes(arrival: Arrival, plan: Plan, integration: Integration) -> bool:
    name = integration.name
    old = plan.before.entities.get(name) if plan.before else None
    new = plan.after.entities.get(name)
    if old and new and (old.subject != new.subject or old.vendor_id not in (None, new.vendor_id)):
        # --overwrite replaces it. Putting the provider's ID back undoes a change, and is not one.
        return new.subject != arrival.kept_subjects.get(name)
    if name in arrival.kept_subjects:
        return new is None or new.subject != arrival.kept_subjects[name]
    is_stated = any(each in arrival.stated.subjects for each in integration.sharing_subjects)
    if is_stated or arrival.stated.id or not integration.names_user:
        return False
    had_another_id = arrival.from_provider or name in arrival.stated.entity_ids
    return had_another_id and _is_known_by_our_id(plan.after, integration)


def _is_known_by_our_id(user: User, integration: Integration) -> bool:
    """Whether the subject is Mintgate's own ID for the user, which no vendor had before."""
    for name in integration.sharing_subjects:
        if name in user.entities:
            return user.entities[name].subject in (user.id, user.id.replace("-", ""))
    return integration.subject in ("id", "id_hex")
