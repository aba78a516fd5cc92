"""Any data source as series of single numbers: an index as it is, a composition as its mean length or age."""

from typing import Any

import numpy as np

from yearclass.model.problem import Problem
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.series import Series


def split(source: Source) -> dict[str, np.ndarray]:
    """The positions of the observations of each area and sex, in order of year, under a name for that series."""
    rows = source.rows.sort_values("year", kind="stable")
    keys = [key for key in ("area", "sex") if rows[key].nunique() > 1]
    if not keys:
        return {source.label: rows.index.to_numpy()}
    found = {}
    for labels, part in rows.groupby(keys):
        words = [
            (f"area {label}" if label else "all areas") if key == "area" else label
            for key, label in zip(keys, labels, strict=True)
        ]
        found[", ".join([source.label, *words])] = part.index.to_numpy()
    return found


def years_of(source: Source) -> np.ndarray:
    """The middle of each observation's years."""
    return (source.rows["year"] + source.rows["last_year"]).to_numpy() / 2


def measure(source: Source) -> str:
    return {"lengths": "mean length", "ages": "mean age", "sex_ratio": "female share"}.get(source.part, source.part)


def unit(problem: Problem, source: Source) -> str:
    """Of the source's single numbers. A share has none."""
    if source.part == "index":
        return problem.description.tables[source.key].units.get("value", "relative")
    units = problem.spec.units
    return {"catch": units.biomass, "lengths": units.length, "ages": "years"}.get(source.part, "")


def axis_label(problem: Problem, source: Source) -> str:
    return with_unit(measure(source).capitalize(), unit(problem, source))


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def single(source: Source, values: np.ndarray) -> np.ndarray:
    """One number an observation, from values with the shape of `observed`."""
    return values @ source.cell_values if isinstance(source, CompositionSource) else values


def standardised(source: Source, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
    """The residual of each single number, in the SDs that the likelihood gives it."""
    if isinstance(source, CompositionSource):
        mean = single(source, fitted.expected)
        variance = (fitted.expected * (source.cell_values - mean[..., None]) ** 2).sum(axis=-1)
        return (single(source, observed) - mean) / np.sqrt(variance / source.effective_size(fitted))
    logged = isinstance(source, Series) or getattr(source, "likelihood", "") == "lognormal"
    return (np.log(observed / fitted.expected) if logged else observed - fitted.expected) / fitted.spread


def year_axis(axis: Any) -> None:
    axis.set_xlabel("Year")
    axis.locator_params(axis="x", integer=True, nbins=5)
