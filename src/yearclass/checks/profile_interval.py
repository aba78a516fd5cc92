"""A profile's 95% interval. Each end is closed in on by further refits, since a grid can be coarse there."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

RISE = 1.92  # half the 95% point of chi-squared with one degree of freedom
_CLOSE = 0.01  # in the rise
_MOST_REFITS = 16  # at each end

Row = dict[str, Any]


def interval(table: pd.DataFrame, column: str, refit: Callable[[float], Row]) -> list[float]:
    """Where the total has risen by `RISE`, in the units of that column. NaN on a side where it does not."""
    lowest = table["total"][table["converged"]].min()
    inside = np.flatnonzero(table["converged"] & (table["total"] <= lowest + RISE))
    rows = table.to_dict("records")
    return [_end(outwards, lowest, column, refit) for outwards in (rows[inside[0] :: -1], rows[inside[-1] :])]


def _end(outwards: list[Row], lowest: float, column: str, refit: Callable[[float], Row]) -> float:
    def crossing(inner: Row, outer: Row, of: str) -> float:
        """The root of the rise is nearly straight."""
        roots = [np.sqrt(max(row["total"] - lowest, 0)) for row in (inner, outer)]
        return float(np.interp(np.sqrt(RISE), roots, [inner[of], outer[of]]))

    inner, *beyond = outwards
    if not beyond:
        return np.nan
    nearest = beyond[0]  # of the refits beyond `inner`, which may have failed
    outer = next((row for row in beyond if row["converged"]), None)
    for count in range(_MOST_REFITS):
        # Halving every other time, since the root is far from straight beside a bound.
        is_halved = count % 2 or not nearest["converged"]
        row = refit((inner["value"] + nearest["value"]) / 2 if is_halved else crossing(inner, nearest, "value"))
        if not row["converged"]:
            nearest = row
            continue
        if row["total"] <= lowest + RISE:
            inner = row
        else:
            nearest = outer = row
        if outer and abs(row["total"] - lowest - RISE) < _CLOSE:
            break
    return crossing(inner, outer, column) if outer else np.nan
