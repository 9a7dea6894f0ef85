"""A user, and the claims that make their names and vendor identities theirs alone."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mintgate.common import digests, strict_json
from mintgate.store import Key, Record


def fold(name: str) -> str:
    """The form in which names are compared: without case, surrounding space or Unicode form."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).strip()


def partition_of(user_id: str) -> str:
    """Where everything about one user lives, so that deleting them finds it all."""
    return f"user#{user_id}"


@dataclass(frozen=True)
class UpstreamIdentity:
    issuer: str
    subject: str


@dataclass(frozen=True, kw_only=True)
class LinkLimits:
    """Where the two sign-ins that added an identity fell short. `identity.link_limits` explains."""

    caller_lacked: tuple[str, ...] = ()
    token_lacked: tuple[str, ...] = ()
    barred_clients: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class LinkedIdentity:
    """An upstream identity that signs a user in."""

    identity: UpstreamIdentity
    link_id: str = ""
    """Random for an identity that was added beside another. Its sessions hold a copy, so they end
    when it is removed, and stay ended if it is added again."""
    limits: LinkLimits = LinkLimits()
    tokens_from: int = 0
    """When an operator made it the user's only one. Its earlier tokens are refused."""
    login_holder: str | None = None
    """Where the identity is a login that can be reassigned, the provider's ID for who has it."""


@dataclass(frozen=True)
class Entity:
    """Who a user is to one integration."""

    subject: str
    vendor_id: str | None = None
    """The ID that the vendor gave in return, where it gives one: Rezolve's entity ID."""
    registering_until: int | None = None
    """One request is asking the vendor for that ID, and others wait until then."""


