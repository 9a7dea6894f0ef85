"""Importing one user: add them, or fill in what the stored user lacks.

Planning only reads, so a dry run is a real run without the commit.
"""

import uuid
from dataclasses import dataclass, replace
from typing import Any

from mintgate.administration import claims, edits
from mintgate.administration.incoming import IncomingUser
from mintgate.administration.lookup import is_spelling
from mintgate.administration.merging import Merge, is_same_number
from mintgate.common import telemetry
from mintgate.common.errors import Conflict, InvalidRequest, NameTaken
from mintgate.identity import names, usernames
from mintgate.records.factors import Factors
from mintgate.records.users import (
    NameClaim,
    SubjectClaim,
    UpstreamLink,
    User,
)
from mintgate.service import Service
from mintgate.signin import passwords
from mintgate.store import Change, Key, Save, Stale
from mintgate.upstreams.cognito import Cognito

_NAMELESS = "A user needs a username, a verified email or an upstream subject."


@dataclass(frozen=True)
class Plan:
    incoming: IncomingUser
    overwrite: bool
    trust_usernames: bool
    before: User | None
    after: User
    changes: list[Change]

    @property
    def writes(self) -> bool:
        return self.after != self.before or bool(self.changes)

    @property
    def exclusive_keys(self) -> dict[Key[Any], str]:
        """What no other row of the same file may write, each with its description."""
        changed = {change[0] for change in self.changes}
        taken = {each.key: what for each, what in claims.of(self.after).items() if each in changed}
        return {self.after.key: "this user", **taken}


def keys_of(service: Service, incoming: IncomingUser) -> dict[Key[Any], str]:
    """The keys that must be unique to this user, each with its description for an error message."""
    sketch = User(
        id=incoming.user_id or "",
        created_at=0,
        username=None if _named_by_provider(service, incoming) else incoming.username,
        email=incoming.email,
        email_verified=incoming.email_verified is not False,
        upstream=incoming.upstream,
    )
    keys: dict[Key[Any], str] = {}
    if incoming.user_id:
        keys[sketch.key] = f"the ID {incoming.id or incoming.origin}"
    keys |= {claim.key: what for claim, what in claims.of(sketch).items()}
    for name, subject in incoming.subjects.items():
        keys[SubjectClaim.on_subject(name, subject, None).key] = f"the {name} subject {subject}"
    for name, value in incoming.entity_ids.items():
        keys[SubjectClaim.on_vendor_id(name, value, None).key] = f"the {name} entity ID {value}"
    return keys


def plan(
    service: Service,
    incoming: IncomingUser,
    *,
    overwrite: bool = False,
    trust_usernames: bool = False,
) -> Plan:
    """`trust_usernames` vouches for a stored username whose record does not say who picked it."""
    known = claims.read(service, list(keys_of(service, incoming)))
    before = _identified(service, incoming, known)
    namesake = None if before else _namesake(service, incoming, known)
    user = before = before or namesake
    if user is None:
        user = User(
            id=incoming.user_id or str(uuid.uuid4()),
            created_at=incoming.created_at or service.clock.now(),
            upstream=incoming.upstream,
            disabled=bool(incoming.disabled),
        )
    elif namesake and trust_usernames and usernames.chosen(user) is None:
        agrees = not incoming.email or is_spelling(incoming.email, user.email)
        user = replace(user, username_chosen=False) if agrees else user

    merge = Merge(overwrite)
    after = merge.entities(service, _with_a_name(merge.profile(user, incoming)), incoming)
    with_password = _first_password(service, after, incoming)
    changing = after != before or with_password or merge.conflicts
    if namesake and changing and not is_same_person(user, incoming):
        raise NameTaken(namesake_warning(user, incoming))
    if merge.conflicts:
        raise Conflict(f"The stored user {after.id} has {'; '.join(merge.conflicts)}.")
    claimant = replace(after, username=None) if _named_by_provider(service, incoming) else after
    changes = claims.changes(service, before, after if before else claimant, known)
    changes += edits.vouching(service, before or after, after, with_password)
    return Plan(incoming, overwrite, trust_usernames, before, after, changes)


