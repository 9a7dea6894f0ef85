"""What a column's header means, and the header that export gives each meaning."""

import re
from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import NamedTuple

from mintgate.common.toml_section import NAME
from mintgate.config import Config
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import cells, second_factors, secrecy
from mintgate_cli.operations.users.headers import plain, squashed, words


class Kind(Enum):
    FIELD = auto()
    ATTRIBUTE = auto()
    SUBJECT = auto()
    ENTITY_ID = auto()


class Column(NamedTuple):
    kind: Kind
    name: str
    """Of the field, the attribute or the integration."""


def field(name: str) -> Column:
    return Column(Kind.FIELD, name)


# Each field, and its other names.
_FIELDS = {
    "mintgate_id": (),
    "mintgate_created_at": (),
    "mintgate_username_chosen": (),
    "mintgate_identities": (),
    "username": ("cognito:username",),
    "email": ("email_address", "mail"),
    "email_verified": (
        "is_email_verified",
        "email_confirmed",
        "verified",
        "is_verified",
        "confirmed_at",
    ),
    "phone": ("phone_number",),
    "phone_verified": ("phone_number_verified", "phone_number_confirmed"),
    "disabled": ("is_disabled",),
    "enabled": ("is_enabled",),
    "upstream": ("upstream_name",),
    "upstream_subject": ("upstream_sub", "subject", "sub"),
    "password_hash": ("encrypted_password", "password_digest", "hashed_password"),
}
IDENTIFYING = frozenset(map(field, ("mintgate_id", "username", "email", "upstream_subject")))
VERIFYING = frozenset(map(field, ("email_verified", "phone_verified")))
PASSWORD_HASH = field("password_hash")
ADMINISTERED = "\udc00"
"""Goes before a name from inside a provider's metadata, which is an attribute whatever it says.

No file can hold it, since it is a lone surrogate.
"""

_EXPLICIT_ATTRIBUTE = re.compile(rf"attributes\.({NAME.pattern})", re.IGNORECASE | re.ASCII)
_EXPLICIT_ENTITY = re.compile(rf"entities\.({NAME.pattern})\.(subject|entity_id)")
_MOST_ASKED = 20
_MAY_RESTRICT = re.compile(
    r"\b(is|account|user)?(un|in|de|dis)?(block(ed)?|ban(ned)?|lock(ed)?(out)?|suspen\w+|active"
    r"|activated|(en|dis)abled|status|deleted|archived|terminated|revoked|frozen|approved)\b"
    r"|(account|user) ?state|verif|confirm|validated"
)


class Ambiguous(Failure):
    """A header that could mean two things."""


