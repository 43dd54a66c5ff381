"""Read text as people save it, in any usual encoding."""

import codecs
import warnings
from pathlib import Path

from hfs_io.errors import InputError
from hfs_io.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# From Python's stand-ins for bytes that are not UTF-8, to what those bytes mean on Windows.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file in it")
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                content = file.read(limit + 1)  # a pipe does not tell its size
            if len(content) <= limit:
                return content
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")


def decode_text(content: bytes, path: Path) -> str:
    """Unicode in any usual encoding, or Windows-1252, with ``\\n`` line ends."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) // 5:  # UTF-16 without a mark
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Byte by byte, so that rows added in another program still name the same jobs.
        text = content.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        if "\0" not in text:
            message = f"{path} has bytes that were read as Windows-1252; if names look wrong, save it as UTF-8"
            warnings.warn(message, stacklevel=2)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as plain text, CSV or xlsx")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode_text(read_bytes(path, limit), path)
