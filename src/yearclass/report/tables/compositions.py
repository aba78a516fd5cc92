"""Tables of length and age samples, beside what the model expects of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass.inference.result import FitResult
from yearclass.observations.age_at_length import AgeAtLengthSource
from yearclass.observations.composition import CompositionSource
from yearclass.report.tables.draws import band, normal_reach, table
from yearclass.report.tables.samples import expected, expected_at_draws, is_fitted, labels_of, residuals

Rows = Iterator[pd.DataFrame]


@table
def composition_fits(fit: FitResult, interval: float) -> Rows:
    """The observed and expected proportion in each `bin` of each sample. Joint samples add to one over both sexes."""
    for source in _by_year(fit):
        cells = _cells(source).assign(observed=source.observed.ravel(), **expected(fit, source, interval))
        yield cells[source.has_cell.ravel()]


@table
def average_compositions(fit: FitResult, interval: float) -> Rows:
    """Proportions averaged over the years, weighted by sample size where the likelihood has one."""
    for source in _by_year(fit):
        cells, at_draws, sizes = _cells(source), expected_at_draws(fit, source), _sizes(source)
        for members in _samples(source).groupby(["data", "area", "sex"]).indices.values():
            weights = sizes[members] / sizes[members].sum()
            own = cells.loc[members[0]].drop(
                columns=["year", "last_year", "season", "time", "replicate"], errors="ignore"
            )
            yield own.assign(
                observed=weights @ source.observed[members], **band(weights @ at_draws[:, members], interval)
            )


@table
def composition_residuals(fit: FitResult, interval: float) -> Rows:
    """Pearson residuals. They are `approximate` where a multinomial stands in for a likelihood that is no density."""
    for source in _by_year(fit):
        cells = _cells(source).assign(**band(residuals(fit, source), interval), approximate=not source.is_density)
        yield cells[source.has_cell.ravel()]


@table
def age_at_length_fits(fit: FitResult, interval: float) -> Rows:
    """The observed and expected mean age at the middle of each range of `length`, over all years."""
    yield from _mean_ages(fit, "length", interval)


@table
def age_at_length_by_year(fit: FitResult, interval: float) -> Rows:
    """The mean age of each year's samples of age at length, and that expected of fish of their lengths."""
    yield from _mean_ages(fit, "year", interval)


def _by_year(fit: FitResult) -> list[CompositionSource]:
    return [source for source in fit.problem.compositions.values() if source.is_series_in_time]


def _mean_ages(fit: FitResult, by: str, interval: float) -> Rows:
    """Samples count by their sizes, which also give the interval about the observed mean."""
    for source in fit.problem.compositions.values():
        if not isinstance(source, AgeAtLengthSource):
            continue
        at_draws, sizes = expected_at_draws(fit, source), _sizes(source)
        means = source.summarise(at_draws)
        variances = (at_draws @ source.cell_values**2 - means**2).mean(axis=0)
        samples = _samples(source).assign(length=source.length_ranges.mean(axis=1))
        groups = samples.groupby(["fleet", "data", "area", "sex", by])
        weights = np.eye(groups.ngroups)[groups.ngroup()] * sizes[:, None]
        weights /= weights.sum(axis=0)
        observed = source.summarise(source.observed) @ weights
        reach = normal_reach(interval) * np.sqrt(variances / sizes @ weights**2)
        rows = groups.size().index.to_frame(index=False)
        rows = rows.assign(observed=observed, **band(means @ weights, interval), unit="years")
        if source.likelihood.needs_size:
            rows = rows.assign(observed_lower=observed - reach, observed_upper=observed + reach)
        yield rows.assign(length_unit=fit.problem.spec.units.length) if by == "length" else rows


def _sizes(source: CompositionSource) -> np.ndarray:
    return source.data["size"] if source.likelihood.needs_size else np.ones(len(source.rows))


def _samples(source: CompositionSource) -> pd.DataFrame:
    """Those that are not fitted stand apart."""
    samples = labels_of(source)
    samples["data"] += np.where(is_fitted(source), "", " (not fitted)")
    return samples.assign(replicate=samples.groupby(list(samples)).cumcount() + 1)


def _cells(source: CompositionSource) -> pd.DataFrame:
    """One row a cell, indexed by its sample."""
    cells = source.cells()
    samples = _samples(source).loc[cells.index]
    if source.joint:
        samples = samples.assign(sex=cells["sex"].to_numpy())
    return samples.assign(
        bin=cells["bin"].to_numpy(), measure=source.measured, bin_unit=source.unit, bin_labels=source.binning.labels
    )
