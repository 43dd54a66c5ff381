"""Blocks, taken out of a fit by their means: a column for each would make thousands of them slow."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse import csgraph

from designs.factors import Floats


class Groups:
    def __init__(self, labels: Any) -> None:
        self.codes, self.levels = pd.factorize(labels, sort=True)
        self.sizes = np.bincount(self.codes)
        rows = np.arange(len(self.codes))
        self.members = sparse.csr_array((np.ones(len(rows)), (rows, self.codes)))

    @classmethod
    def of_rows(cls, matrix: Floats) -> "Groups":
        """A group for each set of equal rows."""
        return cls(np.unique(matrix, axis=0, return_inverse=True)[1].ravel())

    def __len__(self) -> int:
        return len(self.sizes)

    def means(self, values: Floats) -> Floats:
        return ((self.members.T @ values).T / self.sizes).T  # type: ignore[no-any-return]

    def within(self, values: Floats) -> Floats:
        """Each value less its group's mean."""
        return values - self.means(values)[self.codes]  # type: ignore[no-any-return]


def pure_error(values: Floats, cells: Groups, blocks: Groups) -> tuple[float, int]:
    """The sum of squares, and its degrees of freedom, around a mean for each cell plus an effect for each block."""
    rest, shared = cells.within(values), cells.members.T @ blocks.members
    links = shared.T @ sparse.diags_array(1 / cells.sizes) @ shared
    # Only blocks that share cells can be compared, and one of each such family is the others' zero.
    families = csgraph.connected_components(links, directed=False)[1]
    free = np.setdiff1d(np.arange(len(blocks)), np.unique(families, return_index=True)[1])
    if len(free):
        effects, system = np.zeros(len(blocks)), (np.diag(blocks.sizes) - links.toarray())[np.ix_(free, free)]
        effects[free] = linalg.cho_solve(linalg.cho_factor(system), (blocks.members.T @ rest)[free])
        rest = rest - cells.within(effects[blocks.codes])
    return float(rest @ rest), len(values) - len(cells) - len(free)
