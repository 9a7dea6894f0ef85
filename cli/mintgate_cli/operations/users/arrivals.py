"""Checking a row, and making of it the user who is to be imported."""

import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mintgate.administration import rebinding, upstream_names
from mintgate.administration.incoming import IncomingUser
from mintgate.common import limits
from mintgate.common.errors import InvalidRequest
from mintgate.config import Config
from mintgate.identity import accounts
from mintgate.records.users import UpstreamIdentity
from mintgate_cli.operations.users import flags, hash_forms, identities, kept_ids, phones
from mintgate_cli.operations.users.columns import Kind
from mintgate_cli.operations.users.options import Options
from mintgate_cli.operations.users.providers.provider import Provider
from mintgate_cli.operations.users.rows import Row, Warn

_PLACEHOLDERS = ("null", "\\n", "n/a", "nan", "none", "undefined", "-")
_TOTALS = re.compile(r"(grand |sub)?totals?:?|sum|summe|gesamt", re.IGNORECASE)

Fields = Mapping[str, str]


@dataclass(frozen=True)
class Arrival:
    stated: IncomingUser
    """The user as the row describes them."""
    kept_subjects: Mapping[str, str]
    """The provider's ID, at each integration where it should be the subject."""
    from_provider: bool
    had_second_factor: bool

    @property
    def with_kept_subjects(self) -> IncomingUser:
        return replace(self.stated, subjects={**self.stated.subjects, **self.kept_subjects})


class RowChecker:
    """Checks the rows of one file."""

    def __init__(
        self, config: Config, options: Options, provider: Provider | None, warn: Warn
    ) -> None:
        self._config = config
        self._options = options
        self._provider = provider
        self._warn = warn
        self._keeping_ids = kept_ids.integrations(config, provider, options.keep_id_at)

    def arrival(self, row: Row) -> Arrival:
        fields = row.fields()
        if not _is_exported(fields):
            _refuse_false_ids(row, self._config)
            _refuse_totals(fields)
        user = self._user(row, fields)
        kept_subjects = self._kept_subjects(user, fields.get("provider_id"))
        self._check_entity_ids(user, kept_subjects)
        return Arrival(
            stated=user,
            kept_subjects=kept_subjects,
            from_provider=self._provider is not None,
            had_second_factor=fields.get("second_factor") == "true",
        )

    def _user(self, row: Row, fields: Fields) -> IncomingUser:
        upstream = self._upstream(fields)
        username = fields.get("username")
        subjects = row.filled(Kind.SUBJECT)
        entity_ids = row.filled(Kind.ENTITY_ID)
        return IncomingUser(
            id=_user_id(fields.get("mintgate_id")),
            origin=self._origin(fields),
            created_at=_created_at(fields.get("mintgate_created_at")),
            username=accounts.checked_username(username) if username else None,
            username_chosen=self._username_chosen(fields),
            email=self._email(fields, upstream),
            email_verified=flags.verified(fields, "email_verified"),
            phone=self._phone(fields),
            disabled=flags.disabled(fields),
            upstream=upstream,
            identities=identities.read(self._config, fields.get("mintgate_identities"), upstream),
            attributes=self._attributes(row, fields, upstream),
            subjects={name: rebinding.checked_subject(subjects[name], name) for name in subjects},
            entity_ids={
                name: rebinding.checked_entity_id(entity_ids[name], name) for name in entity_ids
            },
            password_hash=None if upstream else self._password_hash(fields),
        )

    def _upstream(self, fields: Fields) -> UpstreamIdentity | None:
        name = fields.get("upstream") or self._options.upstream
        subject = fields.get("upstream_subject")
        if not name:
            if subject:
                raise InvalidRequest(
                    "The subject has no upstream; add that column, or pass --upstream."
                )
            return None
        subject = subject or fields.get("provider_id")
        if not subject:
            # Otherwise they would become an in-app user, who can sign in by a code alone.
            raise InvalidRequest(f"The row is for the upstream {name}, but has no subject.")
        upstream = upstream_names.upstream_named(self._config, name)
        return upstream_names.identity_at(upstream, subject)

    def _origin(self, fields: Fields) -> str | None:
        provider_id = fields.get("provider_id")
        if self._provider and self._provider.has_unique_ids and provider_id:
            return f"{self._provider.name}:{provider_id}"
        return None

    def _username_chosen(self, fields: Fields) -> bool | None:
        """The operator vouches for the names in their own file. A provider's users pick theirs."""
        if not _is_exported(fields):
            return self._provider is not None and not self._options.trust_usernames
        recorded = fields.get("mintgate_username_chosen")
        return flags.read("mintgate_username_chosen", recorded) if recorded else None

    def _email(self, fields: Fields, upstream: UpstreamIdentity | None) -> str | None:
        email = fields.get("email")
        if not email:
            return None
        if fields.get("password_hash") and "email_verified" not in fields:
            self._warn("The file has no email_verified column, so every email counts as verified.")
        is_storable = len(email) <= limits.ID_CHARACTERS and email.isprintable()
        if upstream and _is_exported(fields) and is_storable:
            return email  # it was stored as the upstream's token gave it, address or not
        return accounts.checked_email(email)

    def _phone(self, fields: Fields) -> str | None:
        phone = fields.get("phone")
        if not phone:
            return None
        if flags.verified(fields, "phone_verified") is False:
            self._warn(
                "Unverified phone numbers are left out, since sign-in codes go to a user's phone."
            )
            return None
        return phones.checked(phone, self._options.phone_country)

    def _attributes(
        self, row: Row, fields: Fields, upstream: UpstreamIdentity | None
    ) -> dict[str, str]:
        attributes = row.filled(Kind.ATTRIBUTE)
        provider_id = fields.get("provider_id")
        if self._provider and provider_id and not upstream:
            attributes.setdefault(self._provider.id_attribute, provider_id)
        return accounts.checked_attributes(attributes)

    def _password_hash(self, fields: Fields) -> str | None:
        text = fields.get("password_hash", "")
        if flags.is_absent(text) or hash_forms.means_no_password(text):
            return None
        if fields.get("password_expired") == "true":
            self._warn("Passwords that had to be changed at the next sign-in are left out.")
            return None
        if fields.get("firebase_salt"):
            return self._firebase_hash(text, fields["firebase_salt"])
        stored_form = hash_forms.stored_form(text)
        if stored_form is None:
            self._warn("Passwords that are not hashes of a supported kind are left out.")
        return stored_form

    def _firebase_hash(self, text: str, salt: str) -> str | None:
        if self._options.scrypt is None:
            self._warn(
                "Passwords are left out; to bring them, run this again with --firebase-hash-config."
            )
            return None
        return self._options.scrypt.stored_form(text, salt)

    def _kept_subjects(self, user: IncomingUser, provider_id: str | None) -> dict[str, str]:
        if not provider_id:
            return {}
        unstated = [name for name in self._keeping_ids if name not in user.subjects]
        return {name: rebinding.checked_subject(provider_id, name) for name in unstated}

    def _check_entity_ids(self, user: IncomingUser, kept_subjects: Mapping[str, str]) -> None:
        signs_in_app = any(client.signin.methods for client in self._config.clients.values())
        if user.entity_ids and not (user.upstream or signs_in_app or user.id):
            self._warn(
                "Some rows have an entity ID but no upstream subject, and in-app sign-in is off; "
                "whoever signs in upstream will be another user, and be registered again."
            )
        for name in user.entity_ids.keys() - user.subjects.keys() - kept_subjects.keys():
            if name not in self._config.integrations:
                raise InvalidRequest(f"The {name} entity ID needs its subject beside it.")
            if self._config.integrations[name].subject == "id" and not user.id:
                self._warn(
                    f"Some rows have a {name} entity ID but no {name}_partner_entity_id, so their "
                    "tokens will carry Mintgate's user ID, not the one that they were registered "
                    "with."
                )


