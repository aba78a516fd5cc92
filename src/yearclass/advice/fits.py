"""What the advice, the checks and the report all ask of the fits that they are given."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inference import summaries
from yearclass.inference.fit import Fit
from yearclass.model.problem import Problem

Fits = Fit | Iterable[Fit] | Mapping[str, Fit]


def require_fit(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"Found {type(fit).__name__} where a fit is needed. Give what `fit`, `sample` or `open_fit` returns."
        )


def labelled(fits: Fits) -> dict[str, Fit]:
    """A mapping gives the labels. Otherwise they are the fits' names, numbered where two are the same."""
    if isinstance(fits, Mapping):
        names, given = [str(name) for name in fits], list(fits.values())
    else:
        names, given = [], list(fits) if isinstance(fits, Iterable) and not isinstance(fits, str) else [fits]
    for fit in given:
        require_fit(fit)
    if not given:
        raise InputError("There is no fit. Give one or more.")
    names = names or [fit.name for fit in given]
    if len(set(names)) < len(names):
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    return dict(zip(names, given, strict=True))


def thinned(draws: np.ndarray, most: int) -> np.ndarray:
    """At most so many rows, evenly spaced through the chains."""
    return draws[np.linspace(0, len(draws) - 1, min(len(draws), most)).round().astype(int)]


def estimate(fit: Fit, name: str, interval: float) -> dict[str, float]:
    """A management quantity's `estimate`, `lower` and `upper`. Where M varies, it is the mean in the summary."""
    name = "M_mean" if name == "M" and "M_mean" in fit.groups["mode"] else name
    row = summaries.series(fit, name, interval).iloc[0]
    return {key: float(row[key]) for key in ("estimate", "lower", "upper")}


def recorded_catch(problem: Problem) -> pd.Series:
    """The total of each year, as in the catch table."""
    return pd.Series(problem.data["catch"].sum(axis=(1, 2, 3, 4)), problem.axes.year)
