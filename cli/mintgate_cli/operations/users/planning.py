"""What importing one row would write: a new user, or what the stored user lacks.

Planning only reads, so a dry run is a real run without the commit.
"""

from dataclasses import dataclass, replace
from typing import Any

from mintgate.administration import matching, merging
from mintgate.administration.incoming import IncomingUser
from mintgate.common import telemetry
from mintgate.common.errors import Conflict, NameTaken
from mintgate.identity import contacts, names, reservations
from mintgate.identity.edit import Edit
from mintgate.records.users import SubjectClaim, User
from mintgate.service import Service
from mintgate.signin import passwords
from mintgate.store import Change, Key, Stale
from mintgate_cli.operations.users import used_rows
from mintgate_cli.operations.users.options import Options


@dataclass(frozen=True)
class Plan:
    incoming: IncomingUser
    edit: Edit
    changes: list[Change]
    """A row that changes nothing in its user may still have to be remembered."""

    @property
    def before(self) -> User | None:
        return self.edit.before

    @property
    def after(self) -> User:
        return self.edit.user

    @property
    def exclusive_keys(self) -> dict[Key[Any], str]:
        """What no other row of the same file may write, each with its description."""
        taken = reservations.needed(self.before, self.after)
        return {self.after.key: "this user", **{each.key: what for each, what in taken.items()}}

    @property
    def freed_keys(self) -> list[Key[Any]]:
        return [each.key for each in reservations.given_up(self.before, self.after)]


def keys_of(service: Service, incoming: IncomingUser) -> dict[Key[Any], str]:
    """The keys that must be unique to this user, each with its description for an error message."""
    sketch = replace(
        merging.blank_user(service, incoming),
        username=incoming.username,
        username_from_provider=merging.is_named_by_provider(service.config, incoming),
        email=incoming.email,
        email_verified=incoming.email_verified is not False,
    )
    keys: dict[Key[Any], str] = {}
    if incoming.user_id:
        keys[sketch.key] = f"the ID {incoming.id or incoming.origin}"
    keys |= {each.key: what for each, what in reservations.needed(None, sketch).items()}
    for name, subject in incoming.subjects.items():
        keys[SubjectClaim.on_subject(name, subject, None).key] = f"the {name} subject {subject}"
    for name, value in incoming.entity_ids.items():
        keys[SubjectClaim.on_vendor_id(name, value, None).key] = f"the {name} entity ID {value}"
    return keys


def plan(service: Service, incoming: IncomingUser, options: Options) -> Plan:
    row_keys = used_rows.keys_to_read(incoming)
    keys = [*matching.keys_to_read(incoming), *row_keys, *keys_of(service, incoming)]
    known = reservations.read(service, keys)
    if not options.as_new:
        matching.refuse_if_unlinked(incoming, known)

    identified = matching.by_identifier(service, incoming, known)
    namesake = None if identified else matching.by_name(service, incoming, known)
    edit = Edit(service, identified or namesake or merging.blank_user(service, incoming))
    if namesake and options.trust_usernames:
        _vouch_for_username(edit, incoming)
    try:
        if not options.as_new:
            used_rows.require_same_user(incoming, known, edit.user)
        if namesake:
            matching.require_same_person(service.config, edit.user, incoming)
    except (Conflict, NameTaken):
        # On a later run it does not matter whose a row is, if it has nothing to give.
        is_used = any(known[key] for key in row_keys)
        if (is_used or edit.user.predates_used_rows) and _has_nothing_new(edit, incoming):
            return Plan(incoming, edit, [])
        raise

    merging.merge(edit, incoming, from_file=True, overwrite=options.overwrite)
    if incoming.password_hash and _takes_password(edit, incoming):
        edit.factors = edit.factors.including(passwords.imported(service, incoming.password_hash))
    if options.reset_unverified and _has_unverified_email(edit, incoming):
        edit.user = replace(edit.user, email_may_recover=True)
    changes = [] if edit.is_empty else edit.changes(known=known)
    changes += used_rows.recording(incoming, known, edit.user, changes)
    return Plan(incoming, edit, changes)


def carry_out(service: Service, first: Plan, options: Options) -> Plan:
    """Return the plan that took effect, which is a new one if the user changed meanwhile."""

    def commit(current: Plan) -> Plan:
        if current.changes:
            service.store.commit(*current.changes)
        if not current.edit.is_empty:
            telemetry.audit("user_imported", user_id=current.after.id)
        return current

    try:
        return commit(first)
    except Stale:
        return service.store.retrying(lambda: commit(plan(service, first.incoming, options)))


def _vouch_for_username(edit: Edit, incoming: IncomingUser) -> None:
    """Only where it is not recorded who picked it, and the row has no other email."""
    user = edit.user
    agrees = not incoming.email or names.is_same(incoming.email, user.email)
    if agrees and user.username and user.username_chosen is None:
        contacts.set_username(edit, user.username, chosen=False)


def _has_unverified_email(edit: Edit, incoming: IncomingUser) -> bool:
    """Whether the row's address is the in-app user's, is unverified, and is nobody else's name."""
    user = edit.user
    if user.upstream or user.sign_in_email or not names.is_same(incoming.email, user.email):
        return False
    return names.holder(edit.service, user.email or "") in (None, user.id)


def _has_nothing_new(edit: Edit, incoming: IncomingUser) -> bool:
    if not edit.is_empty or _takes_password(edit, incoming):
        return False
    return merging.has_nothing_new(edit.service, edit.user, incoming)


def _takes_password(edit: Edit, incoming: IncomingUser) -> bool:
    """Only a user who has never had a password here gets one, so no old password comes back."""
    if not incoming.password_hash or edit.user.upstream:
        return False
    return not (edit.factors.one("PASSWORD") or edit.factors.password_removed)
