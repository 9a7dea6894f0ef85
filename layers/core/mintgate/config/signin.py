"""The settings of in-app sign-in: each client's rules, and the `[signin]` table."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from mintgate.common import digests
from mintgate.common.toml_section import Section
from mintgate.config.hosted import PageSettings
from mintgate.config.texts import Texts, read_translations
from mintgate.integrations.integration import Integration

TWO_STEPS = "PASSWORD_AND_SECONDFACTOR"
SECOND_FACTORS = (  # in the order offered, since Entrust's SDK takes the first
    "FIDO",
    "PASSKEY",
    "TOKEN",
    "TOKENPUSH",
    "SMARTCREDENTIALPUSH",
    "FACE",
    "OTP",
    "MAGICLINK",
    "GRID",
    "KBA",
    "TEMP_ACCESS_CODE",
)
_ALWAYS_ON = "RECOVERY_CODE"
METHODS = ("PASSWORD", TWO_STEPS, *SECOND_FACTORS, _ALWAYS_ON)
WEAK_METHODS = ("GRID", "KBA")
TWO_FACTOR_METHODS = (TWO_STEPS, "FIDO", "PASSKEY", "FACE")

QUESTIONS_ASKED = 3
_QUESTIONS = (
    "What did you call your favourite childhood toy?",
    "Where did you go on your first journey alone?",
    "What was the first dish you learnt to cook?",
    "Which book have you read most often?",
    "What was the first concert you went to?",
    "What did you want to be when you were ten?",
)

_ANDROID = "android:apk-key-hash:"

Network = ipaddress.IPv4Network | ipaddress.IPv6Network


@dataclass(frozen=True, kw_only=True)
class SigninPolicy:
    """One client's rules, from its `[clients.*]` table."""

    methods: tuple[str, ...]
    """What a sign-in may begin with."""
    second_factors: tuple[str, ...]
    require_second_factor: str
    require_number_matching: bool
    allowed_networks: tuple[Network, ...]
    denied_networks: tuple[Network, ...]
    passkey_app_origins: tuple[str, ...]
    allow_signup: bool

    @classmethod
    def read(cls, client: Section) -> SigninPolicy:
        listed = _listed_methods(client, "signin_methods", (), METHODS)
        weak_too = client.flag("allow_weak_first_factors")
        methods = tuple(each for each in listed if weak_too or each not in WEAK_METHODS)
        second_factors = _listed_methods(client, "second_factors", SECOND_FACTORS, SECOND_FACTORS)
        if TWO_STEPS in methods and not second_factors:
            client.refuse("second_factors", f"is empty, so {TWO_STEPS} could never finish")
        rule = client.text("require_second_factor", "never", among=("always", "never", "on_risk"))
        if rule != "never" and not set(methods) & set(TWO_FACTOR_METHODS):
            client.refuse(
                "require_second_factor",
                f"cannot be met; add one of {', '.join(TWO_FACTOR_METHODS)} to signin_methods",
            )
        app_origins = tuple(
            _app_origin(client, each) for each in client.texts("passkey_app_origins", ())
        )
        # The default second_factors includes passkeys, so warn only if the team listed them itself.
        named = {*methods, *client.texts("second_factors", ())}
        has_site = client.texts("origins", ()) or client.texts("redirect_uris", ())
        if (app_origins or named & {"FIDO", "PASSKEY"}) and not has_site:
            client.warn(
                "origins",
                "is empty, so no passkey can be enrolled; list the site that passkeys belong to, "
                'such as "https://example.com", even for a native app',
            )
        return cls(
            methods=(*methods, _ALWAYS_ON) if methods else (),
            second_factors=(*second_factors, _ALWAYS_ON) if TWO_STEPS in methods else (),
            require_second_factor=rule,
            require_number_matching=client.flag("require_number_matching"),
            allowed_networks=_networks(client, "allowed_networks"),
            denied_networks=_networks(client, "denied_networks"),
            passkey_app_origins=app_origins,
            allow_signup=client.flag("allow_signup"),
        )


@dataclass(frozen=True)
class RezolveLogin:
    client: str
    integration: str


