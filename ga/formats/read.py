"""Read instances from any supported file."""

from pathlib import Path

from ga.formats.json_file import read_json
from ga.formats.layouts import ALIASES, LAYOUTS, read_layout
from ga.formats.planner import read_planner
from ga.instance import Instance
from hfs_io.errors import InputError
from hfs_io.files import decode_text, read_bytes
from hfs_io.tables import is_workbook

LAYOUT_NAMES = (*LAYOUTS, *ALIASES, "json", "table")
_JSON_HEAD = 100_000  # characters in which JSON behind a stray line is still recognised, for a clearer error


def read(path: str | Path, layout: str | None = None) -> list[Instance]:
    """The instances in an instance file, a published benchmark file or a planner's table.

    The layout is found from the content. Where several fit, name one with ``layout``.
    """
    path = Path(path)
    if layout is not None:
        layout = layout.lower().replace("-", "_")
        if layout not in LAYOUT_NAMES:
            raise InputError(f"there is no layout {layout!r}; choose from {', '.join(LAYOUT_NAMES)}")
    content = read_bytes(path)
    binary = is_workbook(content) or path.suffix.lower() in (".xls", ".xlsx")
    text = "" if binary else decode_text(content, path)
    if not content or not (binary or text.strip()):
        raise InputError(f"{path} is empty: save it again")
    # JSON and tables say what they are, so a layout meant for the other files of a folder does them no harm.
    if layout == "json" or text.lstrip().startswith(("{", "[{")) or '"stages":' in text[:_JSON_HEAD]:
        return [read_json(text, path)]
    if instance := read_planner(content, path):
        return [instance]
    if binary or layout == "table":
        raise InputError(f"{path} has no table with a 'job' column, or with 'stage' and 'machine' columns")
    return read_layout(text, path, ALIASES.get(layout or "", layout))
