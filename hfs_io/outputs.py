"""A command may replace its own earlier output, and nothing else."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hfs_io.cells import Row
from hfs_io.errors import InputError
from hfs_io.files import read_bytes
from hfs_io.tables.books import Book
from hfs_io.tables.options import ReadOptions


def refuse_input(path: Path, inputs: Iterable[str | Path]) -> None:
    if path.exists() and any(Path(each).exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input of this command and would be overwritten: name another file")


def is_free(path: Path) -> bool:
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file")
    return not path.exists() or (path.is_file() and not path.stat().st_size)


def rows_under(path: Path, columns: Sequence[str]) -> list[Row] | None:
    """The rows of a file that holds one table, with exactly these columns; None for any other file."""
    try:
        book = Book(path, ReadOptions())
        found = book.headers(lambda row, _: [row.cells[at] for at in row.filled] == list(columns))
        rows = found[0][0].rows() if found and len(book.sheets) < 2 else []
    except InputError:
        return None
    is_plain = rows and rows[0] == found[0][1] and all(row.filled[-1] < len(columns) for row in rows)
    return rows[1:] if is_plain else None


def check_chart(path: Path) -> None:
    """Matplotlib signs what it draws, in each format."""
    if not is_free(path) and b"matplotlib" not in read_bytes(path).lower():
        raise InputError(f"{path} exists and is not a chart that this command drew: name another file, or delete it")
