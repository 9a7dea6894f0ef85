"""An operator's changes to a stored user, from the command or from the team's backend."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

from mintgate.common import telemetry
from mintgate.common.errors import InvalidRequest, NotFound
from mintgate.identity import accounts, contacts, links, names
from mintgate.identity.edit import Edit
from mintgate.records.users import LinkLimits, UpstreamIdentity, User
from mintgate.service import Service
from mintgate.upstreams.upstream import Upstream


@dataclass(frozen=True, kw_only=True)
class ProfileChanges:
    """None leaves a field alone.

    A new username or email counts as vouched for. One that the user has already stays as it is,
    unless `vouch_for_username` or `email_verified` says otherwise.
    """

    username: str | None = None
    vouch_for_username: bool = False
    email: str | None = None
    email_verified: bool | None = None
    phone: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    remove_email: bool = False
    remove_phone: bool = False
    remove_attributes: Collection[str] = field(default_factory=list)

    def apply(self, edit: Edit) -> None:
        # The username goes first. If it is the old address, sent back, it then moves with that.
        if self.username is not None:
            self._set_username(edit, accounts.checked_username(self.username))
        self._set_email(edit)
        if self.phone is not None:
            contacts.set_phone(edit, accounts.checked_phone(self.phone))
        if self.remove_phone:
            contacts.set_phone(edit, None)
        if self.attributes or self.remove_attributes:
            self._set_attributes(edit)

    def _set_username(self, edit: Edit, username: str) -> None:
        user = edit.user
        if self.vouch_for_username:
            contacts.set_username(edit, username, chosen=False)
        elif names.is_same(username, user.username):
            contacts.set_username(edit, username, chosen=user.username_chosen)
        elif not self._sends_back_former_contact(user, username):
            contacts.set_username(edit, username, chosen=False)

    def _sends_back_former_contact(self, user: User, username: str) -> bool:
        names_a_contact = any((self.email, self.phone, self.remove_email, self.remove_phone))
        return names_a_contact and contacts.is_former_contact(
            user, username, self.email, self.phone
        )

    def _set_email(self, edit: Edit) -> None:
        email = None if self.remove_email else edit.user.email
        # The stored address may be sent back, even if a new one like it would be refused.
        if self.email is not None and self.email != email:
            email = accounts.checked_email(self.email)
        if self.email_verified and email is None and not self.remove_email:
            raise InvalidRequest("email_verified cannot be true for a user who has no email.")
        contacts.set_email(edit, email, verified=self.email_verified)

    def _set_attributes(self, edit: Edit) -> None:
        merged = {**edit.user.attributes, **self.attributes}
        kept = {name: value for name, value in merged.items() if name not in self.remove_attributes}
        edit.user = replace(edit.user, attributes=accounts.checked_attributes(kept))


def apply(service: Service, user_id: str, change: Callable[[Edit], None]) -> User:
    """Make a change to the user as they now are, and return them with it."""

    def step() -> User:
        user = service.store.get(User.at(user_id))
        if user is None:
            raise NotFound("The user has just been deleted.")
        edit = Edit(service, user)
        change(edit)
        edit.commit()
        return edit.user

    return service.store.retrying(step)


def update(
    service: Service, user_id: str, changes: ProfileChanges, disabled: bool | None = None
) -> User:
    """Change the profile and, unless it is None, `disabled`, in one commit."""

    def change(edit: Edit) -> None:
        changes.apply(edit)
        if disabled is not None:
            edit.user = replace(edit.user, disabled=disabled)

    user = apply(service, user_id, change)
    if changes != ProfileChanges():
        telemetry.audit("profile_changed", user_id=user_id)
    if disabled is not None:
        telemetry.audit("user_disabled" if disabled else "user_enabled", user_id=user_id)
    return user


def set_disabled(service: Service, user_id: str, disabled: bool) -> User:
    return update(service, user_id, ProfileChanges(), disabled)


def link(service: Service, user_id: str, identity: UpstreamIdentity | None) -> None:
    """Link the user to this upstream identity alone, and sign them out. Pass None to unlink."""

    def change(edit: Edit) -> None:
        if edit.user.upstream and not identity:
            contacts.catch_up_with_provider(edit)
        links.replace_all(edit, identity)

    apply(service, user_id, change)
    telemetry.audit("user_linked" if identity else "user_unlinked", user_id=user_id)


def add_link(
    service: Service, user_id: str, provider: Upstream, identity: UpstreamIdentity
) -> None:
    """Link the user to this identity beside those that they have."""
    apply(service, user_id, lambda edit: links.add(edit, provider, identity, LinkLimits()))
    telemetry.audit("user_linked", user_id=user_id)
