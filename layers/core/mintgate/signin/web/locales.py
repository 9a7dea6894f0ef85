"""The languages that a request asks for."""

import re

from mintgate.web import Fields, Request

_MOST = 10
_RANGE = re.compile(r"\s*([\w-]{2,35})\s*(?:;\s*q=([01](?:\.[0-9]*)?)\s*)?", re.ASCII)


def of(request: Request, fields: Fields | None = None) -> tuple[str, ...]:
    """Those in `ui_locales`, and then those in Accept-Language. What is malformed is left out."""
    return (*chosen(fields), *_ranked((request.header("accept-language") or "").split(",")))


def chosen(fields: Fields | None) -> tuple[str, ...]:
    ui_locales = fields.optional_text("ui_locales") if fields else None
    return _ranked((ui_locales or "").split())


def _ranked(ranges: list[str]) -> tuple[str, ...]:
    matches = filter(None, map(_RANGE.fullmatch, ranges[:_MOST]))
    weights = {each[1]: float(each[2] or 1) for each in matches}
    accepted = [language for language, weight in weights.items() if weight > 0]
    return tuple(sorted(accepted, key=lambda language: -weights[language]))
