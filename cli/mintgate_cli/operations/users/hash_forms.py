"""Reading other systems' password hashes, into the forms that `imported_hashes` checks.

Anyone can make the service compute a stored hash by guessing at its password, so the cost of each
is bounded here.
"""

import base64
import hashlib
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from mintgate.common.errors import InvalidRequest
from mintgate.signin.imported_hashes import MOST_MEMORY_KIB, PREFIX

_LONGEST = 512
_DAMAGED = "The password hash is damaged, or in a variant that is not supported."


@dataclass(frozen=True, kw_only=True)
class FirebaseScrypt:
    """One Firebase project's hash parameters, as its console shows them."""

    signer_key: str = field(repr=False)
    salt_separator: str
    rounds: int
    mem_cost: int

    def __post_init__(self) -> None:
        _bounded("scrypt rounds", self.rounds, 1, 8)
        _bounded("scrypt mem_cost", self.mem_cost, 1, 14)
        _bounded("signer key length in bytes", len(_decoded(self.signer_key)), 32, 128)

    def stored_form(self, password_hash: str, salt: str) -> str:
        """Firebase's hash is the signer key, encrypted by AES-CTR under scrypt of the password.

        The two together give the cipher's keystream. A digest of that is enough to check a
        password, so the project's key is never stored.
        """
        key, encrypted = _decoded(self.signer_key), _decoded(password_hash)
        if len(key) != len(encrypted):
            raise InvalidRequest("The password hash was not made with this Firebase signer key.")
        keystream = bytes(a ^ b for a, b in zip(key, encrypted, strict=True))
        salted = _decoded(salt) + _decoded(self.salt_separator)
        _bounded("salt length in bytes", len(salted), 1, _LONGEST)
        digest = hashlib.sha256(keystream[:32]).hexdigest()
        return f"{PREFIX}firebase${self.mem_cost}${self.rounds}${salted.hex()}${digest}"


def stored_form(text: str) -> str | None:
    """None if the scheme is unknown. A damaged or too costly hash is refused, and never quoted."""
    for start, rest, read in _FORMATS:
        if not re.match(start, text):
            continue
        _bounded("length", len(text), 1, _LONGEST)
        found = re.fullmatch(start + rest, text)
        if found is None or not text.isprintable():
            raise InvalidRequest(_DAMAGED)
        return PREFIX + read(*found.groups())
    return None


def means_no_password(text: str) -> bool:
    """Whether this is what Django writes, in place of a hash, for a user who has no password."""
    return re.fullmatch(r"!([A-Za-z0-9]{40})?", text) is not None


# Each reader takes its pattern's groups, and returns what follows PREFIX.


def _read_bcrypt(django_name: str | None, whole: str, cost: str) -> str:
    _bounded("bcrypt cost", int(cost), 4, 14)
    scheme = django_name or "bcrypt"
    return f"{scheme}${whole}"


