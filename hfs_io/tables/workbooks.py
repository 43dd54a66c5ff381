"""The sheets of xlsx, xls and ods workbooks.

A cell with an error, or a formula that was never calculated, must not pass for an empty one, and a hidden row is to be
named. calamine is fast but tells none of these, so it reads only xlsx, whose XML is also searched for them.
"""

import datetime
import html
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hfs_io.cells import Cell, Cleaned, Row
from hfs_io.errors import InputError
from hfs_io.limits import MAX_TABLE_BYTES
from hfs_io.tables.sheets import Sheet, check_cells

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_VALUED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)><(?!/)')
_FAULTY_CELL = re.compile(
    rb' r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>.{0,9000}?<(?:\w+:)?v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>([^<]*)</[\w:]+>)(?!\s*<(?:\w+:)?v>[^<]))',
    re.DOTALL,
)
# A library that cannot calculate may store 0 or nothing for a formula, and asks for a calculation on opening.
_NOT_CALCULATED = re.compile(rb'<(?:\w+:)?calcPr [^>]*(?:fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)")')
_PLACEHOLDER = re.compile(
    rb' r="([A-Z]+)(\d+)"[^>]*>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>([^<]*)</[\w:]+>)'
    rb"\s*<(?:\w+:)?v(?: ?/>|>(?:0(?:\.0)?)?<)"
)
_BY_XLWT = b"\x5c\x00\x70\x00None "  # its record of the author; it stores an empty text for every formula
_HIDDEN = re.compile(rb' hidden="(?:1|true)"')


def is_workbook(content: bytes, path: Path) -> bool:
    """Many programs write text under the name .xls."""
    return content.startswith((_ZIP, _OLE)) or path.suffix.lower() in set(SUFFIXES) - {".xls"}


def _cell(value: Any, cleaned: Cleaned) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 2), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        return f"{clock}:{seconds:05.2f}".removesuffix(".00") if seconds else clock
    return cleaned[str(value)]


def _filled(grid: Any) -> list[Row]:
    cleaned = Cleaned()
    rows = (Row(line, [_cell(value, cleaned) for value in values]) for line, values in enumerate(grid, 1))
    return [row for row in rows if row.cells.count("") < len(row.cells)]


def _column(name: bytes) -> int:
    return (_column(name[:-1]) + 1) * 26 + name[-1] - ord("A") if name else -1


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _sheet_parts(archive: zipfile.ZipFile, names: dict[str, str]) -> dict[str, str]:
    """The name of each sheet's XML in the archive."""
    links = ElementTree.fromstring(archive.read(names["xl/_rels/workbook.xml.rels"]))
    targets = {each.get("Id"): each.get("Target", "").lower().lstrip("/").removeprefix("xl/") for each in links}
    book = ElementTree.fromstring(archive.read(names["xl/workbook.xml"]))
    sheets = [_attributes(each) for each in book.iter() if _local(each.tag) == "sheet"]
    return {each["name"]: names.get("xl/" + targets.get(each["id"], ""), "") for each in sheets}


def _faulty_cells(xml: bytes, is_calculated: bool) -> Iterator[tuple[int, int, str]]:
    """The line, the column and the text of each error, and of each formula that has no true value."""
    if re.search(rb't="e"|[<:]f[ >]', xml):
        for name, line, error, formula in _FAULTY_CELL.findall(xml):
            yield int(line), _column(name), html.unescape((error or b"=" + formula).decode())
        for name, line, formula in () if is_calculated else _PLACEHOLDER.findall(xml):
            yield int(line), _column(name), html.unescape("=" + formula.decode())


def _mark_hidden(sheet: Sheet, xml: bytes) -> None:
    for found in _HIDDEN.finditer(xml):
        tag = xml[xml.rfind(b"<", 0, found.start()) : xml.find(b">", found.end())]
        numbers = {name: int(value) for name, value in re.findall(rb' (r|min|max)="(\d{1,7})"', tag)}
        if re.match(rb"<(\w+:)?row ", tag) and b"r" in numbers:
            sheet.hidden_rows.add(numbers[b"r"])
        elif re.match(rb"<(\w+:)?col ", tag):
            sheet.hidden_columns.update(range(numbers[b"min"] - 1, min(numbers[b"max"], 2**14)))


def _xlsx(content: bytes, archive: zipfile.ZipFile, path: Path) -> Iterator[Sheet]:
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    spellings = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    parts, cells = _sheet_parts(archive, spellings), 0
    is_calculated = not _NOT_CALCULATED.search(archive.read(spellings["xl/workbook.xml"]))
    for each in book.sheets_metadata:
        is_hidden = each.visible != calamine.SheetVisibleEnum.Visible
        sheet = Sheet(f"{path}, sheet {each.name}", each.name, is_hidden=is_hidden)
        if each.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        xml = archive.read(parts[each.name])
        # calamine makes room for the whole rectangle, which one far cell can blow up.
        height, names = 0, set()
        for found in _VALUED_CELL.finditer(xml):
            height = max(height, int(found[2]))
            names.add(found[1])
        check_cells(cells := cells + height * (max(map(_column, names), default=0) + 1), sheet.source)
        read = book.get_sheet_by_name(each.name)
        grid: list[list[Any]] = read.to_python(skip_empty_area=False)
        for line, column, text in _faulty_cells(xml, is_calculated):
            grid += [[] for _ in range(line - len(grid))]
            row = grid[line - 1]
            row += [""] * (column + 1 - len(row))
            row[column] = text
        sheet.filled_rows = _filled(grid)
        sheet.merged = {(first[0] + 1, first[1]): last[1] for first, last in read.merged_cell_ranges or ()}
        _mark_hidden(sheet, xml)
        yield sheet


