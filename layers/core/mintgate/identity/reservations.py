"""Keeping a user's reservations in step with the user.

A reservation is a record that makes a name, an upstream identity or a vendor identity one user's.
It is written in the same commit as the user, so two users never have the same one.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mintgate.common.errors import NameTaken, SubjectTaken
from mintgate.identity import link_limits, names
from mintgate.records.imports import UsedRow
from mintgate.records.users import NameClaim, SubjectClaim, UpstreamLink, User, fold
from mintgate.service import Service
from mintgate.store import Change, Key, Remove, Save

Reservation = NameClaim | UpstreamLink | SubjectClaim
Stored = Mapping[Key[Any], Any]
"""Records by key, with None for those that are absent."""


def of(user: User) -> dict[Reservation, str]:
    """Each reservation that this user may have, and what to call it in a message."""
    found: dict[Reservation, str] = {}
    for claim, name in names.claims(user).items():
        found[claim] = f"the name {name}"
    for linked in user.identities:
        link = UpstreamLink.of(linked.identity, user.id)
        found[link] = f"the upstream subject {linked.identity.subject}"
    for subject in SubjectClaim.held_by(user):
        entity = user.entities[subject.integration]
        if subject.of_vendor_id:
            found[subject] = f"the {subject.integration} entity ID {entity.vendor_id}"
        else:
            found[subject] = f"the {subject.integration} subject {entity.subject}"
    return found


def needed(before: User | None, after: User) -> dict[Reservation, str]:
    """Those that a change must take."""
    had = of(before) if before else {}
    wanted = of(after)
    # Names are compared as text, since an older record may have reserved only one spelling.
    new_names = _reserved_names(after) - _reserved_names(before)
    if before and before.upstream and not after.upstream:
        new_names = _reserved_names(after)  # a provider's username may never have been reserved
    spellings = {claim for claim, name in names.claims(after).items() if fold(name) in new_names}
    others = {each for each in wanted if not isinstance(each, NameClaim) and each not in had}
    return {each: what for each, what in wanted.items() if each in spellings or each in others}


def given_up(before: User | None, after: User) -> list[Reservation]:
    """Those that a change no longer needs."""
    kept = of(after)
    return [each for each in of(before) if each not in kept] if before else []


def read(service: Service, keys: Iterable[Key[Any]], known: Stored | None = None) -> Stored:
    """Read those of the keys that are not known already."""
    known = known or {}
    missing = [key for key in keys if key not in known]
    return {**known, **dict(zip(missing, service.store.get_many(*missing), strict=True))}


def on_change(
    service: Service,
    before: User | None,
    after: User,
    ended_at: int = 0,
    known: Stored | None = None,
) -> list[Change]:
    """Take what the user gains and give up what they lose. Refuse if another user has any of it.

    An upstream identity that is given up refuses every sign-in up to `ended_at`.
    """
    gained, lost = needed(before, after), given_up(before, after)
    rows = _rows_left_behind(before, after)
    stored = read(service, [each.key for each in (*gained, *lost, *rows)], known)
    return [
        *(Save(_taken(after, each, stored[each.key], what)) for each, what in gained.items()),
        *(_giving_up(held, ended_at) for held in _held(stored, lost)),
        *(Save(row) for row in rows if stored[row.key] is None),
    ]


def on_deletion(service: Service, user: User, ended_at: int) -> list[Change]:
    """Give up everything, so that only the same person at the same provider can have it back."""
    left_at = max(service.clock.now(), user.tokens_valid_from)
    own, rows = of(user), _rows_left_behind(user, None)
    stored = read(service, [each.key for each in (*own, *rows)])
    changes: list[Change] = [Save(row) for row in rows if stored[row.key] is None]
    for held in _held(stored, own):
        left = held
        if isinstance(held, SubjectClaim):
            left = replace(held, heirs=_heirs(service, user, held.integration), left_at=left_at)
        changes.append(_giving_up(left, ended_at))
    return changes


def _heirs(service: Service, user: User, integration: str) -> tuple[str, ...]:
    """The identities that could get the subject's token, unless they can pass to someone else."""
    return tuple(
        UpstreamLink.of(each.identity, None).digest
        for each in user.identities
        if link_limits.reaches(service.config, each.limits, integration) and not each.login_holder
    )


def _reserved_names(user: User | None) -> set[str]:
    if user is None:
        return set()
    username = None if user.username_from_provider else user.username
    return {fold(name) for name in (username, user.sign_in_email) if name}


def _rows_left_behind(before: User | None, after: User | None) -> set[UsedRow]:
    """What an import would have recorded, had it kept records when this user was stored.

    An old file would otherwise add them again, once their name or ID finds nobody.
    """
    if before is None or not before.predates_used_rows:
        return set()
    return _possible_rows(before) - (_possible_rows(after) if after else set())


def _possible_rows(user: User) -> set[UsedRow]:
    rows = {UsedRow.by_id(user.id, user.id)}
    rows |= {UsedRow.by_identity(each.identity, user.id) for each in user.identities}
    canonical_names = map(names.canonical, names.claims(user).values())
    return rows | {UsedRow.by_name(name, user.id) for name in canonical_names}


def _held(stored: Stored, reservations: Iterable[Reservation]) -> list[Reservation]:
    """The stored records of those reservations that really are their user's."""
    pairs = [(each, stored[each.key]) for each in reservations]
    return [held for each, held in pairs if held and held.user_id == each.user_id]


def _taken(user: User, wanted: Reservation, held: Reservation | None, what: str) -> Reservation:
    if held is None or held.user_id == user.id:
        return held or wanted
    if held.user_id is not None:
        refusal = NameTaken if isinstance(held, NameClaim) else SubjectTaken
        raise refusal(f"Another user ({held.user_id}) already has {what}.")
    if isinstance(held, UpstreamLink):
        return replace(held, user_id=user.id)  # its old tokens stay refused
    inherited = held.taken_by(user) if isinstance(held, SubjectClaim) else None
    if inherited is None:
        raise SubjectTaken(
            f"A deleted or rebound user had {what}; `mintgate users release` frees it."
        )
    return inherited


def _giving_up(held: Reservation, ended_at: int) -> Change:
    """Free a name at once. Keep an identity's record, with no owner, so that nobody inherits it."""
    if isinstance(held, NameClaim):
        return Remove(held)
    if isinstance(held, UpstreamLink):
        return Save(replace(held, user_id=None, signed_out_at=max(held.signed_out_at, ended_at)))
    return Save(replace(held, user_id=None))
