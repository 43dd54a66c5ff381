"""Numbers as people write them: decimal commas, grouped digits and marks for a missing value."""

import re

MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "*", "."}

PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or one and a bit
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
# As journals and READMEs print a result: 0.85 ± 0.02, 123*, 12.3 (1), **0.9**
_EMPHASIS = r"(?:[*_`$†‡{}]|\\(?:textbf|mathbf|underline)|</?(?:b|i|u|strong)>)*"
_DECORATED = re.compile(rf"{_EMPHASIS}([+-]?\d[\d.,]*(?:[eE][+-]?\d+)?%?)\s*{_EMPHASIS}\s*(?:(?:±|\+/?-|\\pm|\().*)?")
_FORMULA = re.compile(r"=(?!=)")  # a row of such signs is a drawn line
_ERROR = re.compile(r"#[A-Z/0]+[!?]")  # such as #DIV/0!
_WIDE_SIGNS = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}  # minus, full-width forms


def without_grouping(text: str) -> str:
    grouped = _GROUPED.fullmatch(text)
    return (text.replace(grouped[1], "") if grouped else text).replace(",", ".")


CLOCK = "h:mm"  # the unit of a duration such as 1:30, whose value is then in seconds
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(\d{1,6}) ?h ?([0-5]?\d) ?(?:m|min)?")
_WITH_UNIT = re.compile(
    r"(R?\$|[€£¥])? ?([+-]?[\d.,][\d., '’]{0,40}?(?:[eE][+-]?\d+)?) ?([^\W\d][^\d]{0,11}|[%€$£°].{0,3})?"
)
DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?\b.*|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})\b.*|\d\d?[-/ ][^\W\d]{3}[-/ ]\d{2,4}\b.*"
)
SECONDS_IN = {
    name: seconds
    for seconds, names in {
        1: "s sec secs second seconds seg segundo segundos",
        60: "min mins minute minutes minuto minutos",
        3600: "h hr hrs hour hours hora horas",
        86400: "d day days dia dias día días",
    }.items()
    for name in names.split()
}


def split_unit(text: str) -> tuple[str, str] | None:
    """The digits and the unit of "12.5", "55 %", "$3" or "1:30"; None for other text."""
    if not text.isascii():
        text = text.translate(_WIDE_SIGNS)
    text = text.removeprefix("'")
    if PLAIN_NUMBER.fullmatch(text):
        return text, ""
    if len(text) > 60:
        return None
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = clock[1] or clock[4], clock[2] or clock[5], (clock[3] or "0").replace(",", ".")
        return f"{3600 * int(hours) + 60 * int(minutes) + float(seconds):.6f}", CLOCK
    found = _WITH_UNIT.fullmatch(text)
    if found and PLAIN_NUMBER.fullmatch(without_grouping(found[2])) and not (found[1] and found[3]):
        return found[2], (found[1] or found[3] or "").rstrip(".")
    return None


def undecorated(cell: str | float) -> str | float:
    found = _DECORATED.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found and not is_number(cell) else cell  # $3 keeps its unit


def is_missing(cell: str | float) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_formula(cell: str | float) -> bool:
    """A workbook gives a formula in place of its value only if it was never calculated."""
    return isinstance(cell, str) and bool(_FORMULA.match(cell))


def stands_for_number(cell: str | float) -> bool:
    """A number, or a formula or an error in its place."""
    return is_number(cell) or is_formula(cell) or bool(_ERROR.fullmatch(str(cell)))


def is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or split_unit(cell) is not None
