"""ASP.NET Identity: the table `AspNetUsers`. Most of its columns need no translation."""

from typing import Any

from mintgate_cli.operations.users import flags
from mintgate_cli.operations.users.providers.provider import Fields, Provider, is_still_barred


class AspNetIdentity(Provider):
    name = "ASP.NET Identity"
    id_attribute = "id"
    has_unique_ids = False
    nulls = ("NULL", "\\N")
    left_out = (
        "(security|concurrency)stamp|normalized(username|email)|accessfailedcount|discriminator"
    )

    def recognises(self, user: Fields) -> bool:
        return user.has("SecurityStamp") or user.has("NormalizedUserName", "NormalizedEmail")

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        # LockoutEnabled says only that the user can be locked out, and is true for most.
        is_exempt = flags.is_false(user.take("LockoutEnabled"))
        locked_until = user.take("LockoutEnd", "LockoutEndDateUtc")
        is_locked_out = not is_exempt and is_still_barred(locked_until, now)
        return {"provider_id": user.peek("Id"), "disabled": is_locked_out or None}