@dataclass(frozen=True, kw_only=True)
class SigninSettings:
    """The `[signin]` table. It applies to all clients, since an attacker could pick the laxest."""

    display_name: str
    password_min_length: int
    lockout_threshold: int
    lockout_duration: int
    messages_per_hour: int
    messages_per_network_per_hour: int
    sms_countries: tuple[str, ...]
    sms_per_day: int | None
    questions: tuple[str, ...]
    rezolve_login: RezolveLogin | None
    page: PageSettings
    translations: Mapping[str, Texts]

    @classmethod
    def read(
        cls,
        section: Section,
        policies: Mapping[str, SigninPolicy],
        integrations: Mapping[str, Integration],
    ) -> SigninSettings:
        countries = section.texts("sms_countries", ())
        if not all(re.fullmatch(r"\+[1-9][0-9]{0,6}", each) for each in countries):
            section.refuse("sms_countries", 'must hold calling codes, such as ["+44", "+353"]')
        sms_per_day = section.number("sms_per_day", None, least=1, most=10**7)
        if countries and not sms_per_day:
            section.warn("sms_per_day", "is not set, so nothing limits what texts can cost you")
        questions = tuple(dict.fromkeys(section.texts("questions", _QUESTIONS)))
        if len(questions) < QUESTIONS_ASKED:
            section.refuse("questions", f"must hold at least {QUESTIONS_ASKED} different questions")
        rezolves = [name for name, each in integrations.items() if each.kind == "rezolve"]
        return cls(
            display_name=section.text("display_name", "Mintgate"),
            # NIST SP 800-63B-4: 15 where a password may be the only factor, and never under 8.
            password_min_length=section.number("password_min_length", 15, least=8, most=64),
            lockout_threshold=section.number("lockout_threshold", 10, least=3, most=100),
            lockout_duration=section.number("lockout_duration", 900, least=60, most=86_400),
            messages_per_hour=section.number("messages_per_hour", 10, least=1, most=1000),
            messages_per_network_per_hour=section.number(
                "messages_per_network_per_hour", 300, least=1, most=10**6
            ),
            sms_countries=countries,
            sms_per_day=sms_per_day,
            questions=questions,
            rezolve_login=_rezolve_login(section, policies, rezolves),
            page=PageSettings.read(section.section("page")),
            translations=read_translations(section.section("translations")),
        )


def _listed_methods(
    client: Section, key: str, default: Collection[str], known: Collection[str]
) -> tuple[str, ...]:
    """Every client takes recovery codes, last of all, so listing them changes nothing."""
    listed = client.texts(key, default, among={*known, _ALWAYS_ON})
    return tuple(each for each in listed if each != _ALWAYS_ON)


def _rezolve_login(
    signin: Section, policies: Mapping[str, SigninPolicy], rezolves: Collection[str]
) -> RezolveLogin | None:
    if signin.value("rezolve_login", dict, None) is None:
        return None
    section = signin.section("rezolve_login")
    client = section.text("client", among=policies)
    if "PASSWORD" not in policies[client].methods:
        section.refuse("client", 'must name a client that has "PASSWORD" in its signin_methods')
    return RezolveLogin(client, section.text("integration", among=rezolves))


def _app_origin(client: Section, written: str) -> str:
    """Android sends the SHA-256 of its signing certificate in base64url; keytool prints hex."""
    value = written.removeprefix(_ANDROID).strip()
    if re.fullmatch(r"[0-9A-Fa-f]{64}", digits := value.removeprefix("SHA256: ").replace(":", "")):
        return _ANDROID + digests.base64url(bytes.fromhex(digits))
    advice = f'give a SHA-256 fingerprint in hex, or "{_ANDROID}" and the same in base64url'
    if not written.startswith(_ANDROID):
        client.refuse("passkey_app_origins", f'cannot hold "{written}"; {advice}')
    if not re.fullmatch(r"[\w+/-]{43}=?", value, re.ASCII):
        client.warn("passkey_app_origins", f'holds "{written}", which no app sends; {advice}')
        return written
    return _ANDROID + value.replace("+", "-").replace("/", "_").rstrip("=")


def _networks(client: Section, key: str) -> tuple[Network, ...]:
    try:
        return tuple(map(ipaddress.ip_network, client.texts(key, ())))
    except ValueError as fault:
        client.refuse(key, f'must hold networks such as "192.0.2.0/24", but {fault}')
