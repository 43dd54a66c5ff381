"""irace's parameter files."""

import dataclasses
import math
import re
from pathlib import Path

from calibrate.define.irace.r_syntax import statements
from calibrate.define.parameters import Parameters
from calibrate.errors import StudyError
from designs import Choice, DesignError, Factor
from designs.expressions import Lenient, parse
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES

_QUOTED = r'"[^"]*"|' + r"'[^']*'"
_PARAMETER = re.compile(
    rf"(?P<name>[\w.]+)\s+(?P<label>{_QUOTED})\s*(?P<type>[ir]\s*,\s*log|[iroc])\s*"
    rf"\((?P<domain>(?:{_QUOTED}|[^\"'|])*)\)\s*(?:\|\s*(?P<condition>.*))?"
)
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^#])*")
_PIECE = re.compile(rf"{_QUOTED}|.")


def _values(domain: str) -> list[str]:
    """Split at the commas outside quotes and brackets. A level may hold spaces."""
    values, depth = [""], 0
    for piece in _PIECE.findall(domain):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    return [each[1:-1] if re.fullmatch(_QUOTED, each) else each for each in map(str.strip, values) if each]


def _end(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return Lenient(text)


def _truncated(end: float | str, parameters: Parameters) -> float | str:
    """irace drops the fraction of a dependent integer end, where we would round it inwards."""
    if any(each.name == end and getattr(each, "integer", False) for each in parameters.factors):
        return end
    return Lenient(f"as.integer({end})") if isinstance(end, str) else float(math.trunc(end))


def without_truncation(factor: Factor | Choice) -> Factor | Choice:
    """As earlier releases read it, and as their stored studies go on."""
    if isinstance(factor, Choice) or not factor.dependent:
        return factor
    low, high = (
        re.sub(r"^as\.integer\((.*)\)$", r"\1", end) if isinstance(end, str) else end
        for end in (factor.low, factor.high)
    )
    return dataclasses.replace(factor, low=low, high=high)


def _add(parameters: Parameters, match: re.Match[str]) -> None:
    name, kind = match["name"], match["type"]
    values = _values(match["domain"])
    if name in parameters.switches:
        raise DesignError(f"{name} is listed twice")
    parameters.switches[name] = match["label"][1:-1]
    when = None if match["condition"] in (None, "TRUE") else Lenient(match["condition"])
    if when:
        parse(when)  # here, so that a fault is reported with its line
    if kind in "oc" and len(values) != 1:
        parameters.factors.append(Choice(name, values, ordered=kind == "o", when=when))
    elif kind in "oc":
        parameters.fixed[name] = values[0]
    elif len(values) != 2:
        raise DesignError(f"the range of {name} needs two ends")
    elif (low := _end(values[0])) == (high := _end(values[1])) and isinstance(low, float) and abs(low) < 1e150:
        parameters.fixed[name] = int(low) if kind[0] == "i" else low
    else:
        if kind[0] == "i" and (isinstance(low, str) or isinstance(high, str)):
            low, high = _truncated(low, parameters), _truncated(high, parameters)
        parameters.factors.append(Factor(name, low, high, integer=kind[0] == "i", log="log" in kind, when=when))
    if when and name in parameters.fixed:
        parameters.fixed_when[name] = when


def _read_line(parameters: Parameters, section: str, line: str) -> None:
    if section == "[global]":
        if not (digits := re.fullmatch(r"digits\s*(?:=|<-)\s*(\d+)L?", line)):
            raise DesignError("[global] takes only digits = NUMBER")
        parameters.digits = int(digits[1])
    elif section == "[forbidden]":
        parse(line)
        parameters.forbidden.append(Lenient(line))
    elif match := _PARAMETER.fullmatch(line):
        _add(parameters, match)
    else:
        raise DesignError('expected name "label" type (domain), with type i, r, i,log, r,log, o or c')


def read_forbidden(path: Path) -> list[str]:
    rules: list[str] = []
    for line, text in statements(read_text(path, MAX_TEXT_BYTES)):
        try:
            parse(text)
        except DesignError as error:
            raise StudyError(f"{path}, line {line}: {error}") from None
        rules.append(Lenient(text))
    return rules


def read_parameters(path: Path) -> Parameters:
    """Everything that cannot be used is named, all at once."""
    parameters, faults, section, begun = Parameters(), [], "", ""
    for number, raw in enumerate(read_text(path, MAX_TEXT_BYTES).split("\n"), 1):
        line, begun = f"{begun} {_BEFORE_COMMENT.findall(raw)[0]}".strip(), ""
        if section == "[forbidden]" and line.endswith(("&", "|", ",", "(")):  # a rule that goes on
            begun = line
        elif line in ("[forbidden]", "[global]"):
            section = line
        elif line:
            try:
                _read_line(parameters, section, line)
            except DesignError as error:
                faults.append(f"{path}, line {number}: {error}")
    if begun:
        faults.append(f"{path}: the last forbidden rule ends too soon")
    if faults:
        raise StudyError("\n".join(faults))
    if not parameters.switches:
        raise StudyError(f"{path} lists no parameter: save it again")
    return parameters
