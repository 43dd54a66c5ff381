"""Collect figures and tables, save each for a paper, and render them into one page that opens offline."""

import base64
import copy
import io
import json
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from importlib.resources.abc import Traversable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from calibrate.report.pdfs import as_pdfs
from designs.factors import AnyFactor, Factor
from hfs_io.fonts import LATER, give_fonts
from hfs_io.writing import csv_bytes, write_bytes, write_table, write_text

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\r": " "},
    **{"−": "$-$", "≤": r"$\leq$", "≥": r"$\geq$", "∞": r"$\infty$", "√": r"$\surd$", "≈": r"$\approx$"},
}
_TWO_DIGITS_BELOW = 3  # a margin of error gets two digits if its first is 1 or 2, and otherwise one
_ROUNDOFF = 1e-7  # of a value: a narrower interval is a point
_PDFLATEX_KNOWS = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿŁłŒœŠšŽžČčŘř°±²³×·÷–—‘’“”€£§←↑→↓…"
_GREEK_CAPITALS = "gamma delta theta lambda xi pi sigma upsilon phi psi omega"  # the others are Latin letters
_GREEK = f"{_GREEK_CAPITALS} alpha beta epsilon zeta eta iota kappa mu nu rho tau chi"


def shown(value: Any, digits: int = 4) -> str:
    """A value as a reader wants it. A small number keeps its digits."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool) or type(value).__name__ == "bool":
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)
    if isinstance(value, Real):
        return f"{value:,.0f}" if 10**digits <= abs(float(value)) < 1e12 else f"{value + 0.0:.{digits}g}"
    return str(value)


def joined(names: Any) -> str:
    names = [str(name) for name in names]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def span(low: Any, high: Any) -> str:
    return "" if pd.isna(low) else f"{shown(low, 3)} to {shown(high, 3)}"


def as_set(value: Any, factor: AnyFactor) -> Any:
    """A real factor's value as text, with the digits that its range needs: 1550.12 is not 1550 in a narrow one."""
    if not (isinstance(factor, Factor) and isinstance(value, float) and math.isfinite(value) and value):
        return value
    return shown(value, 4 + max(0, round(math.log10(abs(value) / (factor.high - factor.low)))))


def settings_shown(table: pd.DataFrame, factors: Sequence[AnyFactor]) -> pd.DataFrame:
    """Of a table with a row for each factor, and maybe others."""
    table = table.astype(object)
    for factor in factors:
        if isinstance(factor, Factor) and factor.name in table.index:
            table.loc[factor.name] = [as_set(value, factor) for value in table.loc[factor.name]]
    return table


def with_interval(value: float, low: float, high: float, *, margin: float = 0) -> tuple[str, str]:
    """A value and its span, with no more digits than the span allows. An end that is not 0 keeps its sign.

    Values that stand in one column share the ``margin`` of error that sets their digits.
    """
    size, half = max(abs(low), abs(high)), (high - low) / 2
    if margin and not margin > max(high - low, abs(value) / 10) > 0:  # a far wider one would round this value away
        half = margin
    if not (_ROUNDOFF * size < half < math.inf and 1e-6 < size < 1e12):
        return shown(value, 3), span(low, high)
    places = -math.floor(math.log10(half / _TWO_DIGITS_BELOW))

    def rounded(number: float) -> str:
        if number and not round(number, places):
            return shown(float(f"{number:.1g}"))
        return f"{round(number, places) + 0.0:,.{max(0, places)}f}"

    return rounded(value), f"{rounded(low)} to {rounded(high)}"


