"""Tables of the data, beside what the model expects of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks import series
from yearclass.inference.fit import Fit
from yearclass.model.problem import Evaluation
from yearclass.model.sources.base import Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.rows import BOTH, EVERYWHERE
from yearclass.model.sources.series import reported_catch
from yearclass.report.tables.draws import band, gathered, normal_reach, table

Rows = Iterator[pd.DataFrame]
_SAMPLE = ["fleet", "data", "area", "sex", "year", "last_year"]


@table
def coverage(fit: Fit, interval: float) -> Rows:
    """One row for each catch, index value or sample, which covers `year` to `last_year`."""
    for rows in _recorded(fit).values():
        yield rows.assign(data="catch", sex="both", last_year=rows["year"]).loc[rows["observed"] > 0, _SAMPLE]
    for source in _sources(fit, "index", "lengths", "ages", "sex_ratio"):
        yield _samples(source)


@table
def catch(fit: Fit, interval: float) -> Rows:
    """The recorded catch, and the model's. `removed` is more than `estimate` where some of it goes unreported."""
    for fleet, rows in _recorded(fit).items():
        reported = gathered(fit, lambda at, f: reported_catch(at.history.stock, at.history.values, f), fleet)
        removed = gathered(fit, lambda at, f: at.history.stock.of(f, at.history.stock.catch), fleet)
        rows = rows.assign(**band(reported, interval), removed=np.median(removed, axis=0).ravel())
        fished = rows.groupby("area")["observed"].transform("sum") > 0
        yield (rows[fished] if fished.any() else rows).assign(unit=fit.problem.spec.units.biomass)


@table
def index_fits(fit: Fit, interval: float) -> Rows:
    """Each index value, with the interval that the model gives its error, and the value expected."""
    for source in _sources(fit, "index"):
        factor = np.exp(normal_reach(interval) * _spread(fit, source))
        errors = {"observed_lower": source.observed / factor, "observed_upper": source.observed * factor}
        unit = series.unit(fit.problem, source)
        yield _samples(source).assign(observed=source.observed, **errors, **_expected(fit, source, interval), unit=unit)


@table
def index_residuals(fit: Fit, interval: float) -> Rows:
    """The log of observed over expected, in SDs, for each index value."""
    for source in _sources(fit, "index"):
        yield _samples(source).assign(**band(_residuals(fit, source), interval))


@table
def sex_ratio_fits(fit: Fit, interval: float) -> Rows:
    """The observed and expected female share, with the median `residual` in SDs."""
    for source in _sources(fit, "sex_ratio"):
        residual = np.median(_residuals(fit, source), axis=0)
        yield _samples(source).assign(observed=source.observed, **_expected(fit, source, interval), residual=residual)


@table
def composition_fits(fit: Fit, interval: float) -> Rows:
    """The observed and expected proportion in each `bin` of each sample. Joint samples add to one over both sexes."""
    for source in _sources(fit, "lengths", "ages"):
        yield _cells(fit, source).assign(observed=source.observed.ravel(), **_expected(fit, source, interval))


@table
def average_compositions(fit: Fit, interval: float) -> Rows:
    """Proportions averaged over the years, weighted by sample size where the likelihood has one."""
    for source in _sources(fit, "lengths", "ages"):
        cells, expected = _cells(fit, source), gathered(fit, _fitted, source, "expected", axes=2)
        sizes = source.data["size"] if source.likelihood.needs_size else np.ones(len(source.rows))
        for members in source.rows.groupby(["area", "sex"]).indices.values():
            weights = sizes[members] / sizes[members].sum()
            own = cells.loc[members[0]].drop(columns=["year", "last_year"])
            yield own.assign(
                observed=weights @ source.observed[members], **band(weights @ expected[:, members], interval)
            )


@table
def composition_residuals(fit: Fit, interval: float) -> Rows:
    """Pearson residuals. They are `approximate` where a multinomial stands in for a likelihood that is no density."""
    for source in _sources(fit, "lengths", "ages"):
        yield _cells(fit, source).assign(**band(_residuals(fit, source), interval), approximate=not source.proper)


def _sources(fit: Fit, *parts: str) -> list[Any]:
    return [source for source in fit.problem.sources.values() if source.part in parts]


def _recorded(fit: Fit) -> dict[str, pd.DataFrame]:
    """The catch of each fishery, by year and area."""
    problem = fit.problem
    keys = pd.MultiIndex.from_product([problem.axes.year, problem.axes.area], names=["year", "area"])
    return {
        fleet: keys.to_frame(index=False).assign(fleet=fleet, observed=problem.data["catch"][:, position].ravel())[
            ["fleet", "area", "year", "observed"]
        ]
        for position, fleet in enumerate(problem.spec.fisheries)
    }


def _samples(source: Source) -> pd.DataFrame:
    rows = source.rows.replace({"area": {EVERYWHERE: "all"}, "sex": {BOTH: "both"}})
    return rows.assign(fleet=source.fleet, data=source.part.replace("_", " "))[_SAMPLE]


def _cells(fit: Fit, source: CompositionSource) -> pd.DataFrame:
    """One row a cell, indexed by its sample."""
    samples = _samples(source)
    cells = samples.loc[samples.index.repeat(len(source.cell_values))]
    if source.joint:
        cells = cells.assign(sex=np.tile(np.repeat(source.axes.sex, len(source.bins.labels)), len(samples)))
    spec = fit.problem.spec
    lengths = spec.fleets[source.fleet].lengths if source.part == "lengths" else None
    unit, labels = (spec.units.length, lengths.labels) if lengths else ("years", "centre")
    return cells.assign(bin=np.tile(source.cell_values, len(samples)), bin_unit=unit, bin_labels=labels)


def _fitted(evaluation: Evaluation, source: Source, field: str) -> np.ndarray:
    return getattr(evaluation.fitted[source.name], field)


def _expected(fit: Fit, source: Source, interval: float) -> dict[str, np.ndarray]:
    return band(gathered(fit, _fitted, source, "expected", axes=source.observed.ndim), interval)


def _spread(fit: Fit, source: Source) -> np.ndarray:
    return np.median(gathered(fit, _fitted, source, "spread", axes=1), axis=0)


def _residuals(fit: Fit, source: Source) -> np.ndarray:
    return gathered(fit, lambda at: source.residuals(at.fitted[source.name]), axes=source.observed.ndim)
