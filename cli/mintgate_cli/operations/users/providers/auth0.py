"""Auth0: an export job's JSON or CSV, or the password hashes that Auth0's support sends."""

import re
from typing import Any

from mintgate_cli.operations.users.providers.provider import Fields, Members, Provider

# An ID begins with the kind of connection that its user came through. Other systems put a bar in
# their IDs too, so a kind that is not listed here needs one of Auth0's own fields beside it.
_OWN_ID = re.compile(
    r"'?(auth0|google-oauth2|google-apps|windowslive|waad|samlp|adfs|oidc|oauth2|okta|pingfederate"
    r"|apple|facebook|github|linkedin|twitter|(email|sms)(?=\|[0-9a-f]{24}))\|."
)
_ANY_ID = re.compile(r"'?[a-z][a-z0-9-]+\|.")
_OWN_FIELD = re.compile(r"identities|logins_count|(app|user)_metadata|custom_password_hash")


class Auth0(Provider):
    name = "Auth0"
    id_attribute = "user_id"
    administered = ("app_metadata",)
    self_written = ("user_metadata",)
    left_out = (
        "identities.*|identifiers|multifactor.*|guardian.*|blockedfor|last(ip|login|passwordreset)"
        "|loginscount|password(setdate|history)|tenant|connection|version|tmpisunique|mfafactors"
    )

    def recognises(self, user: Fields) -> bool:
        if "_id" in user.rest and user.has("passwordHash", "connection"):
            return True
        user_id = str(user.peek("user_id") or user.peek("id"))
        if any(map(_OWN_FIELD.match, user.rest)):
            return bool(_ANY_ID.match(user_id))
        return bool(_OWN_ID.match(user_id))

    def flattened(self, members: Members, in_cells: bool) -> dict[str, Any]:
        if in_cells:  # Auth0 puts an apostrophe before all text, so that no cell is a formula
            members = {name: cell.strip().removeprefix("'") for name, cell in members.items()}
        return super().flattened(members, in_cells)

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        return {
            "provider_id": _user_id(user),
            "email_verified": user.take("email_verified"),
            "phone_verified": user.take("phone_verified"),
            "disabled": user.take("blocked"),
            "password_hash": _password_hash(user),
        }


def _user_id(user: Fields) -> Any:
    user_id = user.take("user_id", "id")
    alternative = user.take("alt_id")
    if isinstance(user_id, dict):  # the hash file has the ID without its connection's prefix
        user_id = alternative or user_id.get("$oid")
    if user_id and "|" not in str(user_id):
        return f"auth0|{user_id}"
    return user_id


def _password_hash(user: Fields) -> Any:
    own_hash = user.take("passwordHash")
    match user.take("custom_password_hash"):
        case {"hash": {"value": str(value)}} as custom if "salt" not in custom:
            return value
    return own_hash
