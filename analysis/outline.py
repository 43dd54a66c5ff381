"""What a report needs of an analysis beyond its public tables, as one record."""

from typing import NamedTuple

from analysis.checking.notes import nearly_aliased, why_no_prediction
from analysis.fit import Analysis
from analysis.fitting.regression import Regression
from analysis.optimum.suspects import suspects_in
from analysis.roles.schema import Role


class Outline(NamedTuple):
    headline: str
    cautions: list[str]
    remarks: list[str]
    fit: Regression
    cannot_predict: bool
    is_nearly_aliased: bool


def outline_of(analysis: Analysis, rows: str = "runs") -> Outline:
    """``rows`` is what the headline calls the table's rows."""
    fit = analysis._regression
    return Outline(
        headline=analysis._headline(rows),
        cautions=analysis._cautions,
        remarks=analysis._remarks,
        fit=fit,
        cannot_predict=bool(why_no_prediction(fit)),
        is_nearly_aliased=len(nearly_aliased(fit, analysis.coefficients["vif"])) > 0,
    )


def suspects_of(analysis: Analysis) -> list[Role]:
    return suspects_in(analysis._unreduced)


def offer_of(analysis: Analysis) -> list[str]:
    """A sentence on what a reduced model would gain, if anything. It takes a fit of its own."""
    return [str(analysis._reduction)] if analysis._reduction else []


def text_of(analysis: Analysis) -> str:
    """As `str`, less the account of what was read."""
    return analysis._text([*analysis._cautions, *analysis._remarks])