def carry_out(service: Service, first: Plan) -> Plan:
    """Return the plan that took effect, which is a new one if the user changed meanwhile."""

    def commit(current: Plan) -> Plan:
        if current.writes:
            service.store.commit(Save(current.after), *current.changes)
            telemetry.audit("user_imported", user_id=current.after.id)
        return current

    def again() -> Plan:
        overwrite, trust = first.overwrite, first.trust_usernames
        return commit(plan(service, first.incoming, overwrite=overwrite, trust_usernames=trust))

    try:
        return commit(first)
    except Stale:
        return service.store.retrying(again)


def _named_by_provider(service: Service, incoming: IncomingUser) -> bool:
    """Cognito's usernames are stored unclaimed, so an export may hold one twice."""
    upstreams = service.config.upstreams.values()
    pools = {each.directory() for each in upstreams if isinstance(each, Cognito)}
    exported = incoming.id or incoming.origin
    return bool(exported and incoming.upstream and incoming.upstream.issuer in pools)


def _identified(service: Service, incoming: IncomingUser, known: claims.Read) -> User | None:
    """The stored user who has the incoming user's ID or upstream identity."""
    if not (incoming.username or incoming.verified_email or incoming.upstream or incoming.origin):
        raise InvalidRequest(_NAMELESS)
    link = known[UpstreamLink.at(incoming.upstream)] if incoming.upstream else None
    if link and link.user_id is None:  # or running an old file again would undo a deletion
        raise Conflict(
            "The user with this upstream subject was deleted or relinked; "
            "to have them back, use `mintgate users add` and `link`."
        )
    if incoming.user_id:
        user: User | None = known[User.at(incoming.user_id)]
        if user and incoming.upstream and user.upstream != incoming.upstream:
            raise InvalidRequest(
                f"The stored user {user.id} is not linked to this upstream subject; "
                "`mintgate users link` changes that."
            )
        return user
    return service.store.get(User.at(link.user_id)) if link else None


def _namesake(service: Service, incoming: IncomingUser, known: claims.Read) -> User | None:
    """The stored user of the same name. One with an ID or upstream identity is never matched so."""
    name = incoming.username or incoming.verified_email
    if incoming.id or incoming.upstream or not name:
        return None
    claim = next(filter(None, (known[NameClaim.at(each)] for each in names.spellings(name))), None)
    user = service.store.get(User.at(claim.user_id)) if claim else None
    if user and _contacts_cannot_be_compared(user, incoming):
        raise NameTaken(f"Another user ({user.id}), with other contacts, has the name {name}.")
    return user


def is_same_person(user: User, incoming: IncomingUser) -> bool:
    """True if they share a verified contact, or a username that neither of them picked."""
    if is_spelling(incoming.verified_email, user.verified_email):
        return True
    if is_same_number(incoming.phone, user.phone):
        return True
    vouched = not incoming.username or incoming.username_chosen is False
    return vouched and (
        usernames.chosen(user) is False or is_spelling(incoming.username, user.verified_email)
    )


def namesake_warning(user: User, incoming: IncomingUser) -> str:
    return (
        f"The stored user {user.id} has the name {incoming.username or incoming.email}, but "
        "may be someone else who picked it. If not, give their verified email, or name them by "
        "their ID (in a file, mintgate_id)."
    )


def _with_a_name(user: User) -> User:
    """Providers let people sign in by phone number or unverified email, and so may they here."""
    if user.upstream or user.username or user.verified_email:
        return user
    if not (name := user.email or user.phone):
        raise InvalidRequest(_NAMELESS)
    return replace(user, username=name, username_chosen=True)


def _first_password(service: Service, user: User, incoming: IncomingUser) -> Factors | None:
    """Only for a user who has never had one here, so that an old file restores no old password."""
    if not incoming.password_hash or user.upstream:
        return None
    stored = service.store.get(Factors.at(user.id)) if user.revision else None
    factors = stored or Factors(user_id=user.id)
    if factors.one("PASSWORD") or factors.password_removed:
        return None
    return factors.including(passwords.imported(service, incoming.password_hash))


def _contacts_cannot_be_compared(user: User, incoming: IncomingUser) -> bool:
    both_have_some = (user.email or user.phone) and (incoming.email or incoming.phone)
    return bool(both_have_some) and not (
        (user.email and incoming.email) or (user.phone and incoming.phone)
    )
