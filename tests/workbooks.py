"""Write sheets of rows in each format that people save."""

import csv
import zipfile
from html import escape

import openpyxl
import xlwt

_ODS = "urn:oasis:names:tc:opendocument:xmlns"


def _ods_cell(value):
    if isinstance(value, str):
        return (
            f'<t:table-cell o:value-type="string"><x:p>{escape(value)}</x:p></t:table-cell>'
            if value
            else "<t:table-cell/>"
        )
    return f'<t:table-cell o:value-type="float" o:value="{value}"/>'


def save(path, **sheets):
    """A CSV file takes the first sheet."""
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(next(iter(sheets.values())))
    elif path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
        book.save(path)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(line, column, cell)
        book.save(path)
    else:
        tables = "".join(
            f'<t:table t:name="{name}">'
            + "".join(f"<t:table-row>{''.join(map(_ods_cell, row))}</t:table-row>" for row in rows)
            + "</t:table>"
            for name, rows in sheets.items()
        )
        body = f"<o:body><o:spreadsheet>{tables}</o:spreadsheet></o:body>"
        spaces = f'xmlns:o="{_ODS}:office:1.0" xmlns:t="{_ODS}:table:1.0" xmlns:x="{_ODS}:text:1.0"'
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr(
                "content.xml",
                f"<o:document-content {spaces}>{body}</o:document-content>",
            )
    return path