def _read_argon2(kind_and_version: str, parameters: str, salt: str, derived: str) -> str:
    named = dict(each.split("=") for each in parameters.split(","))
    if named.keys() != {"m", "t", "p"}:
        raise InvalidRequest(_DAMAGED)
    memory, passes, lanes = int(named["m"]), int(named["t"]), int(named["p"])
    _bounded("Argon2 parallelism", lanes, 1, 16)
    _bounded("Argon2 memory in KiB", memory, 8 * lanes, MOST_MEMORY_KIB)
    _bounded("Argon2 passes", passes, 1, min(32, 4 * MOST_MEMORY_KIB // memory))
    _bounded("salt length in bytes", len(_decoded(salt)), 8, 128)
    _bounded("length in bytes", len(_decoded(derived)), 16, 128)
    # argon2-cffi reads the parameters only in this order, and base64 only without padding.
    ordered = f"m={memory},t={passes},p={lanes}"
    return f"argon2${kind_and_version}${ordered}${_unpadded(salt)}${_unpadded(derived)}"


def _read_phc_pbkdf2(digest: str | None, iterations: str, salt: str, derived: str) -> str:
    return _stored_pbkdf2(digest or "sha1", int(iterations), _decoded(salt), _decoded(derived))


def _read_django_pbkdf2(digest: str, iterations: str, salt: str, derived: str) -> str:
    return _stored_pbkdf2(digest, int(iterations), salt.encode(), _decoded(derived))


def _read_aspnet_v2(whole: str) -> str:
    """A zero byte, 16 bytes of salt, and 32 bytes of PBKDF2."""
    packed = _decoded(whole)
    return _stored_pbkdf2("sha1", 1000, packed[1:17], packed[17:])


def _read_aspnet_v3(header: str, rest: str) -> str:
    """The byte 1; the digest, the iterations and the salt's length; the salt; and PBKDF2."""
    packed = _decoded(header + rest)
    digest_number, iterations, salt_length = struct.unpack(">III", packed[1:13])
    _bounded("salt length in bytes", salt_length, 16, 128)
    digest = ("sha1", "sha256", "sha512")[digest_number]
    salt_end = 13 + salt_length
    return _stored_pbkdf2(digest, iterations, packed[13:salt_end], packed[salt_end:])


def _stored_pbkdf2(digest: str, iterations: int, salt: bytes, derived: bytes) -> str:
    _bounded("PBKDF2 iterations", iterations, 1, 2_000_000)
    _bounded("length in bytes", len(derived), 16, _LONGEST)
    # Each further block of output would cost all the iterations again, and the first is enough.
    block = derived[: hashlib.new(digest).digest_size]
    return f"pbkdf2${digest}${iterations}${salt.hex()}${block.hex()}"


def _read_django_scrypt(n: str, salt: str, r: str, p: str, derived: str) -> str:
    blocks, block_size, lanes = int(n), int(r), int(p)
    _bounded("scrypt block size", block_size, 2, 32)  # with 1, OpenSSL refuses a large work factor
    if blocks.bit_count() != 1:  # scrypt takes only a power of two
        raise InvalidRequest(_DAMAGED)
    memory = 128 * blocks * block_size // 1024
    _bounded("scrypt memory in KiB", memory, 1, MOST_MEMORY_KIB)
    _bounded("scrypt work factor", blocks, 2, 2**20)
    _bounded("scrypt parallelism", lanes, 1, min(16, 2 * MOST_MEMORY_KIB // memory))
    expected = _decoded(derived)
    _bounded("length in bytes", len(expected), 16, 128)
    return f"scrypt${blocks}${block_size}${lanes}${salt.encode().hex()}${expected.hex()}"


def _read_django_digest(digest: str, salt: str, expected_hex: str) -> str:
    if len(expected_hex) != 2 * hashlib.new(digest).digest_size:
        raise InvalidRequest(_DAMAGED)
    return f"digest${digest}${salt.encode().hex()}${expected_hex}"


def _read_supabase_scrypt(n: str, r: str, separator: str, key: str, salt: str, derived: str) -> str:
    project = FirebaseScrypt(
        signer_key=key, salt_separator=separator, rounds=int(r), mem_cost=int(n)
    )
    return project.stored_form(derived, salt).removeprefix(PREFIX)


# How each format starts, how it goes on, and what reads it. Text that starts as one does and goes
# on otherwise is a damaged hash.
_FORMATS: tuple[tuple[str, str, Callable[..., str]], ...] = (
    # Django puts its own name for the scheme before bcrypt and Argon2.
    (
        r"(?:(bcrypt|bcrypt_sha256)\$)?(?=\$2[aby]\$)",
        r"(\$2[aby]\$([0-9]{2})\$[./A-Za-z0-9]{21}[.Oeu][./A-Za-z0-9]{31})",
        _read_bcrypt,
    ),
    (
        r"(?:argon2)?(?=\$argon2)",
        r"(\$argon2(?:id|i|d)(?:\$v=(?:16|19))?)\$(\w=[0-9]+,\w=[0-9]+,\w=[0-9]+)\$(.+)\$(.+)",
        _read_argon2,
    ),
    # The PHC string format, which Auth0 uses, and Passlib's.
    (
        r"\$pbkdf2",
        r"(?:-(sha1|sha256|sha512))?\$(?:l=[0-9]+,)?(?:i=)?([0-9]+)(?:,l=[0-9]+)?\$(.+)\$(.+)",
        _read_phc_pbkdf2,
    ),
    (r"pbkdf2_", r"(sha1|sha256)\$([0-9]+)\$(.+)\$(.+)", _read_django_pbkdf2),
    (r"scrypt\$([0-9]+)\$", r"([^$]+)\$([0-9]+)\$([0-9]+)\$(.+)", _read_django_scrypt),
    (r"(md5|sha1)\$([^$]*)\$(?=[^$]*$)", r"([0-9a-f]+)", _read_django_digest),
    # ASP.NET Identity writes bare base64. Version 2 is known by its first byte and its exact
    # length, and version 3 by the bytes of its header that never vary.
    (r"(A[A-P][A-Za-z0-9+/]{63}[AQgw]==)$", r"", _read_aspnet_v2),
    (r"(AQAAAA[A-L][A-Za-z0-9+/]{5}AAAA)", r"([A-Za-z0-9+/]+)={0,2}", _read_aspnet_v3),
    # How Supabase keeps a hash that came from Firebase.
    (
        r"\$fbscrypt",
        r"\$v=1,n=([0-9]+),r=([0-9]+),p=1,ss=([^,]*),sk=(.+)\$(.+)\$(.+)",
        _read_supabase_scrypt,
    ),
)


def _bounded(what: str, value: int, least: int, most: int) -> None:
    if not least <= value <= most:
        raise InvalidRequest(f"A password hash's {what} must be {least} to {most}, not {value}.")


def _decoded(text: str) -> bytes:
    """Base64, padded or not, in the usual alphabet, the URL-safe one or Passlib's."""
    bare = text.rstrip("=").translate(str.maketrans("-_.", "+/+"))
    try:
        return base64.b64decode(bare + "=" * (-len(bare) % 4), validate=True)
    except ValueError:
        raise InvalidRequest(
            "The password hash, or one of its parameters, is not base64."
        ) from None


def _unpadded(text: str) -> str:
    """The same bytes, in the usual base64 alphabet and without padding."""
    return base64.b64encode(_decoded(text)).decode().rstrip("=")
