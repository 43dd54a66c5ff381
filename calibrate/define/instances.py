"""From what the user named (files, folders, globs) to the list of a study's instances."""

import glob
import hashlib
import os
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from calibrate.define.fingerprints import Fingerprint, outline_of
from calibrate.errors import StudyError
from designs.factors import plain_value
from hfs_io.cells import natural_order, text_of
from hfs_io.tables.reader import read_table

_NOT_INSTANCES = re.compile(r"(?i)\..*|~\$.*|(readme|licen[cs]e)(\..*)?|.*\.(md|pdf|png|toml)|thumbs\.db|desktop\.ini")
CONTENT = "the content of "  # and an instance's name, as a key among what a target uses
_FILE_SUFFIXES = re.findall(
    r"\.\w+",
    ".txt .csv .tsv .json .xml .yaml .yml .dat .data .in .xlsx .xls .npy .npz .pkl .mat .h5 .parquet .arff .gz .bz2 "
    ".xz .zip .tsp .atsp .vrp .cnf .wcnf .opb .lp .mps "
    ".nl .col .clq .graph .gr .stp .fsp .jsp .sm .dzn .fzn .smt2 .pddl",
)


class Case(NamedTuple):
    """An instance as a study records it."""

    name: str
    digest: str
    reference: float | None = None
    traits: tuple[float, ...] = ()  # what a built-in target knows of it, such as its size


class Source(NamedTuple):
    """An instance, and where a worker finds it."""

    case: Case
    place: Any  # a Path, a label, or an object that the target understands
    number: int = 0  # its place in the file or recipe, from 0

    def with_case(self, **changes: Any) -> "Source":
        return self._replace(case=self.case._replace(**changes))


