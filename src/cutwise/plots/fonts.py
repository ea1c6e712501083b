"""Text in scripts that Matplotlib's font lacks, which it would draw as boxes."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ft2font import FaceFlags, FT2Font
from matplotlib.text import Text

from cutwise.errors import notify

_is_for_browser = ContextVar("is_for_browser", default=False)


class FigureWithFallbacks(Figure):
    """Draws each character that its font lacks in an installed font that has it."""

    def draw(self, renderer: RendererBase) -> None:
        for text in self.findobj(lambda artist: isinstance(artist, Text) and not artist.get_text().isascii()):
            if isinstance(text, Text):
                _add_fallbacks(text)
        super().draw(renderer)


@contextmanager
def for_browser() -> Iterator[None]:
    """Figures made in this block keep all their text, since the reader's browser sets it in its own fonts."""
    token = _is_for_browser.set(True)
    try:
        yield
    finally:
        _is_for_browser.reset(token)


def drawable(text: str) -> list[str]:
    """Each character; or where no installed font has it, its code, as a terminal shows it."""
    if text.isascii() or _is_for_browser.get():
        return list(text)
    parts = [each if each.isascii() or _family_with(each) else ascii(each)[1:-1] for each in text]
    if any(len(part) > 1 for part in parts):
        notify(
            "No installed font has some characters in the labels of a figure, so their codes are written, "
            "such as \\u5c71. To draw them, install a font for that script, such as one of the Noto fonts."
        )
    return parts


def _add_fallbacks(text: Text) -> None:
    if _is_for_browser.get():
        return
    own = _characters(font_manager.findfont(text.get_fontproperties()))
    lacking = (each for each in text.get_text() if not each.isascii() and ord(each) not in own)
    families = [*text.get_fontfamily(), *filter(None, map(_family_with, lacking))]
    text.set_fontfamily(list(dict.fromkeys(families)))


@cache
def _family_with(character: str) -> str | None:
    return next((name for name, path in _installed() if ord(character) in _characters(path)), None)


@cache
def _installed() -> list[tuple[str, str]]:
    """A file of each family: Matplotlib's own font first, then those without serifs."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and would miss one that was installed after our notice.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, ValueError):
            continue
    upright = sorted(
        (font for font in manager.ttflist if font.style == "normal" and font.weight in (400, "normal")),
        key=lambda font: (font.name != "DejaVu Sans", "Sans" not in font.name, font.name, font.fname),
    )
    # The Last Resort font has every character, as a box. The cm fonts are for formulas, in other codes.
    useless = ("Last Resort", "LastResort", ".LastResort", "cm")
    return [(font.name, font.fname) for font in upright if not font.name.startswith(useless)]


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    is_usable = FaceFlags.SCALABLE in font.face_flags and FaceFlags.COLOR not in font.face_flags
    return frozenset(font.get_charmap() if is_usable else ())
