"""Factors, and the map between natural and coded units."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hfs_io.docstrings import with_shared_parameters
from hfs_io.errors import UserError

Floats = NDArray[Any]  # of float64, which NumPy's own annotations often lose track of

_DUST = 1e-9  # of a step: what rounding leaves
_MOST_STEPS = 1e12


class DesignError(UserError):
    """Factors or a design that cannot be used. The message names the cause."""


def plain_value(value: Any) -> Any:
    """Python's own type in place of NumPy's."""
    return value.item() if isinstance(value, np.generic) else value


def _plain_level(level: Any) -> Any:
    return tuple(map(_plain_level, level)) if type(level) is tuple else plain_value(level)


def _is_level(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_is_level, value))
    return isinstance(value, str | int | float | None) and value == value


def _check_condition(factor: "AnyFactor") -> None:
    if not isinstance(factor.when, str | None):
        raise DesignError(f"the condition of {factor.name!r} must be text, such as \"search == 'tabu'\"")


@with_shared_parameters
@dataclass(frozen=True)
class Factor:
    """A number to choose.

    Parameters
    ----------
    name
        The factor's name.
    low, high
        The ends, coded as -1 and +1. In a study with a budget, one may be an expression in other factors, such as
        ``"size - 1"``.
    integer
        Whether its values are whole.
    log
        Whether it is on a log scale.
    when
        A condition on other factors, under which alone this one is active. It needs a study with a budget.
    step
        Its values are then ``low``, ``low + step`` and so on, and ``high`` becomes the last of those.
    """

    name: str
    low: Any
    high: Any
    integer: bool = field(default=False, kw_only=True)
    log: bool = field(default=False, kw_only=True)
    when: str | None = field(default=None, kw_only=True)
    step: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_condition(self)
        if self.dependent and self.step is not None:
            raise DesignError(
                f"factor {self.name!r} has a step, so its ends must be numbers: limit it by a forbidden rule"
            )
        if self.dependent:  # the space checks it, once the other factors are known
            for end in ("low", "high"):
                object.__setattr__(self, end, plain_value(getattr(self, end)))
            return
        span = f"factor {self.name!r} runs from {self.low} to {self.high}"
        if not -1e150 < plain_value(self.low) < plain_value(self.high) < 1e150:
            raise DesignError(f"{span}: low must be below high, and both finite")
        if self.log and self.low <= 0:
            raise DesignError(f"{span}: a log factor must be above 0")
        if self.integer and (self.low % 1 or self.high % 1 or max(-self.low, self.high) > 2**53):
            raise DesignError(f"{span}: an integer factor needs whole ends, within 2^53")
        for end in ("low", "high"):
            object.__setattr__(self, end, (int if self.integer else float)(getattr(self, end)))
        if (step := plain_value(self.step)) is not None:
            is_number = isinstance(step, int | float) and not (self.integer and step % 1)
            if not (is_number and 1 - _DUST <= (self.high - self.low) / (step or math.inf) < _MOST_STEPS):
                kind = "a whole number" if self.integer else "a number"
                raise DesignError(f"{span}: its step is {step!r}, and must be {kind} above 0 that fits in that range")
            object.__setattr__(self, "step", type(self.low)(step))
            last = self.on_steps(self.low + step * math.floor((self.high - self.low) / step + _DUST))
            object.__setattr__(self, "high", type(self.low)(last))

    def on_steps(self, natural: ArrayLike) -> Floats:
        """The nearest values on its steps, with no more decimals than the step and the low end have."""
        decimals = max(-int(Decimal(repr(each)).as_tuple().exponent) for each in (self.low, self.step))
        steps = np.floor((np.asarray(natural, float) - self.low) / self.step + 0.5 + _DUST)
        return np.asarray(np.round(self.low + steps * self.step, decimals) + 0.0)

    @property
    def dependent(self) -> bool:
        """Whether the range depends on other factors."""
        return isinstance(self.low, str) or isinstance(self.high, str)

    @property
    def scale(self) -> tuple[float, float]:
        """The centre and half the width of the range; of its logarithm for a log factor."""
        if self.dependent:
            raise DesignError(f"the range of {self.name!r} depends on other factors, which needs a study with a budget")
        low, high = (math.log(self.low), math.log(self.high)) if self.log else (self.low, self.high)
        return (low + high) / 2, (high - low) / 2

    def code(self, natural: ArrayLike) -> Floats:
        """Coded values."""
        centre, half = self.scale
        values = np.asarray(natural, float)
        coded = ((np.log(values) if self.log else values) - centre) / half
        # The three usual levels are exact, whatever the rounding above.
        return np.where(abs(coded - coded.round()) < 1e-11, coded.round() + 0.0, coded)

    def decode(self, coded: ArrayLike) -> Floats:
        """Natural values, not yet rounded for an integer factor."""
        centre, half = self.scale
        values = centre + half * np.asarray(coded, float)
        return np.exp(values) if self.log else values

    def value(self, coded: float) -> Any:
        """The value to run: whole for an integer factor, and free of rounding dust for a real one."""
        if abs(coded) == 1:
            return self.low if coded < 0 else self.high
        natural = float(self.decode(coded))
        if self.step:
            return type(self.low)(self.on_steps(natural))
        if self.integer:
            return math.floor(natural + 0.5 + 1e-9)
        width = natural * min(1, self.scale[1]) if self.log else self.high - self.low
        return round(natural, 12 - math.floor(math.log10(width))) + 0.0


@with_shared_parameters
@dataclass(frozen=True)
class Choice:
    """One of several levels.

    Parameters
    ----------
    name
        The factor's name.
    levels
        Two or more: text, numbers, true and false, None, or tuples of those.
    ordered
        Code the levels at even steps from -1 to +1, and model them like a number. Otherwise they are coded as 0, 1, 2
        and so on, and each gets its own effect.
    when
        A condition on other factors, under which alone this one is active. It needs a study with a budget.
    """

    name: str
    levels: Sequence[Any]
    ordered: bool = field(default=False, kw_only=True)
    when: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_condition(self)
        object.__setattr__(self, "levels", tuple(map(_plain_level, self.levels)))
        if not all(map(_is_level, self.levels)):
            raise DesignError(
                f"the levels of {self.name!r} must be text, numbers, true and false, None, or tuples of those"
            )
        if not 2 <= len(self.levels) == len(set(self.levels)) == len(set(map(str, self.levels))):
            raise DesignError(f"factor {self.name!r} needs two or more levels, all different")

    def code(self, natural: Any) -> Floats:
        """The codes of levels.

        Parameters
        ----------
        natural
            A level, or several.
        """
        places = {level: at for at, level in enumerate(self.levels)}
        if isinstance(natural, tuple | list):  # NumPy would unpack a level that is a tuple
            is_one = isinstance(natural, tuple) and natural is not self.levels and natural in places
            natural = np.fromiter([natural] if is_one else natural, object).reshape(() if is_one else -1)
        values = np.asarray(natural, object)
        for value in values.flat:
            if value not in places:
                raise DesignError(f"{value!r} is not a level of {self.name!r}: {list(self.levels)}")
        at = np.array([places[value] for value in values.flat], float).reshape(values.shape)
        return 2 * at / (len(self.levels) - 1) - 1 if self.ordered else at

    def value(self, coded: float) -> Any:
        """The nearest level."""
        last = len(self.levels) - 1
        at = (coded + 1) / 2 * last if self.ordered else coded
        return self.levels[min(max(math.floor(at + 0.5), 0), last)]


AnyFactor = Factor | Choice


def described(factor: AnyFactor) -> dict[str, Any]:
    """Its fields, less a condition or a step that it does not have."""
    return {key: value for key, value in vars(factor).items() if key not in ("when", "step") or value}


def factor_from(fields: Any) -> AnyFactor:
    """From its fields as JSON holds them, where a tuple is a list."""

    def level(value: Any) -> Any:
        return tuple(map(level, value)) if isinstance(value, list) else value

    return Choice(**fields | {"levels": level(fields["levels"])}) if "levels" in fields else Factor(**fields)


def is_categorical(factor: AnyFactor) -> bool:
    return isinstance(factor, Choice) and not factor.ordered


def level_count(factor: AnyFactor) -> float:
    """How many values a factor can take; infinite for a real one with no step."""
    if isinstance(factor, Choice):
        return len(factor.levels)
    if factor.step:
        return round((factor.high - factor.low) / factor.step) + 1
    return factor.high - factor.low + 1 if factor.integer else math.inf


def check_names(factors: Sequence[AnyFactor]) -> None:
    if not factors:
        raise DesignError("at least one factor is needed")
    name, count = Counter(factor.name for factor in factors).most_common(1)[0]
    if count > 1:
        raise DesignError(f"{count} factors are named {name!r}: give each its own name")


def settings_at(factors: Sequence[AnyFactor], coded: Any) -> dict[str, Any]:
    """The settings to run at a coded point."""
    return {factor.name: factor.value(float(x)) for factor, x in zip(factors, coded, strict=True)}


def code_all(factors: Sequence[AnyFactor], natural: Any) -> Floats:
    """Coded rows from a DataFrame, or one coded row from a mapping."""
    return np.column_stack([factor.code(natural[factor.name]) for factor in factors])
