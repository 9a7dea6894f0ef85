"""The clients, the accounts, and the moves that a thief or an owner can make."""

from typing import NamedTuple

from harness.signin_app import ORIGIN, TWO

API = "https://api.example.com"
REFUSED, ONE_FACTOR, TWO_FACTORS, CHANGED = "refused", "one factor", "two factors", "changed"
HOME, OFFICE = "203.0.113.7", "192.0.2.7"

# What someone can use -> the method that proves it. The key has no PIN, and the passkey has one.
METHOD_OF = {
    "mailbox": "OTP",
    "link": "MAGICLINK",
    "phone": "OTP",
    "password": "PASSWORD",
    "app": "TOKEN",
    "key": "PASSKEY",
    "passkey": "PASSKEY",
    "answers": "KBA",
    "second passkey": "PASSKEY",
    "codes": "RECOVERY_CODE",
    "temporary code": "TEMP_ACCESS_CODE",
}
PASSKEYS = ("key", "passkey", "second passkey")
# An account that is given one of these came from a file which says that its email is unverified.
IMPORTS = {"imported": [], "imported-with-reset": ["--reset-unverified"]}
THIEVES = {
    "mailbox": {"mailbox"},
    "phone": {"phone", "app"},
    "password": {"password"},
    "key": {"key"},
    "codes": {"codes"},
}


class RefusedError(Exception):
    def __init__(self, demand=None):
        self.demand = demand
        """The description, if the refusal was insufficient_user_authentication."""


def need(condition):
    if not condition:
        raise RefusedError


class Move(NamedTuple):
    verb: str
    thing: str = ""
    after_password: bool = False
    pin: bool = False
    """The key has been given a PIN since it was enrolled."""
    client: str = "mobile"

    def __repr__(self):
        words = [self.verb, "password +" * self.after_password, self.thing, "with a PIN" * self.pin]
        return " ".join(filter(None, [*words, f"at {self.client}" * (self.client != "mobile")]))


def sign_in(thing, **how):
    return Move("sign in by", thing, **how)


def enrol(thing):
    return Move("enrol", thing)


def discard(thing):
    """Remove this one thing, where "remove" takes the whole method."""
    return Move("discard", thing)


SET_PASSWORD, RESET = Move("set password"), Move("reset")
CHANGE_EMAIL, DELETE = Move("change email"), Move("delete the account")
WAIT = Move("wait ten minutes")
RECOVERY_MOVES = (enrol("codes"), Move("remove", "RECOVERY_CODE"), discard("phone"))
CHANGES = [
    SET_PASSWORD,
    CHANGE_EMAIL,
    *map(enrol, ["app", "key", "passkey", "answers", "mailbox", "phone", "new phone"]),
    *RECOVERY_MOVES,
    *(Move("remove", each) for each in ["KBA", "MAGICLINK", "OTP", "PASSKEY", "PASSWORD", "TOKEN"]),
    Move("turn on", "OTP"),
    Move("turn on", "MAGICLINK"),
]


def sign_ins(holds, clients):
    return [
        sign_in(thing, after_password=after_password, pin=pin, client=client)
        for client in clients
        for thing in sorted(holds) + ["link"] * ("mailbox" in holds)
        for after_password in {False, "password" in holds and thing != "password"}
        for pin in {False, thing == "key"}
    ]


def changes(holds):
    """Those that someone with a session has the means to try."""
    unable = {enrol("mailbox"), enrol("phone")} - set(map(enrol, holds))
    return [each for each in CHANGES if each not in unable]


def new_number(current, holds):
    """A number of the player's own, which is never the one that someone else holds."""
    first, second = "+447700900999", "+447700900998"
    return second if current == first and "phone" not in holds else first


def network_of(client):
    return OFFICE if client == "staff" else HOME


def held_after(move, holds):
    if move == DELETE:
        return frozenset()
    if move.verb == "sign in by":
        return holds - {move.thing} if move.thing == "temporary code" else holds
    if move == CHANGE_EMAIL:  # to an address of their own
        return holds | {"mailbox"}
    if move in (SET_PASSWORD, RESET):
        return holds | {"password"}
    return holds | {move.thing.removeprefix("new ")} if move.verb == "enrol" else holds


def stack(*, demanded=False, **clients):
    usual = {"origins": [ORIGIN], "audiences": [API], "include_issuer_audience": True}
    unset = dict.fromkeys(["second_factors", "require_second_factor", "allowed_networks"])
    return {
        "signin": {"sms_countries": ["+44"], "messages_per_hour": 1000, "lockout_threshold": 100},
        "integrations": {"ims": {"require_two_factors": demanded}},
        "clients": {"lax": None, "staff": None}
        | {name: usual | unset | each for name, each in clients.items()},
    }


