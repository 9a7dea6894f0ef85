"""A request's named values, from JSON, a form or a query string. Errors name the field."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from mintgate.common import limits
from mintgate.common.errors import InvalidRequest
from mintgate.identity.devices import DETAILS, DeviceReport

_REPEATED = object()


class Fields:
    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    @classmethod
    def from_form(cls, encoded: bytes) -> Fields:
        try:
            # A form that was read from a file ends in a line break, which is no part of a value.
            text = encoded.decode("utf-8-sig").rstrip("\r\n")
            # Blank values are dropped, as RFC 6749 section 3.1 asks.
            pairs = parse_qsl(text, errors="strict", max_num_fields=limits.FORM_FIELDS)
        except ValueError:
            raise InvalidRequest(
                f"The parameters must be form-encoded UTF-8, and {limits.FORM_FIELDS} at most."
            ) from None
        values: dict[str, object] = {}
        for name, value in pairs:
            values[name] = _REPEATED if name in values else value
        return cls(values)

    def __contains__(self, name: str) -> bool:
        return self._values.get(name) is not None

    def names(self) -> list[str]:
        return list(self._values)

    def is_null(self, name: str) -> bool:
        """Sent as null, which in a PATCH is not the same as left out."""
        return name in self._values and name not in self

    def text(self, name: str, longest: int = limits.FIELD_CHARACTERS) -> str:
        if not (value := self.optional_text(name, longest)):
            raise InvalidRequest(f"{name} is required.")
        return value

    def optional_text(self, name: str, longest: int = limits.FIELD_CHARACTERS) -> str | None:
        value = self._get(name)
        if value is not None and not (isinstance(value, str) and len(value) <= longest):
            raise InvalidRequest(f"{name} must be text of at most {longest} characters.")
        return value

    def token(self, name: str) -> str:
        return self.text(name, limits.TOKEN_CHARACTERS).strip()

    def texts(self, name: str, most: int) -> list[str]:
        values = self._get(name)
        if values is None:
            return []
        if not (
            isinstance(values, list)
            and len(values) <= most
            and all(isinstance(each, str) and len(each) <= limits.ID_CHARACTERS for each in values)
        ):
            raise InvalidRequest(f"{name} must be a list of at most {most} names.")
        return values

    def mapping(self, name: str) -> Mapping[str, Any]:
        value = self._get(name)
        if value is not None and not isinstance(value, dict):
            raise InvalidRequest(f"{name} must be an object.")
        return value or {}

    def each(self, name: str, most: int) -> list[Fields]:
        values = self._get(name)
        if values is None:
            return []
        if not (
            isinstance(values, list)
            and len(values) <= most
            and all(isinstance(each, dict) for each in values)
        ):
            raise InvalidRequest(f"{name} must be a list of at most {most} objects.")
        return [Fields(each) for each in values]

    def wanted_tokens(self) -> dict[str, Mapping[str, Any]]:
        """Each name in `integrations`, with its object in `values`."""
        names = self.texts("integrations", limits.INTEGRATIONS_PER_RENEWAL)
        values = {name: each for name, each in self.mapping("values").items() if each is not None}
        if not all(name in names and isinstance(each, dict) for name, each in values.items()):
            raise InvalidRequest("values may hold only an object for each name in integrations.")
        return {name: values.get(name, {}) for name in names}

    def flag(self, name: str) -> bool:
        return bool(self.optional_flag(name))

    def optional_flag(self, name: str) -> bool | None:
        value = self._get(name)
        if not isinstance(value, bool | None):
            raise InvalidRequest(f"{name} must be true or false.")
        return value

    def device_id(self, name: str = "device_id") -> str | None:
        device_id = self.optional_text(name, limits.ID_CHARACTERS)
        if device_id is not None and not (device_id and device_id.isprintable()):
            raise InvalidRequest(
                f"{name} must be 1 to {limits.ID_CHARACTERS} printable characters."
            )
        return device_id

    def device(self) -> DeviceReport | None:
        told = {name: self.optional_text(name, limits.ID_CHARACTERS) for name in DETAILS}
        details = {name: value for name, value in told.items() if value}
        device_id = self.device_id()
        return DeviceReport(device_id, details) if device_id else None

    def _get(self, name: str) -> Any:
        value = self._values.get(name)
        if value is _REPEATED:
            raise InvalidRequest(f"{name} must not be repeated.")
        return value
