"""The layouts in which other programs save their runs, each as that program's source or manual has it."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Export(NamedTuple):
    """The patterns match whole names. Where none matches ``settings``, the data decide between the other columns."""

    tool: str
    marks: tuple[str, ...]  # each must match some column
    bookkeeping: str
    settings: str | None = None
    block: str | None = None


_EXPORTS = (
    Export("scikit-learn", ("param_.+",), "params|iter", "param_.+", "n_resources"),
    Export("Optuna", ("params_.+",), "number|state|datetime_.+|duration|system_attrs_.+", "params_.+"),
    Export("Optuna", ("number", "datetime_start"), "number|state|datetime_.+|duration|system_attrs_.+"),
    Export("MLflow", (r"params\..+",), r"(run|experiment)_id|status|artifact_uri|\w+_time|tags\..+", r"params\..+"),
    Export("MLflow", ("Run ID", "Source Type|Run|Name"), "Start Time|Duration|Run ID|Run|Name|Source \\w+|User|Status"),
    Export(
        "Ray Tune",
        ("config[/.].+",),
        r"\w+_id|experiment_tag|date|timestamp|pid|hostname|node_ip|done|logdir|\w+_restore|\w*checkpoint\w*",
        "config[/.].+",
    ),
    Export(
        "Weights & Biases",
        ("Name|name", "Runtime|Created|Sweep|State|_runtime|_step|_wandb"),
        r"[Nn]ame|[Ss]tate|Notes|User|Tags|Created|Updated|End Time|Runtime|Sweep|ID|Group|Job Type|Hostname|Commit"
        r"|_\w+.*",
    ),
    Export(
        "a design program",  # Minitab, Design-Expert, JMP, and R's rsm
        (_DESIGN := r"(?i)(std|standard|run)[ ._]?order|std|(pt|point|space|build)[ _]?type|cent(er|re) ?pt|pattern",),
        _DESIGN + r"|(fits|pfits|resi|sres|tres|coef|cook) ?\d*",
    ),
)
_OWN_TOOL = "calibrate"


class KnownLayout(NamedTuple):
    tool: str = ""
    bookkeeping: frozenset[str] = frozenset()
    settings: frozenset[str] | None = None
    block: str | None = None


def layout_of(names: Sequence[str]) -> KnownLayout:
    def matching(pattern: str | None) -> frozenset[str]:
        return frozenset(name for name in names if pattern and re.fullmatch(pattern, name))

    if {"stage", "point", "instance", "replicate"} <= set(names):
        between = names[names.index("point") + 1 : names.index("instance")]
        own = matching("stage|point|replicate|seed|status|error|reference")
        return KnownLayout(_OWN_TOOL, own, frozenset(between) or None, "instance")
    for export in _EXPORTS:
        if all(map(matching, export.marks)):
            block = min(matching(export.block), default=None)
            return KnownLayout(export.tool, matching(export.bookkeeping), matching(export.settings) or None, block)
    return KnownLayout()