ALL = {"signin_methods": ["PASSWORD", TWO, "OTP", "TOKEN", "PASSKEY"]}
_ALWAYS = ALL | {"require_second_factor": "always"}
PASSWORDS = {"signin_methods": ["PASSWORD"]}
CODES = {"signin_methods": ["OTP", "MAGICLINK"]}
NO_PASSWORDS = {"signin_methods": ["OTP", "PASSKEY"]}
STAFF = {
    "signin_methods": [TWO],
    "require_second_factor": "always",
    "allowed_networks": [f"{OFFICE}/32"],
}
STACKS = {
    "nothing demanded": stack(mobile=ALL),
    "an integration demands": stack(mobile=ALL, demanded=True),
    "the client demands": stack(mobile=_ALWAYS),
    "one client of two demands": stack(mobile=_ALWAYS, lax=ALL),
    "one step only": stack(
        mobile={"signin_methods": ["PASSWORD", "OTP", "PASSKEY"]}, demanded=True
    ),
    "no codes": stack(
        mobile={"signin_methods": ["PASSWORD", TWO], "second_factors": ["TOKEN", "PASSKEY"]},
        demanded=True,
    ),
    "passwords, and staff": stack(mobile=PASSWORDS, staff=STAFF),
    "codes, and staff": stack(mobile=CODES, staff=STAFF),
    "codes and passkeys": stack(mobile=NO_PASSWORDS),
}


class Account(NamedTuple):
    given: str
    """What an operator made it with."""
    history: tuple[Move, ...] = ()
    """What its owner has done since, while nothing was demanded."""
    roots: str = ""
    """The separate things that it has ever rested on, if not just those given."""


_BY_MAIL, _BY_PASSWORD = sign_in("mailbox"), sign_in("password")
_BY_BOTH = sign_in("mailbox", after_password=True)
_FULL = "password mailbox phone"
ACCOUNTS = {
    **{
        given: Account(given)
        for given in ["mailbox", "phone", "password", "mailbox phone", "password mailbox"]
    },
    "password phone": Account("password phone"),
    _FULL: Account(_FULL),
    "mailbox, then a password": Account("mailbox", (_BY_MAIL, SET_PASSWORD)),
    "mailbox, then a key": Account("mailbox", (_BY_MAIL, enrol("key")), "mailbox key"),
    "mailbox, then an app": Account("mailbox", (_BY_MAIL, enrol("app")), "mailbox phone"),
    "both contacts, then a password": Account("mailbox phone", (_BY_MAIL, SET_PASSWORD)),
    "a reset password": Account("password mailbox", (RESET,)),
    "codes turned off": Account(
        _FULL, (_BY_BOTH, Move("remove", "OTP"), Move("remove", "MAGICLINK"))
    ),
    "an app that the password enrolled": Account("password mailbox", (_BY_PASSWORD, enrol("app"))),
    "an app": Account("password mailbox", (_BY_BOTH, enrol("app")), _FULL),
    "a key": Account("password mailbox", (_BY_BOTH, enrol("key")), "password mailbox key"),
    "a passkey": Account("password mailbox", (_BY_BOTH, enrol("passkey")), "password mailbox pin"),
    "an enrolled phone": Account(_FULL, (_BY_BOTH, enrol("phone"))),
    "answers": Account("password mailbox", (_BY_BOTH, enrol("answers"))),
    "mailbox, then a number": Account("mailbox", (_BY_MAIL, enrol("new phone")), "mailbox phone"),
    "both contacts, then another number": Account("mailbox phone", (_BY_MAIL, enrol("new phone"))),
    "mailbox, then codes": Account("mailbox", (_BY_MAIL, enrol("codes"))),
    "phone, then codes": Account("phone", (sign_in("phone"), enrol("codes"))),
    "password, then codes": Account("password", (_BY_PASSWORD, enrol("codes"))),
    "codes that the password made": Account("password mailbox", (_BY_PASSWORD, enrol("codes"))),
    "an import": Account("password mailbox imported", roots="password"),
    "an import that may be reset": Account(f"{_FULL} imported-with-reset", roots=_FULL),
    "codes and an app": Account(
        "password mailbox", (_BY_BOTH, enrol("codes"), enrol("app")), _FULL
    ),
}


def has_second_root(account, stack_name, thief):
    """A contact that no client can prove is not a root, though a mailbox can always reset.

    Nor are recovery codes, so whoever steals them always lacks the account's first root.
    """
    roots = set((ACCOUNTS[account].roots or ACCOUNTS[account].given).split())
    unprovable = {"mailbox", "phone"} if stack_name == "no codes" else set()
    if account in ("an app", "mailbox, then an app", "codes and an app"):
        unprovable -= {"phone"}
    return bool(roots - unprovable - {thief})
