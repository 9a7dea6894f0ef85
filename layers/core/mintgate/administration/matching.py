"""Whether someone who is being added or imported is a user who is stored already.

An ID or an upstream identity settles it. A name does so only with proof that its holder is the
same person, since anyone can sign up as `ann`. Without proof, the newcomer is refused.
"""

from typing import Any

from mintgate.administration import lookup
from mintgate.administration.incoming import IncomingUser
from mintgate.common.errors import Conflict, InvalidRequest, NameTaken
from mintgate.config import Config
from mintgate.identity import names, phone_numbers, reservations
from mintgate.records.users import NameClaim, UpstreamLink, User
from mintgate.service import Service
from mintgate.store import Key


def keys_to_read(incoming: IncomingUser) -> list[Key[Any]]:
    """What `by_identifier` and `by_name` need in `known`."""
    keys: list[Key[Any]] = [User.at(incoming.user_id)] if incoming.user_id else []
    if incoming.upstream:
        keys.append(UpstreamLink.at(incoming.upstream))
    elif incoming.name:
        keys += [NameClaim.at(each) for each in names.spellings(incoming.name)]
    return keys


def refuse_if_unlinked(incoming: IncomingUser, known: reservations.Stored) -> None:
    """Otherwise an old file or request would undo a deletion."""
    link = known[UpstreamLink.at(incoming.upstream)] if incoming.upstream else None
    if link and link.user_id is None:
        raise Conflict(
            "The user with this upstream subject was deleted or relinked; to have them back, "
            "import them with --as-new, or use `mintgate users add` and `link`."
        )


def by_identifier(
    service: Service, incoming: IncomingUser, known: reservations.Stored
) -> User | None:
    """The stored user who has the incoming user's ID or upstream identity."""
    if not incoming.user_id:
        link = known[UpstreamLink.at(incoming.upstream)] if incoming.upstream else None
        return service.store.get(User.at(link.user_id)) if link and link.user_id else None
    user: User | None = known[User.at(incoming.user_id)]
    if user and incoming.upstream and not user.linked(incoming.upstream):
        raise InvalidRequest(
            f"The stored user {user.id} is not linked to this upstream subject; "
            "`mintgate users link` changes that."
        )
    return user


def by_name(service: Service, incoming: IncomingUser, known: reservations.Stored) -> User | None:
    """Whoever has the incoming user's name. Call `require_same_person` before you trust it."""
    if incoming.id or incoming.upstream or not incoming.name:
        return None
    for spelling in names.spellings(incoming.name):
        if claim := known[NameClaim.at(spelling)]:
            return service.store.get(User.at(claim.user_id))
    return None


def require_same_person(config: Config, holder: User, incoming: IncomingUser) -> None:
    """Refuse unless they share a verified contact, or a name that neither of them picked."""
    name = incoming.username or incoming.verified_email  # an unverified address proves nothing
    if name and _share_a_contact(holder, incoming):
        return
    vouched = not incoming.username or incoming.username_chosen is False
    if not (name and vouched and lookup.is_proven_by(config, name, holder, only_if_recorded=True)):
        raise NameTaken(
            f"The stored user {holder.id} has the name {incoming.name}, but may be someone else "
            "who picked it. If not, give their verified email, or name them by their ID "
            "(in a file, mintgate_id)."
        )
    # One has only an email and the other only a phone, so nothing would show a mistake.
    held, given = _kinds_of_contact(holder), _kinds_of_contact(incoming)
    if held and given and held.isdisjoint(given):
        raise NameTaken(f"Another user ({holder.id}), with other contacts, has the name {name}.")


def _share_a_contact(user: User, incoming: IncomingUser) -> bool:
    same_email = names.is_same(incoming.verified_email, user.verified_email)
    return same_email or phone_numbers.is_same(incoming.phone, user.phone)


def _kinds_of_contact(person: User | IncomingUser) -> set[str]:
    return {kind for kind, value in (("email", person.email), ("phone", person.phone)) if value}
