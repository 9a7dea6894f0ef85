"""The texts of pages and messages, in the language that a user prefers."""

from collections.abc import Collection, Sequence

from mintgate.config.signin import SigninSettings
from mintgate.config.texts import PLACEHOLDER, message_texts, page_texts

Locales = Sequence[str]
"""The languages that a request asks for, the most wanted first."""


class Wording:
    def __init__(self, settings: SigninSettings, locales: Locales) -> None:
        page, translations = settings.page, settings.translations
        self.language = _first_offered(locales, [page.language, *translations]) or page.language
        self._app = settings.display_name
        self._texts = {**page_texts(), **message_texts()}
        # What a translation lacks comes from the team's own texts. But English lacks nothing.
        if _primary(self.language) != "en" or _primary(page.language) == "en":
            self._texts |= page.texts
        self._texts |= translations.get(_primary(self.language), {})
        self._texts |= translations.get(self.language, {})

    def text(self, name: str, /, **values: str) -> str:
        """It is filled in one pass, so a value that looks like a placeholder stays as it is."""
        values["app"] = self._app
        return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), self._texts[name])

    def for_script(self) -> dict[str, str]:
        """The page's texts. Its script fills in whatever placeholders are left."""
        return {name: self.text(name) for name in page_texts()}


def _first_offered(locales: Locales, offered: Collection[str]) -> str | None:
    """de-AT is served by de-AT, or else by de, or else by any other German."""
    for locale in locales:
        wanted = locale.lower().replace("_", "-")
        related = [each for each in offered if _primary(each) == _primary(wanted)]
        covering = [each for each in related if f"{wanted}-".startswith(f"{each.lower()}-")]
        if related:
            return max(covering, key=len, default=related[0])
    return None


def _primary(language: str) -> str:
    return language.partition("-")[0]