@dataclass(frozen=True, kw_only=True)
class User(Record):
    id: str
    created_at: int
    username: str | None = None
    username_chosen: bool | None = None
    """Whether the holder picked it, and not an operator. None where that was not recorded."""
    username_from_provider: bool = False
    """It is their name at their provider, which keeps it unique. It is not reserved here."""
    email: str | None = None
    email_verified: bool = False
    email_may_recover: bool = False
    """The email is unverified, but an import let a code to it recover the account."""
    phone: str | None = None
    withdrawn: tuple[str, ...] = ()
    """Which of "email" and "phone" have been removed. An old import must not put them back."""
    former_values: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The same for other values, such as "attributes.team". See `identity.former_values`."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    entities: Mapping[str, Entity] = field(default_factory=dict)
    disabled: bool = False
    identities: tuple[LinkedIdentity, ...] = ()
    """Who signs the user in at a provider. In-app sign-in never finds a user who has any."""
    profile_as_of: int = 0
    """The `iat` of the upstream token that last changed the profile; older ones cannot undo it."""
    epoch: int = 0
    """A session is valid only while it has this epoch. Raising it ends all the user's sessions."""
    signed_out_at: int = 0
    """Upstream tokens from a sign-in up to this time are refused. They have no session."""
    tokens_valid_from: int = 0
    """A vendor token that is dated earlier is from before the last sign-out everywhere."""
    devices_added: int = 0
    predates_used_rows: bool = False
    """Stored by a release that kept no `UsedRow`, so some file may hold a row for this user."""

    @classmethod
    def migrated(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "identities" not in data:
            data |= _from_one_identity(data)
        if data.get("username") and data.get("username_chosen") is None:
            if data.get("username_from_provider"):
                data["username_chosen"] = True
            elif not data.get("email") and "email" not in data.get("withdrawn", ()):
                data["username_chosen"] = False  # signing up takes an email
        return data

    def for_earlier_releases(self, data: dict[str, Any]) -> dict[str, Any]:
        first = data["identities"][0] if data["identities"] else {}
        return data | {"upstream": first.get("identity"), "login_holder": first.get("login_holder")}

    @staticmethod
    def at(user_id: str) -> Key[User]:
        return Key(User, partition_of(user_id), "user")

    @property
    def key(self) -> Key[User]:
        return self.at(self.id)

    @property
    def verified_email(self) -> str | None:
        return self.email if self.email_verified else None

    @property
    def sign_in_email(self) -> str | None:
        """The address by which in-app sign-in finds the user, and which is reserved for them."""
        is_a_name = (self.email_verified or self.email_may_recover) and not self.upstream
        return self.email if is_a_name else None

    @property
    def upstream(self) -> UpstreamIdentity | None:
        """The first identity, whose provider keeps the profile up to date."""
        return self.identities[0].identity if self.identities else None

    def linked(self, identity: UpstreamIdentity) -> LinkedIdentity | None:
        return next((each for each in self.identities if each.identity == identity), None)

    def with_identity_updated(self, linked: LinkedIdentity) -> User:
        """With this in the place of the identity that has its `link_id`."""
        updated = (linked if each.link_id == linked.link_id else each for each in self.identities)
        return replace(self, identities=tuple(updated))

    def with_entity(self, integration: str, entity: Entity) -> User:
        return replace(self, entities={**self.entities, integration: entity})


def _from_one_identity(data: dict[str, Any]) -> dict[str, Any]:
    """The fields that a user lacks who was stored when there could be only one identity."""
    upstream = data.get("upstream")
    linked = {"identity": upstream, "login_holder": data.get("login_holder")}
    added = {"identities": [linked] if upstream else [], "predates_used_rows": True}
    # Cognito is the one provider whose usernames are copied, and it lets people sign up.
    of_cognito = upstream and upstream["issuer"].startswith("https://cognito-idp.")
    if of_cognito and data.get("username") and data.get("username_chosen") is None:
        # An operator's link raised the epoch, and then the name may have been picked here.
        added |= {"username_chosen": True, "username_from_provider": not data.get("epoch")}
    return added


@dataclass(frozen=True, kw_only=True)
class NameClaim(Record):
    """Usernames and in-app users' emails share one namespace, since either can sign a user in."""

    digest: str
    user_id: str

    @classmethod
    def of(cls, name: str, user_id: str) -> NameClaim:
        return cls(digest=digests.sha256(fold(name)), user_id=user_id)

    @classmethod
    def at(cls, name: str) -> Key[NameClaim]:
        return cls.of(name, "").key

    @property
    def key(self) -> Key[NameClaim]:
        return Key(NameClaim, f"name#{self.digest}", "name")


@dataclass(frozen=True, kw_only=True)
class UpstreamLink(Record):
    """Maps an issuer and `sub` to a user. It outlives the user, so old tokens stay refused."""

    digest: str
    user_id: str | None
    signed_out_at: int = 0
    rough_sign_ins: Mapping[str, int] = field(default_factory=dict, hash=False)
    """When the latest sign-ins were first seen, by a hash of their session. See `rough_times`."""

    @classmethod
    def of(cls, identity: UpstreamIdentity, user_id: str | None) -> UpstreamLink:
        digest = digests.sha256(strict_json.compact([identity.issuer, identity.subject]))
        return cls(digest=digest, user_id=user_id)

    @classmethod
    def at(cls, identity: UpstreamIdentity) -> Key[UpstreamLink]:
        return cls.of(identity, None).key

    @property
    def key(self) -> Key[UpstreamLink]:
        return Key(UpstreamLink, f"upstream#{self.digest}", "link")


@dataclass(frozen=True, kw_only=True)
class SubjectClaim(Record):
    """Reserves a vendor identity for one user. It outlives them, until an operator releases it."""

    integration: str
    digest: str
    user_id: str | None
    of_vendor_id: bool = False
    heirs: tuple[str, ...] = ()
    """The digests of a deleted user's upstream identities. Any of those may return for it."""
    left_at: int | None = None
    """When that user was deleted. Their tokens stay revoked if the subject is taken again."""

    @classmethod
    def on_subject(cls, integration: str, subject: str, user_id: str | None) -> SubjectClaim:
        # A vendor may take Ann@example.com and ann@example.com for one person. Other IDs are
        # often case-sensitive by design.
        compared = fold(subject) if "@" in subject else subject
        return cls(integration=integration, digest=digests.sha256(compared), user_id=user_id)

    @classmethod
    def on_vendor_id(cls, integration: str, vendor_id: str, user_id: str | None) -> SubjectClaim:
        digest = digests.sha256(vendor_id)
        return cls(integration=integration, digest=digest, user_id=user_id, of_vendor_id=True)

    @classmethod
    def held_by(cls, user: User) -> list[SubjectClaim]:
        claims = []
        for integration, entity in user.entities.items():
            claims.append(cls.on_subject(integration, entity.subject, user.id))
            if entity.vendor_id:
                claims.append(cls.on_vendor_id(integration, entity.vendor_id, user.id))
        return claims

    def taken_by(self, user: User) -> SubjectClaim | None:
        """This stored claim as the user's, or None if they may not have it."""
        # An identity that was added to another account brings nothing with it, or that account's
        # stronger sign-ins would reach the subject. A login may have a new holder.
        own = [each.identity for each in user.identities if not (each.link_id or each.login_holder)]
        returned = any(UpstreamLink.of(each, None).digest in self.heirs for each in own)
        if self.user_id == user.id or returned:
            return replace(self, user_id=user.id, heirs=())
        return None

    @property
    def key(self) -> Key[SubjectClaim]:
        sort = "vendor_id" if self.of_vendor_id else "subject"
        return Key(SubjectClaim, f"subject#{self.integration}#{self.digest}", sort)
