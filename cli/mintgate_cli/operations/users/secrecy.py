"""Telling secrets by a column's name or by a value.

Attributes are shown to the user and can go into tokens, so no secret may become one.
"""

import re

from mintgate.common.errors import InvalidRequest
from mintgate_cli.operations.users import hash_forms
from mintgate_cli.operations.users.headers import squashed, words

_PASSWORD = "password|passwd|passphrase|passwort|kennwort|motdepasse|contrasena|wachtwoord"
_SECRET_PART = re.compile(
    f"{_PASSWORD}|passcode|contrase"
    "|secret(?!ar)|credential|apikey|privatekey|authkey|(recovery|backup)code|securityanswer"
    "|(access|refresh|auth|session|reset)token|(pw|pwd|pass)hash"
)
_SECRET_WORDS = frozenset(
    ("pass", "pw", "pwd", "pin", "hash", "salt", "token", "otp", "totp", "seed", "senha")
)
_PASSWORD_NAME = re.compile(
    f"(.*({_PASSWORD}|pwd)|(attributes|user|login|temp|initial)?(pass|pw|senha))"
    "(hash|digest|plain|text|plaintext|[0-9])?"
)
# A name such as `must_change_password` is a flag's.
_FLAG_WORDS = frozenset(("has", "is", "must", "needs", "force", "require", "requires", "change"))
_DIGEST_NAME = re.compile(f".*({_PASSWORD}|hash|pwd|credential).*|digest|crypt|md5|sha[0-9]*")

_SHORTEST_HASH = 20
# crypt's family, which Django's and Werkzeug's forms resemble; LDAP's and Spring's; and MySQL's.
_MARKED_HASH = re.compile(
    r"\$[\w./+=,-]*\$[\w./+-]{20}|^crypt\$\w*\$."
    r"|\{(s?sha|s?md5|[bs]?crypt|pbkdf2|argon2|pkcs5|noop)[\w.@-]*\}\S"
    r"|^\*[0-9A-F]{40}$",
    re.ASCII | re.IGNORECASE,
)
_BARE_DIGEST = re.compile(r"[\w+/.=:-]{22,}|[A-Za-z0-9./]{13}", re.ASCII)
# A member's name in JSON, or the type that Keycloak gives a credential.
_NAME_IN_JSON = re.compile(r'"type":\s*"(\w+)"|"([\w-]+)":')


def looks_secret(name: str) -> bool:
    return bool(_SECRET_PART.search(squashed(name)) or _SECRET_WORDS.intersection(words(name)))


def names_a_password(name: str) -> bool:
    """Whether a column holds passwords or their hashes, and not just something about them."""
    if not looks_secret(name) or _FLAG_WORDS.intersection(words(name)):
        return False
    return bool(_PASSWORD_NAME.fullmatch(squashed(name)))


def is_plain_password_name(name: str) -> bool:
    """As `password` is. `oldpassword` is not."""
    return bool(re.fullmatch(f"(user)?({_PASSWORD}|pwd|pass|pw|senha)", squashed(name)))


def holds_a_hash(text: str) -> bool:
    """Whether the text shows by itself that it is or contains a hash, of whatever scheme."""
    if _MARKED_HASH.search(text):
        return True
    if len(text) < _SHORTEST_HASH:
        return False
    try:
        return hash_forms.stored_form(text) is not None
    except InvalidRequest:  # damaged or too costly, but a hash
        return True


def is_bare_digest(name: str, text: str) -> bool:
    """Bare hex or base64 could be an ID, so it is a hash only if its column's name says so."""
    is_digest = _BARE_DIGEST.fullmatch(text) and not re.match(r"\d{4}-\d\d-\d\d", text)
    return bool(is_digest and _DIGEST_NAME.fullmatch(squashed(name)))


def nests_a_password(text: str) -> bool:
    """Whether this is JSON with a password or its hash somewhere inside."""
    return any(names_a_password(kind or name) for kind, name in _NAME_IN_JSON.findall(text))
