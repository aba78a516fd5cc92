"""One cell as a value: a number in its allowed range, or missing."""

import math
from collections.abc import Sequence
from typing import Literal

from yearclass.inputs import numerals
from yearclass.inputs.body import quoted
from yearclass.inputs.grid import Cell, Percentage, text_of
from yearclass.inputs.labels import LabelError

Range = Literal["any", "not negative", "positive", "proportion"]


class Missing:
    """The usual ways to write "no value", and the words and numbers that the user has declared."""

    def __init__(self, declared: Sequence[float | str]) -> None:
        self.words = numerals.BLANKS | {code.strip().lower() for code in declared if isinstance(code, str)}
        self.numbers = {numerals.parse(code if isinstance(code, str) else float(code), ".") for code in declared}

    def is_word(self, cell: Cell) -> bool:
        return isinstance(cell, str) and cell.lower() in self.words


def read_number(cell: Cell, allowed: Range, missing: Missing, decimal: str | None, *, percent: bool) -> float:
    """NaN if missing. With no `decimal`, the table is already at fault, and either mark is let pass."""
    if missing.is_word(cell):
        return math.nan
    value = numerals.parse(cell, decimal or ".")
    if value is None and decimal is None:
        value = numerals.parse(cell, ",")
    if value is None:
        raise LabelError(
            "is not a number. Write a plain number; or, if it means no value, leave it blank "
            f"or set missing = [{quoted(cell)}] at the top of the model file."
        )
    if value in missing.numbers:
        return math.nan
    if value < 0 and numerals.is_code(value):
        raise LabelError(
            f"looks like a code for a missing value. If so, set missing = [{text_of(value)}] "
            "at the top of the model file, or leave the cell blank."
        )
    if percent and not (isinstance(cell, Percentage) or text_of(cell).endswith(("%", "％"))):
        value = numerals.from_percent(value)
    if value < 0 and allowed != "any":
        raise LabelError("is negative. Correct it, or leave the cell blank if there is no value.")
    if value == 0 and allowed == "positive":
        raise LabelError("must be above zero. Correct it, or leave the cell blank if there is no value.")
    if value > 1 and allowed == "proportion":
        raise LabelError("is above 1. Write a proportion, or put (%) in the header.")
    return value
