"""Which user an operator means: by ID, username, email or UPSTREAM:SUBJECT."""

import itertools
from collections.abc import Iterator

from mintgate.administration import upstream_names
from mintgate.common import limits
from mintgate.common.errors import InvalidRequest, NotFound
from mintgate.config import Config
from mintgate.identity import accounts, names, profile, usernames
from mintgate.records.users import SubjectClaim, UpstreamIdentity, UpstreamLink, User, fold
from mintgate.service import Service
from mintgate.upstreams.cognito import Cognito

_MOST_LISTED = 5


def everyone(service: Service) -> Iterator[User]:
    return service.store.scan(User, User.at("").sort)


def one(service: Service, name: str, *, granting: bool = False) -> User:
    """The one user of this name. An ambiguous name is refused, since a wrong guess does harm.

    With `granting`, the caller is about to give the user something that says who they are, so a
    username that they picked themself does not find them.
    """
    if not name.strip() or not name.isprintable() or len(name) > 2 * limits.ID_CHARACTERS:
        raise InvalidRequest("Name a user by username, email, ID or UPSTREAM:SUBJECT.")
    # These two forms come first, so that nobody can stand in for a user by taking one as a name.
    if user := service.store.get(User.at(name.strip().lower())):
        return user
    upstream, _, sub = name.strip().partition(":")
    if sub and fold(upstream) in map(fold, service.config.upstreams):
        return _linked(service, upstream, sub)

    user = _named(service, name)
    if granting and not is_proven_by(service.config, name, user):
        raise InvalidRequest(
            f"The holder of {name} may have picked that name, so it does not show who they are. "
            f"Check `mintgate users show {user.id}`, and if it is the right person, use that ID."
        )
    return user


def by_id(service: Service, user_id: str) -> User:
    fits = user_id.isprintable() and len(user_id) <= limits.ID_CHARACTERS
    if fits and (user := service.store.get(User.at(user_id.lower()))):
        return user
    raise NotFound("No user has that ID.")


def by_identity(service: Service, identity: UpstreamIdentity) -> User | None:
    link = service.store.get(UpstreamLink.at(identity))
    return service.store.get(User.at(link.user_id)) if link and link.user_id else None


def by_subject(service: Service, integration: str, subject: str) -> User | None:
    claim = service.store.get(SubjectClaim.on_subject(integration, subject, None).key)
    return service.store.get(User.at(claim.user_id)) if claim and claim.user_id else None


def by_proven_name(service: Service, name: str) -> User | None:
    """For a program, which will act on the ID that it gets. Unlike `one`, this never scans."""
    user = accounts.find(service, name)
    return user if user and is_proven_by(service.config, name, user) else None


def is_proven_by(config: Config, name: str, user: User, *, only_if_recorded: bool = False) -> bool:
    """Whether having this name shows who the user is: it is verified, or an operator gave it."""
    if names.is_same(name, user.verified_email):
        return True
    trusted = usernames.is_trusted(config, user, only_if_recorded=only_if_recorded)
    return trusted and names.is_same(name, user.username)


def _named(service: Service, name: str) -> User:
    named = accounts.find(service, name)
    found = {named.id: named} if named else {}
    unverified = []
    if not named or _may_be_shared(service, name):
        spellings = set(names.spellings(name))
        for user in everyone(service):
            if spellings & {fold(user.username or ""), fold(user.verified_email or "")}:
                found[user.id] = user
            elif fold(user.email or "") in spellings:
                unverified.append(user)

    if len(found) > 1:
        listed = _list(service, list(found.values()))
        raise InvalidRequest(f"{name} is ambiguous; name one of these by ID: {listed}.")
    if found:
        return next(iter(found.values()))
    if unverified:  # anyone can give a provider someone else's address
        listed = _list(service, unverified)
        raise NotFound(f"Nobody has verified {name}; if you mean {listed}, use the ID.")
    raise NotFound(f"No user is known as {name}.")


def _may_be_shared(service: Service, name: str) -> bool:
    """A provider's users claim neither email nor username, so only a scan shows who has one."""
    upstreams = service.config.upstreams.values()
    return "@" in fold(name) or any(isinstance(each, Cognito) for each in upstreams)


def _linked(service: Service, upstream: str, sub: str) -> User:
    provider = upstream_names.upstream_named(service.config, upstream)
    if user := by_identity(service, upstream_names.identity_at(provider, sub)):
        return user
    raise NotFound(f"No user is known as {upstream}:{sub}.")


def _list(service: Service, users: list[User]) -> str:
    def described(user: User) -> str:
        if user.upstream is None:
            return f"{user.id} (in-app)"
        return f"{user.id} ({':'.join(profile.name_and_sub(service.config, user.upstream))})"

    listed = ", ".join(map(described, itertools.islice(users, _MOST_LISTED)))
    more = len(users) - _MOST_LISTED
    return f"{listed} and {more} more" if more > 0 else listed
