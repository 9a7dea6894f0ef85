"""Hashing what users remember, and the rules for a new password (NIST SP 800-63B-4)."""

import secrets
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from argon2 import PasswordHasher
from argon2.exceptions import VerifyMismatchError

from mintgate.common import limits
from mintgate.records.factors import Factor, Factors
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin import imported_hashes
from mintgate.signin.refusals import WeakPassword

_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)  # OWASP's Argon2id
_FEWEST_GUESSES = 10**6
_ESTIMATED_CHARACTERS = 64  # the estimate's cost grows steeply with length
# It also tries every reading of every look-alike symbol. With these rare ones, that takes seconds.
_FEWER_LOOKALIKES = str.maketrans("{[<|", "(((!")


def hashed(secret: str) -> str:
    return _HASHER.hash(_normalised(secret))


def matches(factor: Factor | None, secret: str) -> bool:
    """Costs one hash even with nothing to compare, so the time taken tells nothing.

    An imported hash adds its own time, which shows that the account exists.
    """
    if factor is None or _is_imported(factor):
        hashed(secrets.token_urlsafe())
        return factor is not None and imported_hashes.matches(factor.material, secret)
    try:
        return _HASHER.verify(factor.material, _normalised(secret))
    except VerifyMismatchError:
        return False


def new(service: Service, user: User, password: str) -> Factor:
    check(service, password, (user.username, user.email))
    return Factor(
        method="PASSWORD",
        id="password",
        created_at=service.clock.now(),
        material=hashed(password),
    )


def imported(service: Service, stored_form: str) -> Factor:
    """An imported password. Its strength cannot be checked, since only the hash is known."""
    return Factor(
        method="PASSWORD", id="password", created_at=service.clock.now(), material=stored_form
    )


def rehashed(factors: Factors, password: str) -> Factors:
    """With an imported hash replaced by our own. The password must have matched it.

    The imported hash stays if it could not tell this password from another. Otherwise a typing
    slip that it overlooked would become the password, and the real one would stop working.
    """
    factor = factors.one("PASSWORD")
    if factor is None or not _is_imported(factor):
        return factors
    if not imported_hashes.is_only_match(factor.material, password):
        return factors
    return factors.including(replace(factor, material=hashed(password)))


def check(service: Service, password: str, names: Iterable[str | None] = ()) -> None:
    """Length and guessability, and no rules of composition."""
    # Imported here: its word lists take long to load, and signing in does not need them.
    from zxcvbn import zxcvbn  # type: ignore[import-untyped]

    check_length(service, password)
    settings, password = service.config.signin, _normalised(password)
    context = [each for name in names if name for each in (name, name.partition("@")[0])]
    sample = password[:_ESTIMATED_CHARACTERS].translate(_FEWER_LOOKALIKES)
    estimate = zxcvbn(sample, [settings.display_name, *context])
    if estimate["guesses"] < _FEWEST_GUESSES:
        raise WeakPassword(
            "The password is too common, too regular or too like the user's name; "
            "a few unrelated words make a good one."
        )


def check_length(service: Service, password: str) -> None:
    shortest, longest = service.config.signin.password_min_length, limits.PASSWORD_CHARACTERS
    if not shortest <= len(_normalised(password)) <= longest:
        raise WeakPassword(f"The password must be {shortest} to {longest} characters long.")


def _is_imported(factor: Factor) -> bool:
    return factor.material.startswith(imported_hashes.PREFIX)


def _normalised(secret: str) -> str:
    return unicodedata.normalize("NFKC", secret)
