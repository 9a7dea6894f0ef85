"""The forms in which columns' names are compared."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=1024)
def squashed(header: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", plain(header))


def words(header: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())


def plain(header: str) -> str:
    """Without case or accents."""
    decomposed = unicodedata.normalize("NFKD", header.casefold())
    return "".join(char for char in decomposed if not unicodedata.combining(char))
