"""irace's parameter files."""

import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from calibrate.errors import StudyError
from designs import Choice, DesignError, Factor
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES

_QUOTED = r'"[^"]*"|' + r"'[^']*'"
_PARAMETER = re.compile(
    rf"(?P<name>[\w.]+)\s+(?P<label>{_QUOTED})\s+(?P<type>[ir]\s*,\s*log|[iroc])\s*"
    rf"\((?P<domain>(?:{_QUOTED}|[^\"'()])*)\)\s*(?:\|\s*(?P<condition>.*))?"
)
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^#])*")
_VALUE = re.compile(rf"{_QUOTED}|[^,\s]+")


class Parameters(NamedTuple):
    factors: list[Factor | Choice]
    fixed: dict[str, Any]
    switches: dict[str, str]


def _add(parameters: Parameters, match: re.Match[str]) -> None:
    name, kind = match["name"], match["type"]
    values = [value[1:-1] if value[0] in "\"'" else value for value in _VALUE.findall(match["domain"])]
    if name in parameters.switches:
        raise DesignError(f"{name} is listed twice")
    parameters.switches[name] = match["label"][1:-1]
    if kind in "oc":
        if len(values) == 1:
            parameters.fixed[name] = values[0]
        else:
            parameters.factors.append(Choice(name, values, ordered=kind == "o"))
        return
    try:
        low, high = map(float, values)
    except ValueError:
        raise DesignError(f"the range of {name} must be two numbers; dependent ranges are not supported") from None
    if low == high and abs(low) < 1e150:
        parameters.fixed[name] = int(low) if kind[0] == "i" else low
    else:
        parameters.factors.append(Factor(name, low, high, integer=kind[0] == "i", log="log" in kind))


def read_parameters(path: Path) -> Parameters:
    """Everything that cannot be used is named, all at once."""
    parameters, faults, section = Parameters([], {}, {}), [], ""
    for number, raw in enumerate(read_text(path, MAX_TEXT_BYTES).split("\n"), 1):
        line = _BEFORE_COMMENT.findall(raw)[0].strip()
        if not line:
            continue
        if line in ("[forbidden]", "[global]"):
            section = line
        elif section == "[global]":
            warnings.warn(f"{path}, line {number}: {line!r} is not used; values keep all their digits", stacklevel=2)
        elif section == "[forbidden]":
            faults.append(f"line {number}: forbidden settings ({line}) are not supported; narrow the ranges")
        elif not (match := _PARAMETER.fullmatch(line)):
            faults.append(f'line {number}: expected name "label" type (domain), with type i, r, i,log, r,log, o or c')
        elif match["condition"] not in (None, "TRUE"):
            faults.append(
                f"line {number}: {match['name']} has the condition {match['condition']}, and conditions are not "
                "supported; remove it if the target ignores an inactive setting"
            )
        else:
            try:
                _add(parameters, match)
            except DesignError as error:
                faults.append(f"line {number}: {error}")
    if faults:
        raise StudyError("\n".join(f"{path}, {fault}" for fault in faults))
    if not parameters.switches:
        raise StudyError(f"{path} lists no parameter: save it again")
    return parameters
