"""Parameter spaces in the .pcs format of ParamILS and SMAC, in its old dialect and its new one."""

import dataclasses
import re
from pathlib import Path

from calibrate.define.parameters import Parameters
from calibrate.errors import StudyError
from designs import Choice, DesignError, Factor
from designs.expressions import COMPARISONS, Lenient
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES
from hfs_io.numbers import is_number
from hfs_io.wording import suggest

_NAME = r"[^\s{}\[\]|,=<>!`]+"
_LEVELS = re.compile(rf"({_NAME})(?:\s+(categorical|ordinal))?\s*\{{(.*)\}}\s*\[(.*)\]")
_RANGE = re.compile(rf"({_NAME})(?:\s+(real|integer))?\s*\[([^,]*),([^\]]*)\]\s*\[([^\]]*)\]\s*(log|i?\s*l?|l\s*i)")
_CLAUSE = re.compile(rf"\s*({_NAME})\s*(?:\bin\s*\{{(.*)\}}|(==|!=|<=|>=|<|>|=)\s*(.*?))\s*")
_ORDERS = ("<", "<=", ">", ">=")
_SECTION = re.compile(r"(?i)(conditionals?|conditions|forbidden)\s*:")


def _listed(text: str) -> list[str]:
    return [each.strip().strip("\"'") for each in text.split(",")]


def _add(parameters: Parameters, line: str) -> None:
    if not (match := _LEVELS.fullmatch(line) or _RANGE.fullmatch(line)):
        raise DesignError("expected name {levels} [default], or name [low, high] [default]")
    name, kind = match[1], match[2]
    if name in parameters.switches:
        raise DesignError(f"{name} is listed twice")
    parameters.switches[name] = f"--{name} "
    if match.re is _LEVELS:
        levels, default = _listed(match[3]), _listed(match[4])[0]
        if default not in levels:
            raise DesignError(f"the default of {name}, {default!r}, is not one of its levels")
        if len(levels) == 1:
            parameters.fixed[name] = default
        else:
            parameters.factors.append(Choice(name, levels, ordered=kind == "ordinal"))
            parameters.defaults[name] = default
        return
    try:
        low, high, value = map(float, match.group(3, 4, 5))
    except ValueError:
        raise DesignError(f"the range and the default of {name} must be numbers") from None
    whole = kind == "integer" or "i" in match[6]
    if not low <= value <= high < 1e150:
        raise DesignError(f"the default of {name}, {value:g}, is outside its range")
    (parameters.fixed if low == high else parameters.defaults)[name] = int(value) if whole else value
    if low < high:
        parameters.factors.append(Factor(name, low, high, integer=whole, log="l" in match[6]))


def _by_place(ordinal: Choice, sign: str, level: str) -> str:
    """An ordinal is ordered as it is listed. Our own comparisons go by that too, unless the levels are numbers."""
    if level not in ordinal.levels:
        raise DesignError(f"{level!r} is not a level of {ordinal.name}; {suggest(level, ordinal.levels)}")
    listed = [each for at, each in enumerate(ordinal.levels) if COMPARISONS[sign](at, ordinal.levels.index(level))]
    try:
        by_number = [each for each in ordinal.levels if COMPARISONS[sign](float(each), float(level))]
    except ValueError:
        by_number = [] if is_number(level) else listed
    return f"{sign} {level!r}" if by_number == listed else f"in {listed}"


def _clause(parameters: Parameters, text: str) -> str:
    """In the spelling of our own expressions. The brackets of the new dialect's rules stay."""
    opening, closing = re.match(r"[\s(]*", text)[0], re.search(r"[\s)]*$", text)[0]  # type: ignore[index]
    if not (match := _CLAUSE.fullmatch(text[len(opening) : len(text) - len(closing)])):
        raise DesignError(f"{text.strip()!r} must be like name in {{a, b}} or name == a")
    name, among, sign, other = match.groups()
    if name not in parameters.switches:
        raise DesignError(f"there is no parameter {name!r}; {suggest(name, parameters.switches)}")
    if among is not None:
        return f"{opening}`{name}` in {_listed(among)}{closing}"
    choice = next((each for each in parameters.factors if each.name == name and isinstance(each, Choice)), None)
    levels = choice.levels if choice else ()
    if choice and choice.ordered and sign in _ORDERS and (other in levels or other not in parameters.switches):
        return f"{opening}`{name}` {_by_place(choice, sign, _listed(other)[0])}{closing}"
    right = f"`{other}`" if other in parameters.switches and other not in levels else repr(_listed(other)[0])
    return f"{opening}`{name}` {'==' if sign == '=' else sign} {right}{closing}"


def _expression(parameters: Parameters, text: str) -> str:
    parts = re.split(r"(&&|\|\|)", text)
    return " ".join(part if at % 2 else _clause(parameters, part) for at, part in enumerate(parts))


def _add_condition(parameters: Parameters, line: str) -> None:
    """Several for one parameter must all hold."""
    name, _, text = (part.strip() for part in line.partition("|"))
    if name not in parameters.switches:
        raise DesignError(f"there is no parameter {name!r}; {suggest(name, parameters.switches)}")
    places = [at for at, each in enumerate(parameters.factors) if each.name == name]
    earlier = parameters.factors[places[0]].when if places else parameters.fixed_when.get(name)
    condition = _expression(parameters, text)
    when = Lenient(f"({earlier}) and ({condition})" if earlier else condition)
    if places:
        parameters.factors[places[0]] = dataclasses.replace(parameters.factors[places[0]], when=when)
    else:
        parameters.fixed_when[name] = when


def read_pcs(path: Path) -> Parameters:
    """Levels stay text. Everything that cannot be used is named, all at once."""
    lines = [line.partition("#")[0].strip() for line in read_text(path, MAX_TEXT_BYTES).split("\n")]
    parameters, faults = Parameters(), {}
    # A rule may come before the parameters that it names.
    for number, line in sorted(enumerate(lines, 1), key=lambda each: each[1].startswith("{") or "|" in each[1]):
        try:
            if line.startswith("{") and line.endswith("}"):
                text = line[1:-1] if re.search(r"&&|\|\||\bin\s*\{", line) else line[1:-1].replace(",", "&&")
                parameters.forbidden.append(Lenient(_expression(parameters, text)))
            elif "|" in line:
                _add_condition(parameters, line)
            elif line and not _SECTION.fullmatch(line):
                _add(parameters, line)
        except DesignError as error:
            faults[number] = f"{path}, line {number}: {error}"
    if faults:
        raise StudyError("\n".join(faults[number] for number in sorted(faults)[:20]))
    if not parameters.switches:
        raise StudyError(f"{path} lists no parameter: save it again")
    return parameters