def _xls(content: bytes, path: Path) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    is_calculated = _BY_XLWT not in content

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            is_duration = not re.search("[dy]", re.sub(r'"[^"]*"|\[[^\]]*\]', "", shown), re.IGNORECASE)
            return datetime.timedelta(cell.value) if is_duration else xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and not is_calculated:
            return "=…"  # xlrd does not give a formula's text
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for each in book.sheets():
        yield Sheet(
            f"{path}, sheet {each.name}",
            each.name,
            _filled(map(value, row) for row in each.get_rows()),
            is_hidden=bool(each.visibility),
            hidden_rows={at + 1 for at, row in each.rowinfo_map.items() if row.hidden},
            hidden_columns={at for at, column in each.colinfo_map.items() if column.hidden},
            merged={(top + 1, left): right - 1 for top, _, left, right in each.merged_cells},
        )


def _ods_value(cell: ElementTree.Element, given: dict[str, str]) -> Any:
    # LibreOffice repeats the type under a name of its own, and says "error" there.
    kind = given.get("value-type")
    if "formula" in given and (not kind or (kind == "float" and "value" not in given)) and not any(cell.itertext()):
        return "=" + given["formula"].partition("=")[2]
    if kind in ("float", "percentage", "currency"):
        return float(given["value"])
    if clock := kind == "time" and re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", given["time-value"]):
        return datetime.timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=float(clock[3]))
    text = " ".join("".join(part.itertext()) for part in cell if _local(part.tag) == "p")
    return given.get("date-value") or text


def _ods_sheet(table: ElementTree.Element, sheet: Sheet) -> Sheet:
    line, column, count, cleaned = 1, 0, 0, Cleaned()
    for element in table.iter():
        if (tag := _local(element.tag)) not in ("table-column", "table-row"):
            continue
        given = _attributes(element)
        is_hidden = given.get("visibility", "visible") != "visible"
        if tag == "table-column":
            first, column = column, column + int(given.get("number-columns-repeated", 1))
            sheet.hidden_columns.update(range(first, min(column, 2**14)) if is_hidden else ())
            continue
        cells: list[Cell] = []
        at, height = 0, int(given.get("number-rows-repeated", 1))
        for cell in element:
            given = _attributes(cell)
            width = int(given.get("number-columns-repeated", 1))
            if (value := _cell(_ods_value(cell, given), cleaned)) != "":
                check_cells(count + (at + width) * height, sheet.source)
                cells += [""] * (at - len(cells)) + [value] * width
                if (span := int(given.get("number-columns-spanned", 1))) > 1:
                    sheet.merged[line, at] = at + span - 1
            at += width
        if cells:
            count += len(cells) * height
            sheet.filled_rows += [Row(number, cells) for number in range(line, line + height)]
            sheet.hidden_rows.update(range(line, line + height) if is_hidden else ())
        line += height
    return sheet


def _ods(archive: zipfile.ZipFile, path: Path) -> Iterator[Sheet]:
    document = ElementTree.fromstring(archive.read("content.xml"))
    hidden = {
        _attributes(style).get("name")
        for style in document.iterfind("{*}automatic-styles/{*}style")
        for part in style.iterfind("{*}table-properties")
        if _attributes(part).get("display") == "false"
    }
    for table in document.iterfind("{*}body/{*}spreadsheet/{*}table"):
        given = _attributes(table)
        name = given.get("name", "")
        yield _ods_sheet(table, Sheet(f"{path}, sheet {name}", name, is_hidden=given.get("style-name", "") in hidden))


def workbook_sheets(content: bytes, path: Path) -> list[Sheet]:
    """Those that are not empty."""
    try:
        if content.startswith(_OLE):
            sheets = list(_xls(content, path))
        else:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_BYTES:
                    raise InputError(f"{path} unpacks to more than the limit of {MAX_TABLE_BYTES // 2**20} MiB")
                is_ods = "content.xml" in archive.namelist()
                sheets = list(_ods(archive, path) if is_ods else _xlsx(content, archive, path))
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        # A damaged workbook fails in any layer and in any way; a panic in Rust is no Exception.
        kind = path.suffix.lower()[1:] if path.suffix.lower() in SUFFIXES else "xlsx"
        raise InputError(
            f"{path} is not a readable {kind} workbook ({error}): save it again, with no password"
        ) from None
    return [sheet for sheet in sheets if sheet.filled_rows]
