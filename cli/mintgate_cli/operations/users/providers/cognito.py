"""Cognito: what `aws cognito-idp list-users` prints, or the CSV that an import job takes."""

from typing import Any

from mintgate.common.errors import InvalidRequest
from mintgate_cli.operations.users.providers.provider import Fields, Members, Provider


class Cognito(Provider):
    name = "Cognito"
    id_attribute = "sub"
    left_out = "user(create|lastmodified)date|mfaoptions|cognitomfaenabled|identities"

    def recognises(self, user: Fields) -> bool:
        if any(name.lower() == "cognito:username" for name in user.rest):
            return True
        attributes = user.rest.get("Attributes")
        if not user.has("Username") or not isinstance(attributes, list):
            return False
        names = [each.get("Name") for each in attributes if isinstance(each, dict)]
        return "sub" in names or user.has("UserStatus")

    def flattened(self, members: Members, in_cells: bool) -> dict[str, Any]:
        flat = dict(members)
        try:
            listed = flat.pop("Attributes", ())
            return {str(each["Name"]): each.get("Value") for each in listed} | flat
        except (KeyError, TypeError):
            raise InvalidRequest("Attributes must be a list, each with a Name.") from None

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        enabled = user.take("Enabled")
        status = user.take("UserStatus", "cognito:user_status")
        return {
            "provider_id": user.take("sub"),
            "email_verified": user.take("email_verified"),
            "phone_verified": user.take("phone_number_verified"),
            "enabled": False if status in ("ARCHIVED", "COMPROMISED") else enabled,
        }
