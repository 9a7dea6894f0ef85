"""Checking a password against another system's hash.

An import has bounded the hash's cost, and put it in one stored form, `imported$SCHEME$...`.
"""

import hashlib
import hmac

import argon2
import bcrypt
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

PREFIX = "imported$"
MOST_MEMORY_KIB = 256 * 1024  # a quarter of what the sign-in function has

_BCRYPT_BYTES = 72  # it ignores the rest of a password


def matches(stored: str, password: str) -> bool:
    """The password is taken as typed, since that is how the other system hashed it."""
    scheme, rest = stored.removeprefix(PREFIX).split("$", 1)
    typed = password.encode()
    if b"\0" in typed:  # bcrypt and PBKDF2 would take it for the empty password
        return False
    return _CHECKS[scheme](rest, typed)


def is_only_match(stored: str, password: str) -> bool:
    """Whether a password that matched must be the real one. Some hashes accept others too."""
    scheme, rest = stored.removeprefix(PREFIX).split("$", 1)
    length = len(password.encode())
    if scheme == "bcrypt":
        # Even at exactly 72 bytes, the real password may go on.
        return length < _BCRYPT_BYTES
    # PBKDF2 and scrypt use HMAC, which replaces a long password with its digest. So they accept
    # that digest too, and whatever has a digest's length might be one.
    if scheme == "pbkdf2":
        digest = rest.partition("$")[0]
        return length != hashlib.new(digest).digest_size
    if scheme in {"scrypt", "firebase"}:
        return length != hashlib.sha256().digest_size
    return True


def _matches_bcrypt(stored: str, typed: bytes) -> bool:
    return bcrypt.checkpw(typed[:_BCRYPT_BYTES], stored.encode())


def _matches_bcrypt_sha256(stored: str, typed: bytes) -> bool:
    return _matches_bcrypt(stored, hashlib.sha256(typed).hexdigest().encode())


def _matches_argon2(stored: str, typed: bytes) -> bool:
    try:
        return argon2.PasswordHasher().verify(stored, typed)
    except argon2.exceptions.VerificationError:
        return False


def _matches_pbkdf2(stored: str, typed: bytes) -> bool:
    digest, iterations, salt, expected_hex = stored.split("$")
    expected = bytes.fromhex(expected_hex)
    actual = hashlib.pbkdf2_hmac(digest, typed, bytes.fromhex(salt), int(iterations), len(expected))
    return hmac.compare_digest(actual, expected)


def _matches_scrypt(stored: str, typed: bytes) -> bool:
    n, r, p, salt, expected_hex = stored.split("$")
    expected = bytes.fromhex(expected_hex)
    actual = hashlib.scrypt(
        typed,
        salt=bytes.fromhex(salt),
        n=int(n),
        r=int(r),
        p=int(p),
        maxmem=(MOST_MEMORY_KIB + 1024) * 1024,  # a further MiB for OpenSSL's own buffers
        dklen=len(expected),
    )
    return hmac.compare_digest(actual, expected)


def _matches_firebase(stored: str, typed: bytes) -> bool:
    mem_cost, rounds, salt_hex, expected_hex = stored.split("$")
    salt = bytes.fromhex(salt_hex)
    key = hashlib.scrypt(typed, salt=salt, n=2 ** int(mem_cost), r=int(rounds), p=1, dklen=32)
    keystream = Cipher(algorithms.AES(key), modes.CTR(bytes(16))).encryptor().update(bytes(32))
    return hmac.compare_digest(hashlib.sha256(keystream).hexdigest(), expected_hex)


def _matches_digest(stored: str, typed: bytes) -> bool:
    digest, salt, expected_hex = stored.split("$")
    actual = hashlib.new(digest, bytes.fromhex(salt) + typed)
    return hmac.compare_digest(actual.hexdigest(), expected_hex)


# Each takes what follows the scheme in the stored form.
_CHECKS = {
    "bcrypt": _matches_bcrypt,
    "bcrypt_sha256": _matches_bcrypt_sha256,
    "argon2": _matches_argon2,
    "pbkdf2": _matches_pbkdf2,
    "scrypt": _matches_scrypt,
    "firebase": _matches_firebase,
    "digest": _matches_digest,
}
