"""Numbers as people write them: decimal commas, grouped digits and marks for a missing value."""

import re

MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "*", "."}

PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or one and a bit
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_WIDE_SIGNS = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}  # minus, full-width forms


def plain_digits(text: str) -> str:
    return text if text.isascii() else text.translate(_WIDE_SIGNS)


def without_grouping(text: str) -> str:
    grouped = _GROUPED.fullmatch(text)
    return (text.replace(grouped[1], "") if grouped else text).replace(",", ".")
