"""Making a user of an incoming one, or filling in the stored user who is the same person."""

import uuid
from dataclasses import replace

from mintgate.administration import rebinding
from mintgate.administration.incoming import IncomingUser
from mintgate.common.errors import Conflict, InvalidRequest
from mintgate.config import Config
from mintgate.identity import accounts, contacts, former_values, names, phone_numbers
from mintgate.identity.edit import Edit
from mintgate.minting import subjects
from mintgate.records.users import Entity, LinkedIdentity, User
from mintgate.service import Service
from mintgate.upstreams.cognito import Cognito


def blank_user(service: Service, incoming: IncomingUser) -> User:
    only = (LinkedIdentity(identity=incoming.upstream),) if incoming.upstream else ()
    return User(
        id=incoming.user_id or str(uuid.uuid4()),
        created_at=incoming.created_at or service.clock.now(),
        identities=incoming.identities or only,
        disabled=bool(incoming.disabled),
    )


def merge(edit: Edit, incoming: IncomingUser, *, from_file: bool, overwrite: bool = False) -> None:
    """Give the user what they lack. Without `overwrite`, refuse to replace or restore anything."""
    merging = _Merge(edit, incoming, from_file, overwrite)
    merging.username()  # first, because it moves with a contact that it is the same as
    merging.email()
    merging.phone()
    merging.name_of_last_resort()
    merging.attributes()
    merging.disabled()
    merging.entities()
    if merging.conflicts:
        raise Conflict(f"The stored user {edit.user.id} {'; '.join(merging.conflicts)}.")


def has_nothing_new(service: Service, user: User, incoming: IncomingUser) -> bool:
    """Whether the stored user has every incoming value already, leaving aside any password."""
    trial = Edit(service, user)
    merge(trial, incoming, from_file=True, overwrite=True)
    return trial.user == user


def is_named_by_provider(config: Config, incoming: IncomingUser) -> bool:
    """Whether the username is a Cognito pool's. Our export says so by leaving out who chose it."""
    pools = {each.directory() for each in config.upstreams.values() if isinstance(each, Cognito)}
    exported = incoming.origin or (incoming.id and incoming.username_chosen is None)
    return bool(exported and incoming.upstream and incoming.upstream.issuer in pools)


class _Merge:
    def __init__(
        self, edit: Edit, incoming: IncomingUser, from_file: bool, overwrite: bool
    ) -> None:
        self._edit = edit
        self._incoming = incoming
        self._from_file = from_file
        self._overwrite = overwrite
        self.conflicts: list[str] = []

    def username(self) -> None:
        edit, incoming = self._edit, self._incoming
        if incoming.username is None or names.is_same(incoming.username, edit.user.username):
            return
        # A file that names no contact may mean to bring the name back, and must hear if it cannot.
        may_be_stale = incoming.email or incoming.phone or not self._from_file
        if may_be_stale and contacts.is_former_contact(
            edit.user, incoming.username, incoming.email, incoming.phone
        ):
            return
        if self._takes("username", edit.user.username, incoming.username):
            contacts.set_username(edit, incoming.username, chosen=incoming.username_chosen)
            if is_named_by_provider(edit.service.config, incoming):
                edit.user = replace(edit.user, username_from_provider=True)

    def email(self) -> None:
        user, incoming = self._edit.user, self._incoming
        if names.is_same(incoming.email, user.email):
            if self._takes("email_verified", user.email_verified, incoming.email_verified):
                contacts.set_email(self._edit, user.email, verified=incoming.email_verified)
        elif self._takes("email", user.email, incoming.email):
            contacts.set_email(self._edit, incoming.email, verified=incoming.email_verified)

    def phone(self) -> None:
        stored, given = self._edit.user.phone, self._incoming.phone
        if not phone_numbers.is_same(given, stored) and self._takes("phone", stored, given):
            contacts.set_phone(self._edit, given)

    def name_of_last_resort(self) -> None:
        """An unverified email or a phone becomes the username of a user who has no other name."""
        user = self._edit.user
        if user.upstream or user.username or user.verified_email:
            return
        if self._incoming.name is None:
            raise InvalidRequest("A user needs a username, an email or an upstream subject.")
        contacts.set_username(self._edit, self._incoming.name, chosen=True)

    def attributes(self) -> None:
        user = self._edit.user
        merged = dict(user.attributes)
        for name, value in self._incoming.attributes.items():
            if self._takes(f"attributes.{name}", merged.get(name), value):
                merged[name] = value
        self._edit.user = replace(user, attributes=accounts.checked_attributes(merged))

    def disabled(self) -> None:
        user, given = self._edit.user, self._incoming.disabled
        stored: bool | None = user.disabled
        if self._incoming.origin and given and not stored:
            stored = None  # a provider may have blocked the user since its last export
        if self._takes("disabled", stored, given):
            self._edit.user = replace(user, disabled=bool(given))

    def entities(self) -> None:
        for name, subject in self._subjects().items():
            old = self._edit.user.entities.get(name)
            if self._takes(f"{name} subject", old.subject if old else None, subject):
                self._bind(name, Entity(subject, old.vendor_id if old else None))
        for name, vendor_id in self._incoming.entity_ids.items():
            entity = self._edit.user.entities.get(name) or self._default_entity(name)
            if self._takes(f"{name} entity ID", entity.vendor_id, vendor_id):
                self._bind(name, Entity(entity.subject, vendor_id))

    def _subjects(self) -> dict[str, str]:
        """Those that were given, each also for the integrations that share it."""
        integrations, given = self._edit.service.config.integrations, self._incoming.subjects
        shared: dict[str, str] = {}
        for name in given.keys() & integrations.keys():
            shared |= dict.fromkeys(integrations[name].shares_subjects_with, given[name])
        return shared | dict(given)

    def _default_entity(self, name: str) -> Entity:
        service = self._edit.service
        subject = subjects.subject_of(service, self._edit.user, service.config.integration(name))
        return Entity(rebinding.checked_subject(subject, name))

    def _bind(self, name: str, entity: Entity) -> None:
        self._edit.user = self._edit.user.with_entity(name, entity)

    def _takes(self, what: str, stored: object, given: object) -> bool:
        """Whether the given value is to be stored. If it may not be, this notes the conflict."""
        if given is None or given == stored:
            return False
        if self._overwrite:
            return True
        if stored is not None:
            self.conflicts.append(f"has {what} {_shown(stored)}, not {_shown(given)}")
            return False
        if self._was_removed(what, given):
            removal = "has been enabled" if what == "disabled" else f"had their {what} removed"
            self.conflicts.append(removal)
            return False
        return True

    def _was_removed(self, what: str, given: object) -> bool:
        user = self._edit.user
        if what not in user.former_values:
            return what in user.withdrawn
        # A file may be older than several changes. The backend's new value is meant as new.
        return self._from_file or former_values.includes(user, what, given)


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
