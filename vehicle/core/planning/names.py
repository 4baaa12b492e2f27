"""Which label a person means by what they typed."""

import difflib
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

_T = TypeVar("_T")

# Letters that have no base letter in Unicode, and how those without the key write them.
_WITHOUT_KEY = {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i"}
_STRIPPED = str.maketrans(_WITHOUT_KEY)
_SPELT_OUT = str.maketrans(_WITHOUT_KEY | {"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


def matching(query: str, candidates: Iterable[tuple[str | None, _T]]) -> list[_T]:
    """The things whose label is meant, in the order given. A thing may come with several labels.

    Case and spacing never count. Only if no label matches so does "Koeln" or "Koln" find "Köln".
    """
    wanted = _plain(query)
    labelled = [(_plain(label), thing) for label, thing in candidates if label and wanted]
    if exact := [thing for label, thing in labelled if label == wanted]:
        return exact
    spellings = _spellings(wanted)
    return [thing for label, thing in labelled if spellings & _spellings(label)]


def is_exact(query: str, label: str | None) -> bool:
    """If not, a label that is heard later may be the better match."""
    return label is not None and _plain(query) == _plain(label)


def nearest(query: str, labels: Iterable[str | None]) -> str | None:
    """The label to suggest for a name that was not found, unless none is at all like it."""
    known = {_fold(_plain(label), _STRIPPED): label for label in labels if label}
    wanted = _fold(_plain(query), _STRIPPED)
    close = difflib.get_close_matches(wanted, known, n=1, cutoff=0.6)
    close = close or sorted((name for name in known if wanted and wanted in name), key=len)
    return known[close[0]] if close else None


@lru_cache(256)  # a query is compared with every label, and a long one is slow to normalise
def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.casefold()).split())


def _spellings(plain: str) -> set[str]:
    return {plain} if plain.isascii() else {_fold(plain, _STRIPPED), _fold(plain, _SPELT_OUT)}


def _fold(plain: str, table: dict[int, str]) -> str:
    parts = unicodedata.normalize("NFD", plain.translate(table))
    return "".join(char for char in parts if not unicodedata.combining(char))
