"""What a team has reworded or translated: `[signin.page.texts]` and `[signin.translations.*]`."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from mintgate.common.toml_section import Section

ASSETS = Path(__file__).parents[1] / "signin" / "hosted" / "assets"
LANGUAGE = r"[a-z]{2,3}(-\w{2,8})*"
PLACEHOLDER = re.compile(r"\{(\w+)\}")

Texts = Mapping[str, str]

_MESSAGES = Path(__file__).parents[1] / "signin" / "delivery" / "messages.toml"
_ESSENTIAL = {"code", "link"}  # a message that has lost one of these is useless


@cache
def page_texts() -> Texts:
    return tomllib.loads((ASSETS / "texts.toml").read_text(encoding="utf-8"))


@cache
def message_texts() -> Texts:
    return tomllib.loads(_MESSAGES.read_text(encoding="utf-8"))


def read_texts(section: Section) -> Texts:
    """Only those that the team has replaced."""
    known = [*page_texts(), *message_texts()] if any(section.names()) else []
    texts = {name: section.text(name, "") for name in known}
    replaced = {name: text for name, text in texts.items() if text}
    for name, text in replaced.items():
        if name in message_texts():
            _check_placeholders(section, name, text)
    return replaced


def read_translations(section: Section) -> Mapping[str, Texts]:
    translations = {}
    for language in section.names():
        if not re.fullmatch(LANGUAGE, language, re.ASCII):
            section.refuse(language, 'is not a language; write it like "de" or "pt-BR"')
        translations[language] = read_texts(section.section(language))
    return translations


def _check_placeholders(section: Section, name: str, text: str) -> None:
    available = {"app", *PLACEHOLDER.findall(message_texts()[name])}
    used = set(PLACEHOLDER.findall(text))
    for each in sorted(used - available):
        section.refuse(name, f"cannot use {{{each}}}; it has {', '.join(sorted(available))}")
    for each in (available & _ESSENTIAL) - used:
        section.refuse(name, f"must hold {{{each}}}")
