"""The one step that gives each column of a table of runs its role, with the reason and whether it is sure.

The strongest evidence comes first: the user's word, a plan's file, a known export's layout, and then the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.roles import dependence, derived, gaps
from analysis.roles.exports import KnownLayout, layout_of
from analysis.roles.heuristics import REPEATS, SCATTERED
from analysis.roles.scales import is_round
from analysis.roles.schema import BLOCK, BOOKKEEPING, FACTOR, MEASUREMENT, RESPONSE, UNUSED, Role, named
from analysis.roles.scorer import SURE, Score, Scorer
from hfs_io.tables import labels
from hfs_io.tables.columns import FEW_LEVELS, MOST_LEVELS, Column, columns_of, count_cells
from hfs_io.tables.statuses import is_status

_DOMINATES, _OVERWHELMS = 0.5, 0.7  # shares of what the other settings leave of the response, and of all of it
_IN_ORDER = 0.9  # a rank correlation


@dataclass
class _Inference:
    columns: list[Column]
    response: Column
    layout: KnownLayout
    roles: dict[str, Role]
    complete: set[str] = field(default_factory=set)  # the columns whose gaps have a meaning

    def __post_init__(self) -> None:
        self.given_blocks = named(list(self.roles.values()), BLOCK)
        self.described: set[Column] = set()  # the columns that have copies

    @property
    def open(self) -> list[Column]:
        return [each for each in self.columns if each.name not in self.roles]

    def having(self, *roles: str) -> list[Column]:
        return [each for each in self.columns if each.name in self.roles and self.roles[each.name].role in roles]

    def give(self, columns: Sequence[Column], role: str, reason: str) -> None:
        self.roles |= {each.name: Role(each.name, role, reason) for each in columns}

    def by_layout(self) -> None:
        tool, bookkeeping, settings, block = self.layout
        self.give([each for each in self.open if each.name in bookkeeping], BOOKKEEPING, f"bookkeeping of {tool}")
        if not self.given_blocks:
            blocks = [each for each in self.open if each.name == block and len(each) > 1]
            self.give(blocks, BLOCK, f"{tool}'s runs differ by it")
        if settings is not None:
            self.give([each for each in self.open if each.name not in settings], MEASUREMENT, f"no setting in {tool}")

    def by_own_values(self) -> None:
        answered = self.response.filled
        for column in self.open:
            is_conditional = bool(gaps.parent_of(column, self.columns))
            is_level = not is_conditional and gaps.is_gap_a_level(column, self.layout.settings is not None)
            if is_conditional or is_level:
                self.complete.add(column.name)
            if len(np.setdiff1d(column.codes[answered], [] if is_level else [-1])) < 2:
                self.give([column], BOOKKEEPING, "the same in every run" if len(column) else "empty")
            elif is_status(column):
                self.give([column], BOOKKEEPING, "the runs' states")
            elif reason := labels.why_block(column):
                self.give([column], BLOCK, reason)
            elif reason := labels.why_bookkeeping(column):
                self.give([column], BOOKKEEPING, reason)
            elif column.name not in self.complete and column.filled[answered].mean() < 0.5:
                self.give([column], BOOKKEEPING, "mostly empty")
            elif len(column) < 2 and column.is_category and column.name in self.complete and not self.layout.settings:
                self.give([column], BOOKKEEPING, "a remark")

    def by_derivation(self) -> None:
        # The finest block first, and a name before a number.
        blocks = self.having(BLOCK)
        blocks.sort(key=lambda each: (each.name not in self.given_blocks, -len(each), each.is_numeric))
        for block in blocks:
            if self.roles[block.name].role == BLOCK:
                exempt = (block.name, *self.given_blocks)
                others = [each for each in (*self.open, *self.having(BLOCK)) if each.name not in exempt]
                self.give(list(filter(block.determines, others)), BOOKKEEPING, f"it only describes {block.name}")
        if self.layout.settings is None:
            name = self.response.name
            self.give(derived.repeats_behind(self.response, self.open), MEASUREMENT, f"the repeats behind {name}")
            alike = [each for each in self.open if derived.ranks_alike(each, self.response)]
            if any(each.has_levels or not self.layout.tool for each in self.open if each not in alike):
                copies = alike[1:] if alike == self.open else alike  # the first is then the only setting of a sweep
                self.give(copies, MEASUREMENT, f"a rank or a rescaling of {name}")
        products = [each for each in self.open if derived.names_product(each, self.open)]
        self.give(products, BOOKKEEPING, "a product of factors")
        for copy, original in derived.copies([each for each in self.open if not labels.numbers_rows(each)]):
            self.give([copy], BOOKKEEPING, f"it changes only with {original.name}, which stands for both")
            self.described.add(original)

    def _scores(self, columns: Sequence[Column]) -> dict[str, Score]:
        block = max(self.having(BLOCK), key=len, default=None)
        repeats = [each for each in self.having(BOOKKEEPING) if len(each) > 1 and labels.why_bookkeeping(each)]
        results = self.having(RESPONSE, MEASUREMENT)
        scorer = Scorer(
            columns, self.response, self.having(FACTOR), results, block, repeats, self.complete, bool(self.layout.tool)
        )
        return scorer.score_all()

    def _numbers_runs(self, column: Column) -> bool:
        """Whether the column counts the runs, through the whole table or within each block."""
        is_counter = column.counts_from_one and len(column) > FEW_LEVELS
        return labels.numbers_rows(column) or (
            is_counter and count_cells([column, *self.having(BLOCK)]) == len(column.codes)
        )

    def _may_name_settings(self, column: Column) -> bool:
        """Such as a run's number, or "ab" for a pair of levels."""
        if self._numbers_runs(column):
            return True
        if not (column.is_category or column.is_whole) or len(column) < 4 or not column.has_levels:
            return False
        fixed = [each for each in self.open if each is not column and column.determines(each)]
        is_label = column.is_category or column.counts_from_one or all(len(each) < len(column) for each in fixed)
        # A design's centre is run under several numbers.
        return len(fixed) > 1 and is_label and (column.counts_from_one or count_cells(fixed) == len(column))

    def by_evidence(self) -> None:
        names = [each for each in self.open if self._may_name_settings(each)]
        rest = [each for each in self.open if each not in names]
        found = self._scores(rest) if self.layout.settings is None else {}
        settings = [*self.having(FACTOR), *(each for each in rest if not found or found[each.name].total >= SURE)]
        for column in names if settings else ():
            if found and self._numbers_runs(column) and all(_grows_with(each, column) for each in settings):
                reason = "they grow together, so either may follow from the other"
                self.roles[column.name] = Role(column.name, FACTOR, reason, False, MEASUREMENT)
                for each in (each for each in settings if each in rest):
                    self.roles[each.name] = Role(each.name, MEASUREMENT, reason, False, FACTOR)
            elif self._numbers_runs(column):
                self.give([column], BOOKKEEPING, "it numbers the runs")
            elif sum(map(column.determines, settings)) > 1 or count_cells([*settings, column]) == count_cells(settings):
                self.give([column], BOOKKEEPING, "it only names the settings")
        if self.layout.settings is not None:
            return self.give(self.open, FACTOR, f"a setting in {self.layout.tool}")
        for name, score in (found if rest == self.open else self._scores(self.open)).items():
            self.roles[name] = _role_by_weight(name, score)
        if len(left := [each for each in self.roles.values() if FACTOR in (each.role, each.alternative)]) == 1:
            self.roles[left[0].column] = left[0]._replace(role=FACTOR, alternative=None)  # there is no other reading

    def _may_name_problems(self, column: Column, others: Sequence[Column], is_described: bool) -> bool:
        """Instances differ more than settings do, and are numbered, described by other columns, or listed first."""
        if column.is_numeric or dependence.adds(column, self.response, others, None).share <= _DOMINATES:
            return False
        if is_described or (len(column) > 2 and all(any(map(str.isdigit, str(each))) for each in column.words)):
            return True
        is_first = len(column) > 2 and all(column.place < each.place for each in others)
        overwhelms = dependence.follows(self.response, [column], None).share > _OVERWHELMS
        return is_first and overwhelms and not labels.names_algorithms(column.name)

    def by_labels(self) -> None:
        """A category stands for the columns that describe it. It may be the instance, under an unknown name."""
        for column in sorted(self.having(FACTOR), key=len, reverse=True):
            role = self.roles[column.name]
            if not column.is_category or role.role != FACTOR or role.support is None:
                continue
            judged = [each for each in self.having(FACTOR, MEASUREMENT) if self.roles[each.name].support is not None]
            described = [each for each in judged if each is not column and column.determines(each)]
            self.give(described, BOOKKEEPING, f"it only describes {column.name}")
            others = [each for each in self.having(FACTOR) if each is not column]
            if not others or self.having(BLOCK):
                continue
            is_described = bool(described) or column in self.described
            if len(column) > MOST_LEVELS or self._may_name_problems(column, others, is_described):
                reason = "it may be a setting, or name the problems on which the settings were tried"
                self.roles[column.name] = role._replace(reason=reason, sure=False, alternative=BLOCK)