def _is_exported(fields: Fields) -> bool:
    """Whether `mintgate users export` wrote the row."""
    return bool(fields.get("mintgate_id"))


def _refuse_false_ids(row: Row, config: Config) -> None:
    """A subject stays for good, so what a database or pandas made of one must not get in."""
    sources = {each.subject for each in config.integrations.values()}
    for column, text in row.values.items():
        if column.kind is Kind.FIELD and column.name not in ("upstream_subject", "provider_id"):
            continue
        if column.kind is Kind.ATTRIBUTE and f"attributes.{column.name}" not in sources:
            continue
        if text.lower() in _PLACEHOLDERS:
            raise InvalidRequest(f"{text} is not an ID; where there is none, leave the cell empty.")
        if re.fullmatch(r"\d+[.,]00?|[1-9]\d{0,2}(,\d{3})+(\.00?)?", text):
            raise InvalidRequest(
                f"In {column.name}, {text} is an ID written as a decimal; export it again as text."
            )


def _refuse_totals(fields: Fields) -> None:
    """A spreadsheet's row of totals has its label where a username would be, and no other field."""
    filled = [name for name, text in fields.items() if text]
    if filled == ["username"] and _TOTALS.fullmatch(fields["username"]):
        raise InvalidRequest(
            "This looks like a row of totals; remove it, or use `mintgate users add` for this name."
        )


def _user_id(text: str | None) -> str | None:
    try:
        return str(uuid.UUID(text)) if text else None
    except ValueError:
        raise InvalidRequest("mintgate_id must be a UUID, as export writes it.") from None


def _created_at(text: str | None) -> int | None:
    if text and not re.fullmatch("[0-9]{1,11}", text):
        raise InvalidRequest("mintgate_created_at must be seconds since 1970, as export writes it.")
    return int(text) if text else None
