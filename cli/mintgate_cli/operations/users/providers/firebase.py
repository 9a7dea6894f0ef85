"""Firebase: the JSON of `firebase auth:export`, and its CSV under the same names."""

import re
from typing import Any

from mintgate_cli.operations.users.providers.provider import Fields, Provider, Vendor

_GENERATED_UID = re.compile("[A-Za-z0-9]{28}")


class Firebase(Provider):
    name = "Firebase"
    id_attribute = "uid"
    vendor = Vendor(
        recipe="firebase",
        audience="https://identitytoolkit.googleapis.com/"
        "google.identity.identitytoolkit.v1.IdentityToolkit",
    )
    administered = ("customAttributes",)
    left_out = "provideruserinfo|mfainfo|createdat|last(signedin|login)at"

    def recognises(self, user: Fields) -> bool:
        if not user.has("localId"):
            return False
        return (
            user.has_any("providerUserInfo", "customAttributes", "lastSignedInAt")
            or user.rest.keys() >= {"localId", "emailVerified"}
            or user.rest.keys() >= {"localId", "passwordHash", "salt"}
            or bool(_GENERATED_UID.fullmatch(str(user.peek("localId"))))
        )

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        return {
            "provider_id": user.take("localId"),
            "email_verified": user.take("emailVerified"),
            "phone_verified": True,  # Firebase stores a number only once it is proved
            "password_hash": user.take("passwordHash"),
            "firebase_salt": user.take("salt"),
        }
