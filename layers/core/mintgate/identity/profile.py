"""A user as apps and the team's backend are told of them."""

from collections.abc import Collection

from mintgate.config import Config
from mintgate.records.users import UpstreamIdentity, User


def claims(user: User, scope: Collection[str]) -> dict[str, object]:
    """Those that each scope releases (OIDC Core section 5.4)."""
    released: dict[str, object] = {"sub": user.id}
    if "profile" in scope and user.username:
        released["preferred_username"] = user.username
    if "email" in scope and user.email:
        released |= {"email": user.email, "email_verified": user.email_verified}
    if "phone" in scope and user.phone:
        released |= {"phone_number": user.phone, "phone_number_verified": True}
    return released


def identities(config: Config, user: User) -> list[dict[str, str]]:
    named = [name_and_sub(config, each.identity) for each in user.identities]
    return [{"upstream": upstream, "subject": subject} for upstream, subject in named]


def name_and_sub(config: Config, identity: UpstreamIdentity) -> tuple[str, str]:
    """The upstream's name and its ID for the user. An unconfigured one goes by its issuer."""
    names = [
        (upstream.name, sub)
        for upstream in config.upstreams.values()
        if (sub := upstream.user_id_of(identity.issuer, identity.subject))
    ]
    # A tenant's own table gives the shortest ID, since it leaves the tenant out.
    return min(names, key=lambda name: len(name[1]), default=(identity.issuer, identity.subject))
