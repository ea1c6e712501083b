"""Names of groups or categories that may be one name in two spellings."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from cutwise.errors import CutwiseError, notify

_FILE_ENDING = re.compile(r"(\.[a-z][a-z0-9]{1,6})+$")


def check_spelling(labels: Iterable[str], where: str, *, are_paths: bool = False) -> None:
    """Refuse labels that read the same, and point out those that nearly do. `where` begins a sentence."""
    distinct = list(dict.fromkeys(labels))
    if pair := _alike(distinct, _as_read):
        raise CutwiseError(
            f"{where} has {pair[0]!r} and {pair[1]!r}, which differ only in upper and lower case or in "
            "spacing. Spell them in one way, or give them names that differ."
        )
    if pair := _alike(distinct, lambda label: _words(label, are_paths)):
        notify(
            f"{where} has {pair[0]!r} and {pair[1]!r}, which look alike but are kept apart. If they are "
            "the same, spell them in one way."
        )


def _alike(labels: list[str], key: Callable[[str], object]) -> tuple[str, str] | None:
    seen: dict[object, str] = {}
    for label in labels:
        if (first := seen.setdefault(key(label), label)) != label:
            return first, label
    return None


def _as_read(label: str) -> str:
    visible = "".join(each for each in label if unicodedata.category(each) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def _words(label: str, is_path: bool) -> str:
    """Without accents, quotes or what parts words. Signs stay, as in A-, and marks in numbers."""
    text = _FILE_ENDING.sub("", _as_read(label)) if is_path else _as_read(label)
    text = re.sub(r"[\u0300-\u036f'\"]", "", unicodedata.normalize("NFD", text))
    return re.sub(r"(?<=[^\W\d_])[ _.-]+(?=\w)|(?<=\d)[ _.-]+(?=[^\W\d_])|[_.]+$", "", text)