def _cells(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype(object).where(frame.notna(), None)


def _flat(frame: pd.DataFrame) -> tuple[list[str], list[list[Any]]]:
    header = [str(frame.index.name or ""), *map(str, frame.columns)]
    return header, [list(row) for row in _cells(frame).itertuples(name=None)]


def _for_pdflatex(character: str) -> str:
    """It knows the usual Latin letters and a few signs. Greek is written as mathematics, and the rest by its code."""
    if character in _LATEX or (character.isprintable() and (character.isascii() or character in _PDFLATEX_KNOWS)):
        return _LATEX.get(character, character)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" and name in _GREEK.split():
            return rf"$\{name}$"
        if name in _GREEK_CAPITALS.split():
            return rf"$\{name.capitalize()}$"
    plain = unicodedata.normalize("NFKD", character)
    if plain != character:
        return "".join(_for_pdflatex(each) for each in plain if not unicodedata.combining(each))
    return f"(U+{ord(character):04X})"


def latex(frame: pd.DataFrame) -> str:
    """A booktabs table in which every name stays text."""
    header, rows = _flat(frame)
    lines = [" & ".join("".join(map(_for_pdflatex, shown(cell))) for cell in row) + r" \\" for row in (header, *rows)]
    parts = [rf"\begin{{tabular}}{{l{'r' * len(frame.columns)}}}", r"\toprule", lines[0], r"\midrule", *lines[1:]]
    return "\n".join([*parts, r"\bottomrule", r"\end{tabular}", ""])


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("calibrate.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"shown": shown, "flat": _flat}
_TEMPLATES.tests["prose"] = lambda cell: isinstance(cell, str) and len(cell) > 40 and bool(re.search(r"\w \w", cell))


def render(template: str | Traversable, **context: Any) -> str:
    """The template is the name of one of this package's, or a file that may build on them."""
    if isinstance(template, str):
        return _TEMPLATES.get_template(template).render(context)
    return _TEMPLATES.from_string(template.read_text(encoding="utf-8")).render(context)


def _json(content: Any) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def write_json(path: Path, content: Any) -> None:
    write_text(path, _json(content))


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    write_table(path, list(frame.columns), _cells(frame).itertuples(index=False, name=None))


class Page:
    """Nothing is written before `write`. ``check`` then sees every path first, and may refuse it."""

    def __init__(self, folder: Path, check: Callable[[Path], None] = lambda _: None) -> None:
        self._folder, self._check, self._prefix = folder, check, ""
        self.figures: dict[str, str] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self._files: dict[str, bytes] = {}
        self._drawn: dict[str, tuple[Any, list[Any]]] = {}

    def section(self, prefix: str) -> "Page":
        """A part of the page with figures and tables of its own, whose files' names start with the prefix."""
        part = copy.copy(self)
        part._prefix, part.figures, part.tables = prefix, {}, {}
        return part

    def figure(self, name: str, draw: Callable[[Any], Any], size: tuple[float, float], **grid: Any) -> None:
        """``draw`` gets axes, or with ``nrows`` or ``ncols`` a flat array of them."""
        from matplotlib import rc_context
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        # With an engine still set, or a title that finds its own place, each format would be laid out anew.
        with rc_context(
            {"text.usetex": False, "axes.titley": 1, "figure.autolayout": False, "figure.constrained_layout.use": False}
        ):
            figure = Figure(size, dpi=150, layout=(engine := ConstrainedLayoutEngine()), label=LATER)
            canvas = FigureCanvasAgg(figure)
            draw(figure.subplots(squeeze=False, **grid).ravel() if grid else figure.subplots())
            self._drawn[self._prefix + name] = figure, give_fonts(figure)
            engine.execute(figure)
            figure.set_layout_engine(None)
            canvas.print_png(picture := io.BytesIO(), pil_kwargs={"compress_level": 4})
        self._files[f"figures/{self._prefix}{name}.png"] = picture.getvalue()
        self.figures[name] = base64.b64encode(picture.getvalue()).decode()

    def table(self, name: str, frame: pd.DataFrame, display: pd.DataFrame | None = None) -> None:
        """The CSV has ``frame`` with every digit; the page and LaTeX have ``display``."""
        self.tables[name] = frame if display is None else display
        self._files[f"tables/{self._prefix}{name}.csv"] = csv_bytes(*_flat(frame))
        self._files[f"tables/{self._prefix}{name}.tex"] = latex(self.tables[name]).encode()

    def data(self, name: str, content: Any) -> None:
        self._files[name] = _json(content).encode()

    def write(self, template: str | Traversable, **context: Any) -> None:
        self._files |= {
            f"figures/{name}.pdf": document for name, document in (as_pdfs(self._drawn) if self._drawn else ())
        }
        self._files["report.html"] = render(template, figures=self.figures, tables=self.tables, **context).encode()
        for name in self._files:
            self._check(self._folder / name)
        for name, content in self._files.items():
            write_bytes(self._folder / name, content)
