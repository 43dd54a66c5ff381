"""Factors, their coding, and experimental designs."""

from designs.design import KINDS, Design, make_design
from designs.factors import Choice, DesignError, Factor

__all__ = ["KINDS", "Choice", "Design", "DesignError", "Factor", "make_design"]
