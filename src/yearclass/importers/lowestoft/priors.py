"""SAM has no priors, and a posterior needs them. These are weak, and centred on rough figures from the data."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.components.age_groups import group_text
from yearclass.importers.lowestoft.configuration import Keys

SD_MEDIAN, SD_SD = 0.3, 1.0
WIDE = 3.0  # on the log scale: a factor of 20 is one SD
USUAL_F = 0.4
# A mode holds the SDs at their starts, so these are typical of assessments.
STARTS = {"recruitment": 0.6, "survival": 0.15, "F": 0.2, "catch": 0.25, "survey": 0.4}

LISTED = (
    f"SAM has no priors. Each SD and sigma has a lognormal one (median {SD_MEDIAN:g}, SD {SD_SD:g}), and each "
    "correlation a uniform one. The first year's numbers and F, and each q, have lognormal ones "
    f"(SD {WIDE:g}) about a rough estimate from the catches. Any multiplier of the catch has median 1 and SD 1."
)


def sd(kind: str) -> dict[str, Any]:
    return {"prior": "lognormal", "median": SD_MEDIAN, "sd": SD_SD, "start": STARTS[kind]}


def about(median: Any, sd: float = WIDE) -> dict[str, Any]:
    rounded = np.vectorize(lambda value: float(f"{value:.3g}"), otypes=[float])(median)
    return {"prior": "lognormal", "median": rounded.tolist(), "sd": sd}


def correlation(lower: float) -> dict[str, Any]:
    return {"prior": "uniform", "lower": lower, "upper": 1, "start": 0.5}


def ages_of_each(keys: Keys) -> list[list[int]]:
    """In the order of the keys, which is that of SAM's parameters."""
    return [[age for age in keys if keys[age] == key] for key in sorted(set(keys.values()))]


def grouped(keys: Keys) -> dict[str, Any]:
    return {"age_groups": [ages[0] if len(ages) == 1 else group_text(ages) for ages in ages_of_each(keys)]}


def rough_stock(catch: pd.DataFrame, M: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Numbers and F by year and age, from Pope's cohort analysis with a usual F on the oldest fish.

    A missing catch counts as the nearest of its age. The last year's F is the usual one times a rough selectivity.
    """
    caught = catch.reindex_like(M).ffill().bfill().fillna(0).to_numpy()
    natural = M.to_numpy()
    last_f = np.full(caught.shape[1], USUAL_F)
    for _ in range(5):
        numbers = _cohorts(caught, natural, last_f)
        F = -np.log1p(-(caught * np.exp(natural / 2) / numbers).clip(1e-4, 0.9))
        last_f = np.median(F[-6:-1], axis=0)
    return pd.DataFrame(numbers, M.index, M.columns), pd.DataFrame(F, M.index, M.columns)


def _cohorts(caught: np.ndarray, M: np.ndarray, last_f: np.ndarray) -> np.ndarray:
    F = np.full(caught.shape, USUAL_F)
    F[-1] = last_f
    numbers = caught * (F + M) / F / -np.expm1(-(F + M))
    numbers = np.where(numbers > 0, numbers, np.nan)
    numbers = pd.DataFrame(numbers).bfill(axis=1).ffill(axis=1).to_numpy(copy=True)
    for year in range(len(caught) - 2, -1, -1):
        numbers[year, :-2] = numbers[year + 1, 1:-1] * np.exp(M[year, :-2]) + (caught * np.exp(M / 2))[year, :-2]
    return numbers
