"""The lists in these files, which have one row an entry and end in a row that begins with -9999."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.importers.tokens import Tokens

END_OF_LIST = -9999
END_OF_FILE = 999
_OUT_OF_STEP = "Correct it, or look above for a missing or extra number."


class Records(NamedTuple):
    """Rows that begin with named fields, and go on with a number for each bin."""

    fields: pd.DataFrame  # with the `line` of each row
    values: np.ndarray

    def where(self, is_kept: "pd.Series | np.ndarray") -> "Records":
        is_kept = np.asarray(is_kept)
        return Records(self.fields[is_kept].reset_index(drop=True), self.values[is_kept])


def read_list(tokens: Tokens, what: str, fields: Sequence[str], bins: int = 0, *, end: int = END_OF_LIST) -> Records:
    """The list ends where a row begins with `end` or less."""
    rows: list[np.ndarray] = []
    lines: list[int] = []
    while True:
        first = tokens.number(f"{what}, whose list must end with a row that begins with {END_OF_LIST}")
        line = tokens.line
        rest = tokens.array(what, len(fields) + bins - 1)
        if first <= end:
            return _as_records(rows, lines, fields, bins)
        rows.append(np.append(first, rest))
        lines.append(line)


def read_rows(tokens: Tokens, what: str, count: int, fields: Sequence[str], bins: int = 0) -> Records:
    """A list whose length was stated before it."""
    rows, lines = [], []
    for _ in range(count):
        first = tokens.number(what)
        lines.append(tokens.line)
        rows.append(np.append(first, tokens.array(what, len(fields) + bins - 1)))
    return _as_records(rows, lines, fields, bins)


def no_records(fields: Sequence[str], bins: int = 0) -> Records:
    """Of observations that a model does not have."""
    return _as_records([], [], (*fields, "is_fitted"), bins)


def require_whole(tokens: Tokens, what: str, rows: pd.DataFrame, **spans: tuple[int, int]) -> None:
    """Each named field becomes whole numbers, which must lie within its span."""
    for field, (low, high) in spans.items():
        is_wrong = (rows[field] % 1 != 0) | ~rows[field].between(low, high)
        require(tokens, rows, ~is_wrong, f"in {what}, the {field} must be a whole number from {low} to {high}", field)
        rows[field] = rows[field].astype(int)


def require(tokens: Tokens, rows: pd.DataFrame, is_right: "pd.Series | np.ndarray", rule: str, field: str = "") -> None:
    wrong = rows[~np.asarray(is_right)]
    if len(wrong):
        found = f", and it is {wrong[field].iloc[0]:g}" if field else ""
        raise InputError(f"{tokens.name}, line {wrong['line'].iloc[0]}: {rule}{found}. {_OUT_OF_STEP}")


def read_rising(tokens: Tokens, what: str, count: int) -> np.ndarray:
    values = tokens.array(what, count)
    if (np.diff(values) <= 0).any():
        raise tokens.fault(f"{what} must rise from each to the next. {_OUT_OF_STEP}")
    return values


def read_end(tokens: Tokens) -> None:
    if (found := tokens.number(f"the closing {END_OF_FILE}")) != END_OF_FILE:
        raise tokens.fault(f"found {found:g} where the closing {END_OF_FILE} should be. {_OUT_OF_STEP}")


def _as_records(rows: list[np.ndarray], lines: list[int], fields: Sequence[str], bins: int) -> Records:
    table = np.reshape(rows, (len(rows), len(fields) + bins))
    named = pd.DataFrame(table[:, : len(fields)], columns=list(fields))
    return Records(named.assign(line=np.array(lines, dtype=int)), table[:, len(fields) :])
