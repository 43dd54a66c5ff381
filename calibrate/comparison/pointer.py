"""Notice that a table which was given to `analyze` compares algorithms."""

from analysis.reading.runs import Reading
from analysis.roles.schema import BLOCK, FACTOR, named
from calibrate.comparison.wide_tables import are_rivals
from hfs_io.errors import AnalysisError
from hfs_io.tables.columns import Column

_ADVICE = "This table seems to compare algorithms on instances: `calibrate compare` ranks them, and tests each pair."


def point_to_compare(read: Reading, response: str) -> None:
    """With a note; or with an error, where the only factors would be the rivals' results."""
    columns = {name: Column(name, values) for name, values in read.frame.items() if name != response}
    factors, own = [columns[name] for name in named(read.roles, FACTOR)], Column(response, read.frame[response])
    if len(factors) == 1 and factors[0].is_category and named(read.roles, BLOCK):
        read.log.note(_ADVICE)
    elif not any(each.has_levels for each in factors):
        rivals = [each for each in columns.values() if are_rivals(each, own)]
        has_names = any(not each.is_numeric and not each.is_dates for each in columns.values())
        if any(each.is_numeric for each in rivals) and has_names and all(each in rivals for each in factors):
            raise AnalysisError(f"no column is a factor. {_ADVICE} Otherwise name the factors with --factor")
