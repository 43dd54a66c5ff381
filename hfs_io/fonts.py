"""Fonts for the names in a plot. Matplotlib's own has no Chinese, Japanese, Korean, Thai or Indic letters."""

import contextlib
import functools
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from hfs_io.docstrings import with_shared_parameters

_Arguments = ParamSpec("_Arguments")
_Axes = TypeVar("_Axes")
LATER = "fonts later"  # the label of a figure whose maker calls `give_fonts` once, when all its plots are drawn
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH", "BOPOMOFO")
_warned: set[str] = set()


@functools.cache
def _letters_of(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@functools.cache
def _installed() -> list[Any]:
    """Upright fonts, the plainest first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Matplotlib's stored list lacks the fonts that were installed since it was made.
    for path in set(font_manager.findSystemFonts()) - {each.fname for each in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    usable = [each for each in manager.ttflist if each.style == "normal" and "last resort" not in each.name.lower()]
    return sorted(usable, key=lambda each: (each.weight not in (400, "normal"), "Sans" not in each.name, each.name))


@functools.cache
def _families_for(letters: frozenset[int]) -> tuple[list[str], frozenset[int]]:
    """Fonts that have the letters, and the letters that none has."""
    families = []
    for font in _installed():
        if letters and letters & _letters_of(font.fname):
            families.append(font.name)
            letters -= _letters_of(font.fname)
    return families, letters


def _warn(missing: frozenset[int]) -> None:
    warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # one for each letter
    script = unicodedata.name(chr(min(missing)), "these").split()[0]
    font = (
        "Noto Sans CJK (fonts-noto-cjk on Debian)" if script in _EAST_ASIAN else "the Noto fonts (fonts-noto on Debian)"
    )
    if font not in _warned:
        _warned.add(font)
        sample = "".join(map(chr, sorted(missing)[:5]))
        warnings.warn(
            f"no installed font has letters such as {sample}, so plots show boxes: install {font}", stacklevel=4
        )


def lacking_letters(texts: list[Any]) -> frozenset[int]:
    """Those that Matplotlib's usual font does not have."""
    from matplotlib import font_manager

    letters = {
        ord(letter) for each in texts for letter in each.get_text() if letter.isprintable() and not letter.isascii()
    }
    return frozenset(letters and letters - _letters_of(str(font_manager.findfont(font_manager.FontProperties()))))


def give_fonts(figure: Any) -> list[Any]:
    """Let each text fall back on an installed font for letters that its own lacks. Returns the texts."""
    from matplotlib.text import Text

    texts: list[Any] = figure.findobj(Text)
    if lacking := lacking_letters(texts):
        families, missing = _families_for(lacking)
        for each in texts:
            each.set_fontfamily(list(dict.fromkeys([*each.get_fontfamily(), *families])))
        if missing:
            _warn(missing)
    return texts


def legible(plot: Callable[_Arguments, _Axes]) -> Callable[_Arguments, _Axes]:
    """For a function that returns the axes that it drew on."""

    @functools.wraps(plot)
    def with_fonts(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Axes:
        ax: Any = plot(*arguments, **options)
        if ax.figure.get_label() != LATER:
            give_fonts(ax.figure)
        return ax  # type: ignore[no-any-return]

    return with_shared_parameters(with_fonts)