def files_of(entry: Any, folder: Path) -> list[Path]:
    path = folder / Path(entry).expanduser()
    if path.is_file():
        return [path.absolute()]
    if path.is_dir():
        found = list(path.rglob("*"))
        found = [each for each in found if not any(part.startswith(".") for part in each.relative_to(path).parts)]
    else:
        matches = glob.glob(str(Path(entry).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        found = [folder / match for match in matches]
    files = [each.absolute() for each in found if each.is_file() and not _NOT_INSTANCES.fullmatch(each.name)]
    if not files:
        raise StudyError(f"{path}: no such file, or nothing matches it; check the path")
    return sorted(files, key=lambda each: natural_order(each.as_posix()))


def listed(entries: Any) -> list[Any]:
    return [entries] if isinstance(entries, str | Path) else list(entries)


def is_file(path: Path) -> bool:
    """Also for a label that is too long to be a name, where pathlib raises."""
    return os.path.isfile(path)  # noqa: PTH113


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_literal(entry: Any) -> bool:
    """Whether its text says all that there is to it."""
    return all(map(_is_literal, entry)) if isinstance(entry, tuple) else isinstance(entry, int | float | str | None)


def _names_files(text: str, folder: Path, suffixes: set[str]) -> bool:
    """A label may hold a dot. But a missing file must not pass for a label."""
    return bool(re.search(r"[/\\*?]", text)) or os.path.exists(folder / text) or Path(text).suffix.lower() in suffixes  # noqa: PTH110


def plain_instances(entries: Any, folder: Path, kind: str = "instance") -> list[Source]:
    """Instances for a user's target: files, which only the target reads, labels, or any objects."""
    given, sources = [plain_value(entry) for entry in listed(entries)], []
    found = (Path(entry).suffix.lower() for entry in given if isinstance(entry, str) and is_file(folder / entry))
    suffixes = {*_FILE_SUFFIXES, *filter(None, found)}
    for number, entry in enumerate(given, 1):
        if isinstance(entry, Source):
            sources.append(entry)
        elif isinstance(entry, os.PathLike) or (isinstance(entry, str) and _names_files(entry, folder, suffixes)):
            sources += [Source(Case(path.name, file_digest(path)), path) for path in files_of(entry, folder)]
        elif _is_literal(entry) and (isinstance(entry, str) or len(str(entry)) <= 200):
            sources.append(Source(Case(str(entry), ""), entry))
        else:
            sources.append(Source(Case(f"{kind} {number}", outline_of(entry)[0]), entry))
    return sources


def content_digests(sources: list[Source]) -> dict[str, str]:
    """Of the instances that are objects. A case's own digest is coarser: hold-outs and earlier studies go by it."""
    objects = [each for each in sources if not (isinstance(each.place, str | Path) or _is_literal(each.place))]
    found = {CONTENT + each.case.name: Fingerprint(each.place) for each in objects}
    return {name: each.digest for name, each in found.items() if each.is_whole}


def distinct(train: list[Source], test: list[Source]) -> tuple[list[Source], list[Source]]:
    """Drop an instance that is listed twice, and tell files of one name apart by their folders."""

    def identity(source: Source) -> tuple[str, str, str]:
        path = str(source.place.resolve()) if isinstance(source.place, Path) else ""
        return source.case.name, source.case.digest, path

    groups = [{identity(source): source for source in group} for group in (train, test)]
    if shared := groups[0].keys() & groups[1].keys():
        raise StudyError(f"the instance {min(shared)[0]} is in both train and test: keep it in one")
    if len(groups[0]) + len(groups[1]) < len(train) + len(test):
        warnings.warn("some instances are listed twice; each is used once", stacklevel=2)
    sources = [*groups[0].values(), *groups[1].values()]
    names = [source.case.name for source in sources]
    for depth in range(1, 100):
        counts = Counter(names)
        if len(counts) == len(names):
            renamed = [each.with_case(name=name) for each, name in zip(sources, names, strict=True)]
            return renamed[: len(groups[0])], renamed[len(groups[0]) :]
        for at, (name, source) in enumerate(zip(names, sources, strict=True)):
            if counts[name] > 1 and isinstance(source.place, Path):
                own = f"#{source.number + 1}" if source.number else ""
                if depth > 1 and source.case.name not in source.place.name:
                    own = f":{source.case.name}"
                names[at] = "/".join(source.place.parts[-depth:]) + own
    raise StudyError(f"two instances are named {Counter(names).most_common(1)[0][0]!r}: rename one")


def with_references(sources: list[Source], path: Path) -> list[Source]:
    """Look each instance up in a table of best known values, by its file or else by its name."""
    value_names = ("best known", "reference", "best", "upper bound", "makespan", "value")
    table = read_table(path, *value_names)
    value, name, file = table.need(*value_names), table.find("instance", "name"), table.find("file")
    if name is None and file is None:
        raise table.error(table.header_line, "a column 'instance' or 'file' is needed")
    for column in (value, name, file):
        if column is not None:
            table.use(column)
    table.leave_unnamed()
    table.require_whole_rows()
    table.rows[:0] = table.below  # rows with words in place of a value; they matter only if they are looked up
    by_name: dict[str, list[Any]] = {}
    by_file: dict[tuple[str, ...], list[Any]] = {}
    for row in table.rows:
        if name is not None:
            by_name.setdefault(text_of(row.cells[name]).casefold(), []).append(row)
        if file is not None:
            by_file.setdefault(Path(text_of(row.cells[file]).replace("\\", "/")).parts, []).append(row)

    def reference(source: Source) -> float:
        parts = source.place.parts if isinstance(source.place, Path) else ()
        # A file with several instances has a row for each, in order.
        rows = next((by_file[parts[at:]] for at in range(len(parts)) if parts[at:] in by_file), [])
        spellings = (source.case.name, Path(source.case.name).name, Path(source.case.name).stem)
        rows = rows[source.number :][:1] or next(
            (by_name[each] for each in map(str.casefold, spellings) if each in by_name), []
        )
        values = {table.number(row, value) for row in rows}
        if len(values) > 1:
            raise table.error(rows[-1].line, f"{source.case.name} has several different values: keep one")
        if not (found := values.pop() if values else None):
            raise StudyError(f"{path} has no value other than 0 for the instance {source.case.name}: add one")
        return found

    return [source.with_case(reference=reference(source)) for source in sources]
