"""Supabase: the table `auth.users` as CSV or JSON, or the admin API's list of users."""

import re
from typing import Any

from mintgate_cli.operations.users.providers.provider import Fields, Provider, is_still_barred

_OWN_COLUMNS = ("raw_app_meta_data", "raw_user_meta_data", "is_sso_user")
# Other frameworks have each of these, but not beside `email_confirmed_at`.
_COMPANIONS = ("encrypted_password", "phone_confirmed_at", "banned_until", "last_sign_in_at", "aud")


class Supabase(Provider):
    name = "Supabase"
    id_attribute = "id"
    administered = ("raw_app_meta_data", "app_metadata")
    self_written = ("raw_user_meta_data", "user_metadata")
    nulls = ("null", "NULL", "\\N")
    left_out = (
        "instanceid|aud|role|is(superadmin|ssouser)|identities|.*sentat|bannedreason"
        "|(confirmed|invited|lastsignin)at|new(email|phone)|(email|phone)change.*"
        "|(confirmation|recovery|reauthentication)token|(raw)?appmetadataproviders?"
        "|(raw)?usermetadata(sub|iss|email|phone|(email|phone)verified)"
    )

    def recognises(self, user: Fields) -> bool:
        if not re.fullmatch("[0-9a-f-]{36}", str(user.peek("id"))):
            return False
        return (
            user.has_any(*_OWN_COLUMNS)
            or user.peek("aud") == "authenticated"
            or user.has("aud", "app_metadata")
            or (user.has("email_confirmed_at") and user.has_any(*_COMPANIONS))
        )

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        phone = user.take("phone")
        is_deleted = bool(user.take("deleted_at"))
        is_anonymous = str(user.take("is_anonymous")).lower() in ("true", "t")
        return {
            "provider_id": user.take("id"),
            "email_verified": user.take("email_confirmed_at"),
            "phone": f"+{str(phone).removeprefix('+')}" if phone else None,
            "phone_verified": user.take("phone_confirmed_at"),
            "disabled": is_still_barred(user.take("banned_until"), now) or None,
            "password_hash": user.take("encrypted_password"),
            "second_factor": _has_verified_factor(user.take("factors")),
            "skipped": is_deleted or is_anonymous or None,
        }


def _has_verified_factor(factors: object) -> bool:
    listed = factors if isinstance(factors, list) else []
    return any(isinstance(each, dict) and each.get("status") == "verified" for each in listed)
