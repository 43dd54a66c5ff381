"""irace's configurations file: a header of names, and a row of values for each configuration."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from calibrate.define.irace.r_syntax import QUOTED
from calibrate.define.parameters import Parameters
from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from designs import Choice
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES
from hfs_io.wording import suggest

_CELL = re.compile(rf"{QUOTED}|#.*|[^\s#]+")
_MISSING = ("NA", "<NA>")
_BOOKKEEPING = (".ID.", ".PARENT.", ".ALIVE.", ".RANK.", ".WEIGHT.")


def _unquoted(cell: str) -> str:
    return re.sub(r"\\([\\\"'])", r"\1", cell[1:-1]) if re.fullmatch(QUOTED, cell) else cell


def _configuration(cells: Mapping[str, str], parameters: Parameters) -> Settings:
    settings: Settings = {}
    for factor in parameters.factors:
        text = _unquoted(cell := cells.get(factor.name, "NA"))
        if cell in _MISSING or not (text.strip() or text in getattr(factor, "levels", ())):
            continue
        try:
            settings[factor.name] = text if isinstance(factor, Choice) else float(text)
        except ValueError:
            raise StudyError(f"{factor.name} is {text!r}, which is not a number") from None
        if not isinstance(factor, Choice) and factor.integer and not settings[factor.name] % 1:
            settings[factor.name] = int(settings[factor.name])
    return settings


def read_configurations(path: Path, parameters: Parameters) -> list[Settings]:
    """The factors' values, less those that are NA. Fixed parameters need not be listed."""
    lines = enumerate(read_text(path, MAX_TEXT_BYTES).split("\n"), 1)
    rows = [(number, [cell for cell in _CELL.findall(line) if cell[0] != "#"]) for number, line in lines]
    rows = [(number, cells) for number, cells in rows if cells]
    header, found = [_unquoted(cell) for cell in rows[0][1]] if rows else [], []
    for name in header:
        if name not in (*parameters.switches, *_BOOKKEEPING) or header.count(name) > 1:
            why = f"is not a parameter; {suggest(name, parameters.switches)}"
            if name in parameters.switches:
                why = "is listed twice"
            raise StudyError(f"{path}, line {rows[0][0]}: {name!r} {why}")
    # R writes each row's name first, under no heading.
    named = len(rows) > 1 and all(len(cells) == len(header) + 1 for _, cells in rows[1:])
    for number, cells in rows[1:]:
        try:
            if len(cells) != len(header) + named:
                raise StudyError(f"{len(cells)} values under {len(header)} names; write NA for an inactive parameter")
            found.append(_configuration(dict(zip(header, cells[named:], strict=True)), parameters))
        except StudyError as error:
            raise StudyError(f"{path}, line {number}: {error}") from None
    return found


def configurations_text(names: Sequence[str], spelled: Mapping[str, str]) -> str:
    """A file with one configuration, whose values are already text."""

    def cell(name: str) -> str:
        text = spelled.get(name, "NA")
        is_plain = name not in spelled or (re.fullmatch(r"[\w.+-]+", text) and text != "NA")
        return text if is_plain else '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'

    columns = [(name, cell(name)) for name in names]
    rows = (" ".join(column[at].ljust(max(map(len, column))) for column in columns).rstrip() for at in (0, 1))
    return "\n".join(rows) + "\n"
