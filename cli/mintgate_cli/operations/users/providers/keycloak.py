"""Keycloak: a realm's export, a file of its users, or the admin API's list of users."""

from typing import Any

from mintgate.common.errors import InvalidRequest
from mintgate_cli.operations.users.providers.provider import (
    UNSUPPORTED_HASH,
    Fields,
    Members,
    Provider,
    as_object,
    as_objects,
)

_OWN_FIELDS = ("disableableCredentialTypes", "realmRoles", "serviceAccountClientId")
_SECOND_FACTORS = ("otp", "totp", "hotp", "webauthn", "webauthn-passwordless")
_PBKDF2 = ("pbkdf2", "pbkdf2-sha256", "pbkdf2-sha512")
_ARGON2_VERSIONS = {"1.0": 16, "1.3": 19}


class Keycloak(Provider):
    name = "Keycloak"
    id_attribute = "id"
    left_out = (
        "createdtimestamp|totp|disableablecredentialtypes|notbefore|(realm|client)roles|groups"
        "|access|clientconsents|federatedidentities|federationlink|origin|self|userprofilemetadata"
    )

    def recognises(self, user: Fields) -> bool:
        credentials = user.peek("credentials")
        return (
            user.has_any(*_OWN_FIELDS)
            or user.has("createdTimestamp", "requiredActions")
            or (isinstance(credentials, list) and "secretData" in str(credentials))
        )

    def flattened(self, members: Members, in_cells: bool) -> dict[str, Any]:
        """An export does not say which attributes users can write, so all of them get a prefix."""
        flat = dict(members)
        attributes = as_object("attributes", flat.pop("attributes", None))
        for name, values in attributes.items():
            flat[f"user_attributes.{name}"] = _unwrapped(values)
        return flat

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        credentials = as_objects("credentials", user.take("credentials"))
        password = next((each for each in credentials if each.get("type") == "password"), None)
        return {
            "provider_id": user.take("id"),
            "email_verified": user.take("emailVerified"),
            "enabled": user.take("enabled"),
            "password_hash": _password_hash(password) if password else None,
            "password_expired": "UPDATE_PASSWORD" in str(user.take("requiredActions")),
            "second_factor": any(each.get("type") in _SECOND_FACTORS for each in credentials),
            "skipped": bool(user.take("serviceAccountClientId")) or None,
        }


def _unwrapped(values: Any) -> Any:
    """Keycloak writes even a single value as a list."""
    if isinstance(values, list) and len(values) <= 1:
        return values[0] if values else None
    return values


def _password_hash(credential: Members) -> str:
    """In the PHC string format."""
    secret = as_object("secretData", credential.get("secretData"))
    settings = as_object("credentialData", credential.get("credentialData"))
    algorithm = settings.get("algorithm")
    if algorithm not in (*_PBKDF2, "argon2"):
        # A plug-in's hash is of use only if it names its own scheme, as bcrypt does.
        value = str(secret.get("value"))
        return value if value.startswith("$") else UNSUPPORTED_HASH
    try:
        return f"{_scheme(settings)}${secret['salt']}${secret['value']}"
    except KeyError:
        raise InvalidRequest(
            "The password lacks a part of its secretData or credentialData."
        ) from None


def _scheme(settings: Members) -> str:
    iterations = settings["hashIterations"]
    if settings["algorithm"] in _PBKDF2:
        return f"${settings['algorithm']}$i={iterations}"
    listed = as_object("additionalParameters", settings["additionalParameters"])
    parameters = {name: str(_unwrapped(values)) for name, values in listed.items()}
    version = _ARGON2_VERSIONS[parameters["version"]]
    cost = f"m={parameters['memory']},t={iterations},p={parameters['parallelism']}"
    return f"$argon2{parameters['type']}$v={version}${cost}"