class Columns:
    def __init__(
        self,
        config: Config,
        renamed: Mapping[str, str] | None = None,
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._warn = warn
        self._renamed = {squashed(old): new for old, new in (renamed or {}).items()}
        self._unused_renames = {squashed(old): old for old in renamed or {}}
        self._unclear: dict[str, None] = {}
        self._known: dict[str, set[Column]] = {}
        self._learn(config)
        for header, name in (renamed or {}).items():
            if name and secrecy.names_a_password(header) and not self.is_password_hash(header):
                raise Failure(
                    f"The column {header} holds passwords, so it cannot become {name}. Pass "
                    f'--column "{header}=password_hash", or --column "{header}=" to leave it out.'
                )

    def renamed(self, header: str) -> str | None:
        """What --column says of this header, if anything."""
        self._unused_renames.pop(squashed(header), None)
        return self._renamed.get(squashed(header))

    def read_as_password_hash(self, header: str) -> None:
        self._renamed[squashed(header)] = PASSWORD_HASH.name

    def is_password_hash(self, header: str) -> bool:
        return PASSWORD_HASH in self._meanings_of(header)

    def identifies(self, header: str) -> bool:
        return bool(self._meanings_of(header) & IDENTIFYING)

    def meaning(self, header: str, own_export: bool = False) -> Column | None:
        """None for a column that is left out."""
        is_metadata = header.startswith(ADMINISTERED)
        header = cells.trimmed(header.lstrip(ADMINISTERED))
        renamed = self.renamed(header)
        if renamed is not None:
            return self._meaning_given(header, renamed)
        column = self._recognised(header)
        if column and column.kind is Kind.ATTRIBUTE:
            # Export writes an attribute of any name. Elsewhere, a password is never one.
            is_password = not own_export and secrecy.names_a_password(header)
            return None if is_password and self.withheld(header) else column
        if column and not is_metadata:
            return column
        if not header or second_factors.is_flag(header) or self.withheld(header):
            return None
        if not own_export and _MAY_RESTRICT.search(" ".join(words(header))):
            self._unclear[header] = None
            return None
        return self._attribute(header, header)

    def withheld(self, name: str) -> bool:
        """Whether the name looks secret. If it does, warn that its column is left out."""
        if secrecy.names_a_password(name):
            self._warn(
                f"The column {name} is left out, and a password in plain text is never stored. "
                f'If it has the hashes to sign in with, pass --column "{name}=password_hash".'
            )
        elif secrecy.looks_secret(name):
            self._warn(
                f"The column {name} looks secret and is left out; "
                f'if it is not, pass --column "{name}=attributes.NAME".'
            )
        return secrecy.looks_secret(name)

    def check(self) -> None:
        """Once every header has been seen, stop if any needs a decision from the operator."""
        for header in self._unused_renames.values():
            raise Failure(f"--column names {header}, but the file has no such column.")
        unclear = list(self._unclear)[:_MOST_ASKED]
        if unclear:
            name = unclear[0]
            raise Failure(
                f"Does {' or '.join(unclear)} say who is locked out or unverified? Nothing was "
                f'imported. Answer for each with --column "{name}=MEANING", where MEANING is '
                "disabled, enabled, email_verified or phone_verified; attributes.NAME keeps it as "
                "an attribute, and nothing after the = leaves it out."
            )

    def header(self, column: Column) -> str:
        """The short name if import would read it back as this column, else the explicit one."""
        if column.kind is Kind.FIELD:
            return column.name
        if column.kind is Kind.ATTRIBUTE:
            short, explicit = column.name, f"attributes.{column.name}"
        else:
            part = column.kind.name.lower()
            short, explicit = f"{column.name}_{part}", f"entities.{column.name}.{part}"
        try:
            return short if self.meaning(short) == column else explicit
        except Ambiguous:
            return explicit

    def _meanings_of(self, header: str) -> set[Column]:
        name = self._renamed.get(squashed(header), header)
        return self._known.get(squashed(name), set())

    def _meaning_given(self, header: str, name: str) -> Column | None:
        """The meaning of a column that --column has renamed."""
        column = self._recognised(name)
        if column or not name or self.withheld(name):
            return column
        return self._attribute(header, name)

    def _attribute(self, header: str, name: str) -> Column:
        attribute = re.sub(r"[\W_]+", "_", plain(name)).strip("_")
        if not NAME.fullmatch(attribute):
            raise Failure(
                f"The column {header} cannot be an attribute, named in up to 64 ASCII letters, "
                f'digits and _; pass --column "{header}=NAME", or with no NAME to leave it out.'
            )
        if re.search("(entityid|subject)$", squashed(name)):
            self._warn(f"The column {header} names no integration, so it becomes an attribute.")
        return Column(Kind.ATTRIBUTE, attribute)

    def _recognised(self, name: str) -> Column | None:
        attribute = _EXPLICIT_ATTRIBUTE.fullmatch(name)
        if attribute:
            return Column(Kind.ATTRIBUTE, attribute[1])
        entity = _EXPLICIT_ENTITY.fullmatch(name)
        if entity:
            return Column(Kind[entity[2].upper()], entity[1])
        meanings = self._known.get(squashed(name), set())
        if len(meanings) > 1:
            choices = " or ".join(sorted(each.name for each in meanings))
            raise Ambiguous(f"The column {name} could be for {choices}; rename it with --column.")
        return next(iter(meanings), None)

    def _learn(self, config: Config) -> None:
        """Each group of names overrides those before it."""
        integrations = config.integrations.values()
        sources = [each.subject.partition(".")[2] for each in integrations]
        mapped = [name for each in config.upstreams.values() for name in each.attributes]
        attributes = [(name, Column(Kind.ATTRIBUTE, name)) for name in [*sources, *mapped] if name]

        any_rezolve, by_name = [], []
        for each in integrations:
            subject = entity_id = Column(Kind.SUBJECT, each.name)
            if each.registers_users:
                entity_id = Column(Kind.ENTITY_ID, each.name)
                for prefix in ("", "rezolve_"):
                    any_rezolve.append((f"{prefix}entity_id", entity_id))
                    any_rezolve.append((f"{prefix}partner_entity_id", subject))
                any_rezolve.append(("rezolve_id", entity_id))
                by_name.append((f"{each.name}_partner_entity_id", subject))
            by_name += [(f"{each.name}_subject", subject), (f"{each.name}_entity_id", entity_id)]

        fields = [(alias, field(name)) for name, more in _FIELDS.items() for alias in (name, *more)]
        for group in (attributes, any_rezolve, by_name, fields):
            meanings: dict[str, set[Column]] = {}
            for name, column in group:
                meanings.setdefault(squashed(name), set()).add(column)
            self._known |= meanings
