"""Django: the table `auth_user`, or what `manage.py dumpdata auth.user` prints."""

from typing import Any

from mintgate_cli.operations.users.providers.provider import Fields, Members, Provider


class Django(Provider):
    name = "Django"
    id_attribute = "id"
    has_unique_ids = False
    nulls = ("NULL", "\\N")
    left_out = "lastlogin|datejoined|is(staff|superuser)|groups|userpermissions"

    def recognises(self, user: Fields) -> bool:
        record = Fields(_unwrapped(user.rest))
        return record.has("is_superuser") and record.has_any("is_staff", "date_joined")

    def flattened(self, members: Members, in_cells: bool) -> dict[str, Any]:
        return super().flattened(_unwrapped(members), in_cells)

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        return {
            "provider_id": user.peek("id"),
            "enabled": user.take("is_active"),
            "password_hash": user.take("password"),
        }


def _unwrapped(members: Members) -> Members:
    """`dumpdata` puts a row's columns under `fields`, and its ID beside them."""
    if "model" in members and isinstance(members.get("fields"), dict):
        return {"id": members.get("pk"), **members["fields"]}
    return members
