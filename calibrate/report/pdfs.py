"""Figures as PDF, with TrueType fonts, as journals ask."""

import io
import string
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hfs_io.fonts import lacking_letters

_ALWAYS = string.printable + "−×"  # for ticks that are worded as they are drawn, and for measuring a line


def _slim(source: str, letters: str, target: Path) -> Path:
    """A font with these letters alone. Cutting down a whole font for each figure takes longer than drawing it."""
    from fontTools import subset, ttLib

    options = subset.Options(glyph_names=True, notdef_outline=True, hinting=False, layout_features=[])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    cutter = subset.Subsetter(options)
    cutter.populate(text=letters)
    with ttLib.TTFont(source, fontNumber=0) as font:
        cutter.subset(font)
        font.save(target)
    return target


def as_pdfs(figures: Mapping[str, tuple[Any, list[Any]]]) -> Iterator[tuple[str, bytes]]:
    """Each figure comes laid out, with its texts."""
    from matplotlib import font_manager, rc_context

    usual = font_manager.findfont(font_manager.FontProperties())
    letters = "".join({letter for _, texts in figures.values() for each in texts for letter in each.get_text()})
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        slim = _slim(usual, letters + _ALWAYS, Path(folder, "slim.ttf")) if usual.endswith(".ttf") else None
        for name, (figure, texts) in figures.items():
            is_plain = not lacking_letters(texts)
            for each in texts if is_plain and slim else ():
                if "$" not in each.get_text() and font_manager.findfont(each.get_fontproperties()) == usual:
                    each.get_fontproperties().set_file(slim)
            # Type 42 cannot hold the outlines of most East Asian fonts.
            with rc_context({"text.usetex": False, "pdf.fonttype": 42 if is_plain else 3}):
                figure.savefig(document := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
            yield name, document.getvalue()