def _grows_with(column: Column, counter: Column) -> bool:
    is_chosen = column.has_levels or column.is_category or is_round(column.amounts)
    return not is_chosen and abs(dependence.rank_correlation(column, counter)) > _IN_ORDER


def _role_by_weight(name: str, score: Score) -> Role:
    """A column in doubt is left out if the response does not depend on it: then no answer hangs on its role."""
    total, is_scattered = score.total, SCATTERED in score.seen and REPEATS not in score.seen
    if abs(total) >= SURE:
        role = FACTOR if total > 0 else MEASUREMENT
        return Role(name, role, score.reasons(total), support=total, looks_measured=is_scattered)
    reason = ", but ".join(filter(None, [score.reasons(1, 1), score.reasons(-1, 1)]))
    if not score.changes_answer:
        return Role(name, MEASUREMENT, f"{reason}; the response does not depend on it", sure=False, support=total)
    role, alternative = (FACTOR, MEASUREMENT) if total > 0 else (MEASUREMENT, FACTOR)
    return Role(name, role, reason, sure=False, alternative=alternative, support=total)


def assign_roles(frame: pd.DataFrame, given: Sequence[Role], are_factors_given: bool) -> tuple[list[Role], bool]:
    """The roles in the order of the columns, and whether a known tool has marked the settings.

    The first of the ``given`` roles is the response's. Rows without a result complete a design, so leave them in.
    """
    layout, response = layout_of(list(frame.columns)), frame[given[0].column]
    is_exported, roles = layout.settings is not None, {each.column: each for each in reversed(given)}
    if are_factors_given or response.nunique() < 2:
        return [roles.get(name, Role(name, UNUSED, "not used")) for name in frame.columns], is_exported
    columns = columns_of(frame[response.notna().to_numpy()] if is_exported else frame)
    inference = _Inference(columns, next(each for each in columns if each.name == response.name), layout, roles)
    if inference.open:
        inference.by_layout()
        inference.by_own_values()
        inference.by_derivation()
        inference.by_evidence()
        inference.by_labels()
    return [inference.roles[name] for name in frame.columns], is_exported
