"""The parameters that many public functions share are described once, here."""

import inspect
from typing import TypeVar

_Documented = TypeVar("_Documented")
_HEADING = "\n\nParameters\n----------"
_SHARED = {
    "analysis": "The fit.",
    "ax": "The axes to draw on; by default new ones.",
    "coded": "In coded units.",
    "decimal": '``"."`` or ``","``, where a number can be read two ways.',
    "factor": "A factor's name.",
    "finish": "End the search now, and go on to the confirmation.",
    "ignore": 'Columns to leave out, or rows such as ``"row 7"``.',
    "instance": "The shop.",
    "keep": "Columns or rows to read as data, whatever they look like.",
    "maximise": "Whether higher is better.",
    "natural": "Values in the factor's own units.",
    "pairs": "Add to the confirmation, beyond any budget, until each candidate has made this many runs. "
    "The intervals are widened for the second look.",
    "progress": "Whether to show the progress on standard error.",
    "retry_failed": "Repeat the stored runs that failed.",
    "scheduler": "The address of a Dask scheduler, to run there.",
    "sequence": "The jobs' numbers in order, or a solution's ``sequence``.",
    "sheet": "The workbook's sheet that holds the table.",
    "through": "The settings at which the other factors are held, and which are marked; by default the minimum.",
    "transpose": "Whether to turn the table; by default its content decides.",
    "workers": "How many runs to make at once; by default one for each core. It never changes a result.",
}


def with_shared_parameters(documented: _Documented) -> _Documented:
    """Add those that a function's docstring leaves out. Of a class, do so for each method."""
    members = vars(documented).values() if inspect.isclass(documented) else [documented]
    for function in filter(inspect.isfunction, members):
        text = inspect.getdoc(function) or ""
        parameters = inspect.signature(function).parameters
        names = [name for name in parameters if name in _SHARED and f"\n{name}\n" not in text]
        if text and names:
            own = text if _HEADING in text else text + _HEADING
            function.__doc__ = own + "".join(f"\n{name}\n    {_SHARED[name]}" for name in names)
    return documented
