"""What was read from a file, and what was left out of it."""

import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hfs_io.wording import listed


class LeftOut(NamedTuple):
    kind: str  # "sheet", "row" or "column"
    name: str  # a sheet's or a column's name; a row's number
    reason: str
    where: str = ""  # the sheet or the file, if it is not the main one


@dataclass
class ReadLog:
    summary: str = ""
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # judgements that the user should check
    sources: list[str] = field(default_factory=list)  # the files that were read

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def include(self, other: "ReadLog", where: str = "") -> None:
        self.left_out += [each._replace(where=each.where or where) for each in other.left_out]
        for text in other.notes:
            self.note(f"In {where}: {text}" if where else text)

    def lines(self) -> list[str]:
        groups: dict[tuple[str, str, str], list[str]] = {}
        for each in self.left_out:
            groups.setdefault((each.kind, each.reason, each.where), []).append(each.name)
        parts = [
            f"{kind}{'s' if len(names) > 1 else ''} {listed(names)}{where and ' of ' + where} ({reason})"
            for (kind, reason, where), names in groups.items()
        ]
        lines = [self.summary and f"Read {self.summary}.", parts and f"Left out: {'; '.join(parts)}.", *self.notes]
        return [line for line in lines if isinstance(line, str) and line]

    def to_dict(self) -> dict[str, Any]:
        return {"summary": self.summary, "left_out": [each._asdict() for each in self.left_out], "notes": self.notes}

    def warn(self, source: object) -> None:
        """For callers in Python, who see no standard error: speak up only if there is something to check."""
        if self.left_out or self.notes:
            warnings.warn(f"{source}: {' '.join(self.lines())}", stacklevel=3)
