"""Changing which upstream identities sign a user in.

Nothing here takes an identity from another user: its reservation refuses the commit.
"""

import secrets
from dataclasses import replace

from mintgate.common.errors import Conflict, InvalidRequest
from mintgate.identity import link_limits
from mintgate.identity.edit import Edit
from mintgate.records.users import LinkedIdentity, LinkLimits, UpstreamIdentity, User
from mintgate.upstreams.upstream import Upstream


def identity_at(user: User, upstream: Upstream) -> LinkedIdentity | None:
    """A user has at most one identity at each upstream."""
    for linked in user.identities:
        if upstream.user_id_of(linked.identity.issuer, linked.identity.subject):
            return linked
    return None


def add(edit: Edit, upstream: Upstream, identity: UpstreamIdentity, limits: LinkLimits) -> None:
    """Add an identity beside the others. Adding it again from better sign-ins makes it better."""
    user = edit.user
    if not user.identities:
        raise InvalidRequest("This user signs in in the app, and cannot have a provider as well.")
    linked = user.linked(identity)
    if linked:
        improved = replace(linked, limits=link_limits.common(linked.limits, limits))
        edit.user = user.with_identity_updated(improved)
    elif identity_at(user, upstream):
        raise Conflict(f"This user has another identity at {upstream.name}. Remove that one first.")
    else:
        added = LinkedIdentity(identity=identity, link_id=secrets.token_urlsafe(9), limits=limits)
        _set_identities(edit, (*user.identities, added))


def remove(edit: Edit, linked: LinkedIdentity) -> None:
    """Its sessions end, since each is valid only while the user has its `link_id`."""
    _set_identities(edit, tuple(each for each in edit.user.identities if each != linked))


def replace_all(edit: Edit, identity: UpstreamIdentity | None) -> None:
    """Have only this identity sign the user in, and sign them out. Pass None for in-app sign-in."""
    before = edit.user
    kept = before.linked(identity) if identity else None
    if identity is None:
        _set_identities(edit, ())
    elif kept:
        _set_identities(edit, (replace(kept, limits=LinkLimits()),))
    else:
        new = LinkedIdentity(identity=identity, tokens_from=edit.service.clock.now())
        _set_identities(edit, (new,))
    if len(before.identities) > 1 or before.upstream != identity:
        edit.sign_out()
    if identity and not kept:
        # Its sign-ins were never this user's, so its holder needs only a new token.
        edit.user = replace(edit.user, signed_out_at=before.signed_out_at)


def _set_identities(edit: Edit, identities: tuple[LinkedIdentity, ...]) -> None:
    user = replace(edit.user, identities=identities)
    if user.upstream != edit.user.upstream:
        # Another provider's clock says nothing of when this one's profile was current.
        user = replace(user, profile_as_of=0)
    edit.user = user if identities else replace(user, username_from_provider=False)
