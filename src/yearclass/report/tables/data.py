"""Tables of the data, beside what the model expects of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass.inference.result import FitResult
from yearclass.model.problem import Evaluation
from yearclass.observations.composition import CompositionSource
from yearclass.observations.rows import BOTH, EVERYWHERE
from yearclass.observations.source import DataSource
from yearclass.report.tables.draws import band, gathered, normal_reach, table

Rows = Iterator[pd.DataFrame]
_SAMPLE = ["fleet", "data", "area", "sex", "year", "last_year"]


@table
def coverage(fit: FitResult, interval: float) -> Rows:
    """One row for each catch, index value or sample, which covers `year` to `last_year`."""
    for rows in _recorded(fit).values():
        yield rows.assign(data="catch", sex="both", last_year=rows["year"]).loc[rows["observed"] > 0, _SAMPLE]
    for source in fit.problem.sources.values():
        if not source.sets_f:
            yield _samples(source)


@table
def catch(fit: FitResult, interval: float) -> Rows:
    """The recorded catch, and the model's. `removed` is more than `estimate` where some of it goes unreported."""
    for fleet, rows in _recorded(fit).items():
        reported = gathered(fit, lambda at, f: at.history.stock.reported_catch(f), fleet)
        removed = gathered(fit, lambda at, f: at.history.stock.removals(f), fleet)
        rows = rows.assign(**band(reported, interval), removed=np.median(removed, axis=0).ravel())
        fished = rows.groupby("area")["observed"].transform("sum") > 0
        yield (rows[fished] if fished.any() else rows).assign(unit=fit.problem.spec.units.biomass)


@table
def index_fits(fit: FitResult, interval: float) -> Rows:
    """Each index value, with the interval that the model gives its error, and the value expected."""
    for source in fit.problem.indices.values():
        factor = np.exp(normal_reach(interval) * _dispersion(fit, source))
        errors = {"observed_lower": source.observed / factor, "observed_upper": source.observed * factor}
        unit = source.unit
        yield _samples(source).assign(observed=source.observed, **errors, **_expected(fit, source, interval), unit=unit)


@table
def index_residuals(fit: FitResult, interval: float) -> Rows:
    """The log of observed over expected, in SDs, for each index value."""
    for source in fit.problem.indices.values():
        yield _samples(source).assign(**band(_residuals(fit, source), interval))


@table
def sex_ratio_fits(fit: FitResult, interval: float) -> Rows:
    """The observed and expected female share, with the median `residual` in SDs."""
    for source in fit.problem.sources.values():
        if source.kind == "sex_ratio":
            yield _single_values(fit, source, interval)


@table
def composition_fits(fit: FitResult, interval: float) -> Rows:
    """The observed and expected proportion in each `bin` of each sample. Joint samples add to one over both sexes."""
    for source in fit.problem.compositions.values():
        cells = _cells(fit, source).assign(observed=source.observed.ravel(), **_expected(fit, source, interval))
        yield cells[source.has_cell.ravel()]


@table
def average_compositions(fit: FitResult, interval: float) -> Rows:
    """Proportions averaged over the years, weighted by sample size where the likelihood has one."""
    for source in fit.problem.compositions.values():
        cells = _cells(fit, source)
        expected = gathered(fit, _fitted, source, "expected", axes=2)
        sizes = source.data["size"] if source.likelihood.needs_size else np.ones(len(source.rows))
        for members in source.rows.groupby(["area", "sex"]).indices.values():
            weights = sizes[members] / sizes[members].sum()
            own = cells.loc[members[0]].drop(columns=["year", "last_year"])
            yield own.assign(
                observed=weights @ source.observed[members], **band(weights @ expected[:, members], interval)
            )


@table
def composition_residuals(fit: FitResult, interval: float) -> Rows:
    """Pearson residuals. They are `approximate` where a multinomial stands in for a likelihood that is no density."""
    for source in fit.problem.compositions.values():
        cells = _cells(fit, source).assign(**band(_residuals(fit, source), interval), approximate=not source.is_density)
        yield cells[source.has_cell.ravel()]


@table
def other_fits(fit: FitResult, interval: float) -> Rows:
    """For kinds of data with no table of their own: the observed and expected value, and the `residual` in SDs."""
    problem = fit.problem
    for name, source in problem.sources.items():
        has_own_table = source.sets_f or source.kind == "sex_ratio" or name in problem.indices | problem.compositions
        if not has_own_table:
            yield _single_values(fit, source, interval).assign(unit=source.unit)


def _single_values(fit: FitResult, source: DataSource, interval: float) -> pd.DataFrame:
    residual = np.median(_residuals(fit, source), axis=0)
    return _samples(source).assign(observed=source.observed, **_expected(fit, source, interval), residual=residual)


def _recorded(fit: FitResult) -> dict[str, pd.DataFrame]:
    """The catch of each fishery, by year and area."""
    problem = fit.problem
    keys = pd.MultiIndex.from_product([problem.axes.year, problem.axes.area], names=["year", "area"])
    return {
        fleet: keys.to_frame(index=False).assign(fleet=fleet, observed=problem.data["catch"][:, position].ravel())[
            ["fleet", "area", "year", "observed"]
        ]
        for position, fleet in enumerate(problem.spec.fisheries)
    }


def _samples(source: DataSource) -> pd.DataFrame:
    rows = source.rows.replace({"area": {EVERYWHERE: "all"}, "sex": {BOTH: "both"}})
    return rows.assign(fleet=source.fleet, data=source.kind_in_words)[_SAMPLE]


def _cells(fit: FitResult, source: CompositionSource) -> pd.DataFrame:
    """One row a cell, indexed by its sample."""
    cells = source.cells()
    samples = _samples(source).loc[cells.index]
    if source.joint:
        samples = samples.assign(sex=cells["sex"].to_numpy())
    return samples.assign(bin=cells["bin"].to_numpy(), bin_unit=source.unit, bin_labels=source.binning.labels)


def _fitted(evaluation: Evaluation, source: DataSource, field: str) -> np.ndarray:
    return getattr(evaluation.fitted[source.name], field)


def _expected(fit: FitResult, source: DataSource, interval: float) -> dict[str, np.ndarray]:
    return band(gathered(fit, _fitted, source, "expected", axes=source.observed.ndim), interval)


def _dispersion(fit: FitResult, source: DataSource) -> np.ndarray:
    return np.median(gathered(fit, _fitted, source, "dispersion", axes=1), axis=0)


def _residuals(fit: FitResult, source: DataSource) -> np.ndarray:
    return gathered(
        fit, lambda at: source.residuals(source.observed, at.fitted[source.name]), axes=source.observed.ndim
    )
