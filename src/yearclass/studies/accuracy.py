"""The bias, error and interval coverage of a trial's fits, each with its Monte Carlo error."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from yearclass.model.quantities import MANAGEMENT
from yearclass.studies.study import estimate

_Z90 = NormalDist().inv_cdf(0.95)
_COLUMNS = [
    "replicate",
    "converged",
    "quantity",
    "truth",
    "estimate",
    "lower",
    "upper",
    "mode",
    "mode_lower",
    "mode_upper",
    "rank",
]


def long_table(replicates: list[dict[str, Any]]) -> pd.DataFrame:
    """One row for each quantity that the truth and the fit share. Intervals are 90%."""
    rows = []
    for replicate in replicates:
        for name, row in replicate["quantities"].items():
            is_capped_f = name.startswith("f_") and row["se"] is None and row.get("at_cap") == 1  # and so no estimate
            if replicate["truth"].get(name) is not None and not is_capped_f:
                at_mode = _interval(name, row["value"], row["se"])
                ends = (row["q05"], row["q95"]) if "q05" in row else at_mode
                about = (replicate["replicate"], replicate["converged"], name, replicate["truth"][name])
                rows.append(
                    (*about, estimate(row), *ends, row["value"], *at_mode, replicate.get("ranks", {}).get(name))
                )
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[3:], float))


@np.errstate(over="ignore", invalid="ignore")  # a truth near zero gives errors too large to square
def accuracy(table: pd.DataFrame) -> pd.DataFrame:
    """Over the fits that converged. Errors are relative: estimate / truth - 1. No interval counts as a miss."""
    found = {}
    for name, rows in table[table["converged"].astype(bool)].groupby("quantity", sort=False):
        is_fixed = ((rows["upper"] - rows["lower"]).abs() <= 1e-9 * rows["estimate"].abs()).all()
        if (rows["truth"] == 0).any() or (is_fixed and name not in MANAGEMENT):
            continue
        error = (rows["estimate"] / rows["truth"] - 1).to_numpy()
        count = len(rows)
        rmse = math.sqrt(np.mean(error**2))
        row = {
            "n": count,
            "truth": rows["truth"].mean(),
            "bias": error.mean(),
            "bias_mcse": _mcse(error),
            "median_bias": np.median(error),
            # Half the distance between the order statistics one binomial SD either side of the median.
            "median_bias_mcse": np.ptp(np.quantile(error, 0.5 + np.array([-0.5, 0.5]) / math.sqrt(count))) / 2
            if count > 1
            else math.nan,
            "rmse": rmse,
            "rmse_mcse": _mcse(error**2) / (2 * rmse) if rmse else 0.0,
            "cv": rows["estimate"].std() / (abs(rows["estimate"].mean()) or math.nan),
        }
        for prefix in ("", "mode_") if table["rank"].notna().any() else ("",):
            covered = rows["truth"].between(rows[f"{prefix}lower"], rows[f"{prefix}upper"]).to_numpy(float)
            row |= (
                {f"{prefix}coverage": covered.mean(), f"{prefix}coverage_mcse": _mcse(covered)} if not is_fixed else {}
            )
        found[name] = row
    return pd.DataFrame.from_dict(found, orient="index").rename_axis("quantity")


def _interval(name: str, value: float | None, se: float | None) -> tuple[float, float]:
    """From a standard error: on the log scale for the management quantities, which are positive."""
    if value is None or se is None:
        return math.nan, math.nan
    if name in MANAGEMENT and value > 0:
        factor = math.exp(min(_Z90 * se / value, 50))
        return value / factor, value * factor
    return value - _Z90 * se, value + _Z90 * se


def _mcse(values: np.ndarray) -> float:
    return values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
