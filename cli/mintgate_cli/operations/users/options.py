"""The flags of `mintgate users import` that bear on its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mintgate_cli.operations.users.hash_forms import FirebaseScrypt


@dataclass(frozen=True, kw_only=True)
class Options:
    dry_run: bool
    overwrite: bool
    as_new: bool
    upstream: str | None
    renamed: Mapping[str, str]
    trust_usernames: bool
    reset_unverified: bool
    scrypt: FirebaseScrypt | None
    phone_country: str | None
    keep_id_at: Sequence[str]
