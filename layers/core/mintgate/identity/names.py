"""The names that find a user: their username and their verified email.

One name can have several spellings. iOS curls the apostrophe in o'neil, and an international domain
can be written in Unicode or in Punycode. A user claims every spelling of their names, so nobody
else can take one. Older records claim only the spelling that was stored, so a search tries them
all, and the one that was typed comes first.
"""

from contextlib import suppress

import idna

from mintgate.identity import typed
from mintgate.records.users import NameClaim, User, fold
from mintgate.service import Service


def claims(user: User) -> dict[NameClaim, str]:
    """Each claim, with its name. Upstream users may share an email, so theirs is not claimed."""
    names = [user.username, user.sign_in_email]
    return {
        NameClaim.of(each, user.id): name
        for name in filter(None, names)
        for each in spellings(name)
    }


def holder(service: Service, name: str) -> str | None:
    """The ID of the user who has this name. The same reads are made whether or not there is one."""
    found = [service.store.get(NameClaim.at(each)) for each in spellings(name)]
    return next((claim.user_id for claim in found if claim), None)


def spellings(name: str) -> list[str]:
    """Each is folded, and the first is the name as it was given."""
    local, domains = _parts(name)
    others = (each + domain for each in (local, local.replace("'", "\u2019")) for domain in domains)
    return list(dict.fromkeys([fold(name), *others]))


def is_spelling(name: str, *, of: str) -> bool:
    return set(spellings(name)) <= set(spellings(of))


def is_same(name: str | None, stored: str | None) -> bool:
    """Whether a name that was given is the stored one, however it is spelt."""
    if not (name and stored):
        return False
    return fold(stored) in spellings(name) and _domain(name) == _domain(stored)


def canonical(name: str) -> str:
    """The same text for every spelling of a name."""
    local, domains = _parts(name)
    return local + fold(_converted(domains[0], to_unicode=True))


def plain_email(email: str) -> str:
    """The address that was meant, with its domain in Punycode. The rest keeps its case."""
    local, at, domain = typed.visible(email).strip().rpartition("@")
    return typed.plain(local) + _converted(at + domain)


def deliverable(email: str) -> str:
    """A stored address, with its domain in Punycode, which is the only form that SES takes."""
    local, at, domain = email.rpartition("@")
    return local + _converted(at + domain)


def _domain(name: str) -> str:
    """In Punycode, which tells straße.example from strasse.example. Empty if there is none."""
    return fold(plain_email(name)).rpartition("@")[2] if "@" in fold(name) else ""


def _parts(name: str) -> tuple[str, list[str]]:
    """The part before any domain, and each way to write the domain with its @."""
    if "@" not in fold(name):
        return fold(typed.plain(name)), [""]
    local, at, domain = fold(plain_email(name)).rpartition("@")
    in_ascii = at + domain
    in_unicode = _converted(in_ascii, to_unicode=True)
    # Folding turns straße.example into strasse.example, which is someone else's domain.
    return local, [in_ascii, in_unicode] if fold(in_unicode) == in_unicode else [in_ascii]


def _converted(at_domain: str, *, to_unicode: bool = False) -> str:
    """By UTS 46, as browsers do. What is not a valid domain stays as it is."""
    if at_domain.startswith("@") and (to_unicode or not at_domain.isascii()):
        with suppress(UnicodeError):
            in_ascii = idna.encode(at_domain[1:], uts46=True).decode()
            return "@" + (idna.decode(in_ascii) if to_unicode else in_ascii)
    return at_domain
