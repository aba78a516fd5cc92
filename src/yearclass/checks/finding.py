"""What every check returns, and the one rule that turns p-values into a verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

Verdict = Literal["pass", "warn", "fail"] | None
WARN_P, FAIL_P = 0.05, 0.001


@dataclass(frozen=True, eq=False)
class Finding:
    """A check's subclass adds whatever else its sentence and figure need."""

    verdict: Verdict
    values: dict[str, Any]
    table: pd.DataFrame


class CannotRun(Exception):
    """The check does not apply to this fit. The text says why, and what would let it run."""


def adjusted(p: Iterable[float]) -> np.ndarray:
    """Bonferroni's p-values, so that a model with many series warns no more often. NaN marks a test not made."""
    values = np.array(list(p), dtype=float)
    return np.minimum(values * np.isfinite(values).sum(), 1.0)


def adjusted_where_possible(p: np.ndarray, least_p: np.ndarray) -> np.ndarray:
    """Tarone's (1990) form, for discrete tests. One whose `least_p` could not warn is NaN, and is not counted."""
    count = 1
    while (least_p * count < WARN_P).sum() > count:
        count += 1
    return np.where(least_p * count < WARN_P, np.minimum(p * count, 1.0), np.nan)


def adjusted_table(p: pd.DataFrame) -> pd.DataFrame:
    """The same, over all the cells."""
    return pd.DataFrame(adjusted(p.to_numpy(float).ravel()).reshape(p.shape), p.index, p.columns)


def verdict_of(adjusted_p: Iterable[float]) -> Verdict:
    made = [p for p in adjusted_p if np.isfinite(p)]
    if not made:
        return None
    if min(made) < FAIL_P:
        return "fail"
    return "warn" if min(made) < WARN_P else "pass"


def at_least_warn(verdict: Verdict) -> Verdict:
    return "fail" if verdict == "fail" else "warn"


def records(table: pd.DataFrame, key: str) -> dict[str, dict[str, Any]]:
    """The rows of a table by one of its columns, for `values`."""
    return table.set_index(key).to_dict("index")
