"""Adding and deleting a user for the team's backend, in ways that are safe to repeat."""

from dataclasses import replace

from mintgate.administration import lookup, matching, merging
from mintgate.administration.incoming import IncomingUser
from mintgate.common import telemetry
from mintgate.identity import deletion, receipts, reservations
from mintgate.identity.edit import Edit
from mintgate.records.users import User
from mintgate.service import Service


def add(service: Service, incoming: IncomingUser) -> User:
    """As in an import, someone who is stored already is given only what they lack."""
    named = incoming.upstream or incoming.username or incoming.verified_email
    if incoming.email and incoming.phone and not named:
        # The address may be someone else's, and the number is how this user will sign in.
        incoming = replace(incoming, username=incoming.phone, username_chosen=True)

    def step() -> User:
        known = reservations.read(service, matching.keys_to_read(incoming))
        matching.refuse_if_unlinked(incoming, known)
        stored = matching.by_identifier(service, incoming, known)
        if stored is None:
            stored = matching.by_name(service, incoming, known)
            # A user who has only an unverified address can be told by nothing but a repeat.
            if stored and (named or not merging.has_nothing_new(service, stored, incoming)):
                # Otherwise the backend would take a namesake's ID for this person's.
                matching.require_same_person(service.config, stored, incoming)
        edit = Edit(service, stored or merging.blank_user(service, incoming))
        merging.merge(edit, incoming, from_file=False)
        if not edit.is_empty:
            edit.commit(known=known)
            telemetry.audit("profile_changed" if stored else "user_created", user_id=edit.user.id)
        return edit.user

    return service.store.retrying(step)


def delete(service: Service, user_id: str) -> None:
    """An unknown ID is refused, unless this is a retry of the request that deleted the user."""
    user_id = user_id.lower()
    request = ("delete user", user_id)

    def step() -> None:
        if receipts.find(service, request) is None:
            receipt = receipts.issue(service, request, {"user_id": user_id})
            deletion.erase_user(service, lookup.by_id(service, user_id), 0, receipt)

    service.store.retrying(step)
    # This erases what a racing request wrote, and a user whom an import has brought back since.
    deletion.delete_user(service, user_id)
