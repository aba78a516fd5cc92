"""Tables of the data that are one number each, beside what the model expects of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import AGE, FLEET, SEASON, SEX
from yearclass.inference.result import FitResult
from yearclass.model.catches_at_age import only_at_age
from yearclass.model.problem import Evaluation
from yearclass.observations.at_age import CatchAtAgeSource
from yearclass.observations.mean_size import SizeAtAgeSource
from yearclass.observations.seasons import seasons_of
from yearclass.observations.series import SeriesSource
from yearclass.observations.source import DataSource
from yearclass.report.tables.draws import band, gathered, table
from yearclass.report.tables.samples import SAMPLE, dispersion, expected, is_fitted, labels_of, residuals, season_names

Rows = Iterator[pd.DataFrame]
_WITH_OWN_TABLE = ("catch", "index", "sex_ratio", "discards", "size_at_age", "catch_at_age", "index_at_age")


@table
def coverage(fit: FitResult, interval: float) -> Rows:
    """One row for each catch, and each index value or sample that is fitted. It covers `year` to `last_year`."""
    for fleet, rows in _recorded(fit).items():
        if fit.problem.spec.fleets[fleet].has_catch_only_at_age:
            continue
        rows = rows[rows["observed"] > 0].assign(data="catch", sex="both", last_year=lambda own: own["year"])
        yield rows[[*SAMPLE, *rows.columns.intersection(["season"])]]
    for source in fit.problem.counted_sources.values():
        if not source.sets_f:
            rows = labels_of(source)[is_fitted(source)]
            yield rows.drop_duplicates() if source.name in fit.problem.at_age else rows


@table
def total_catch(fit: FitResult, interval: float) -> Rows:
    """Where there are several fisheries, the weight that each recorded in each year."""
    problem = fit.problem
    if len(problem.catches) < 2:
        return
    weight = (fit.catch_by_fishery * fit.weight_of_catch_unit).sum(axis=(2, 3, 4))
    for name in problem.catches:
        own = weight[:, problem.spec.placements[name].fishery]
        rows = pd.DataFrame({"fishery": name, "year": problem.axes.year, "catch": own})
        yield rows[rows["year"] <= problem.last_year].assign(unit=problem.spec.units.biomass)


@table
def catch(fit: FitResult, interval: float) -> Rows:
    """The recorded catch, and the model's. `removed` is more than `estimate` where some of it goes unreported."""
    spec = fit.problem.spec
    for fleet, rows in _recorded(fit).items():
        reported = gathered(fit, lambda at, f: at.history.stock.reported_catch(f), fleet)
        removed = gathered(fit, lambda at, f: at.history.stock.removals(f), fleet)
        if source := only_at_age(fit.problem).get(fleet):
            reported = gathered(fit, _weight_at_age, source)
        reported, removed = (_as_recorded(fit, fleet, own) for own in (reported, removed))
        rows = rows.assign(**band(reported, interval), removed=np.median(removed, axis=0).ravel())
        rows = rows[rows["year"] <= fit.problem.last_year]
        fished = rows.groupby(list(rows.columns.intersection(["area", "season"])))["observed"].transform("sum") > 0
        unit = spec.units.numbers if spec.fleets[fleet].counts_numbers else spec.units.biomass
        yield (rows[fished] if fished.any() else rows).assign(unit=unit)


@table
def index_fits(fit: FitResult, interval: float) -> Rows:
    """Each index value, with the interval that the model gives its error, the value expected, and if it is `fitted`."""
    for source in fit.problem.indices.values():
        yield _single_values(fit, source, interval).drop(columns="residual")


@table
def index_residuals(fit: FitResult, interval: float) -> Rows:
    """Observed less expected, in SDs, for each index value that is fitted. Lognormal errors are on the log scale."""
    for source in fit.problem.indices.values():
        yield labels_of(source).assign(**band(residuals(fit, source), interval))[source.coverage.is_fitted]


@table
def sex_ratio_fits(fit: FitResult, interval: float) -> Rows:
    """The observed and expected female share, with the median `residual` in SDs."""
    for source in _of_kind(fit, "sex_ratio"):
        yield _single_values(fit, source, interval).drop(columns="unit")


@table
def discard_fits(fit: FitResult, interval: float) -> Rows:
    """The observed discards with the interval of their error, those expected, and the median `residual` in SDs."""
    for source in _of_kind(fit, "discards"):
        yield _single_values(fit, source, interval)


@table
def size_at_age_fits(fit: FitResult, interval: float) -> Rows:
    """The observed and expected mean length or weight of each read `age`, with the median `residual` in SDs."""
    for source in fit.problem.sources.values():
        if isinstance(source, SizeAtAgeSource):
            yield _single_values(fit, source, interval).assign(age=source.ages, measure=source.settings.measure)


@table
def at_age_fits(fit: FitResult, interval: float) -> Rows:
    """Each catch and index at `age`, the number expected, and the median `residual` in SDs."""
    for source in fit.problem.at_age.values():
        yield _single_values(fit, source, interval).assign(age=source.ages).sort_values("age", kind="stable")


@table
def at_age_residuals(fit: FitResult, interval: float) -> Rows:
    """Log observed less log expected, in SDs, for each catch and index at `age` that is fitted."""
    for source in fit.problem.at_age.values():
        yield labels_of(source).assign(age=source.ages, **band(residuals(fit, source), interval))[is_fitted(source)]


@table
def other_fits(fit: FitResult, interval: float) -> Rows:
    """For kinds of data with no table of their own: the observed and expected value, and the `residual` in SDs."""
    for source in fit.problem.sources.values():
        if source.kind not in _WITH_OWN_TABLE and not source.cell_values.size:
            yield _single_values(fit, source, interval).assign(measure=source.summary_name)


def _weight_at_age(evaluation: Evaluation, source: CatchAtAgeSource) -> np.ndarray:
    return ar.total(source.weight_as_recorded(evaluation.history.stock, evaluation.history.values), SEX, AGE)


def _of_kind(fit: FitResult, kind: str) -> list[DataSource]:
    return [source for source in fit.problem.sources.values() if source.kind == kind]


def _single_values(fit: FitResult, source: DataSource, interval: float) -> pd.DataFrame:
    rows = labels_of(source).assign(observed=source.observed)
    if isinstance(source, SeriesSource):
        rows["observed_lower"], rows["observed_upper"] = source.error_range(dispersion(fit, source), interval)
    residual = np.median(residuals(fit, source), axis=0)
    return rows.assign(**expected(fit, source, interval), residual=residual, unit=source.unit, fitted=is_fitted(source))


def _recorded(fit: FitResult) -> dict[str, pd.DataFrame]:
    """The catch of each fishery, by year and area, and by season where its table has that."""
    problem, axes, found = fit.problem, fit.problem.axes, {}
    for fleet in problem.catches:
        catch = ar.part(fit.catch_by_fishery, FLEET, list(problem.spec.fisheries).index(fleet))
        catch = _as_recorded(fit, fleet, axes.calendar.of_one_fleet(catch))
        seasons = season_names(np.array(axes.season)) if catch.shape[SEASON] > 1 else ["all"]
        keys = pd.MultiIndex.from_product([axes.year, seasons, axes.area], names=["year", "season", "area"])
        rows = keys.to_frame(index=False).assign(fleet=fleet, observed=catch.ravel())
        found[fleet] = rows[["fleet", "area", "year", *["season"] * (len(axes.season) > 1), "observed"]]
    return found


def _as_recorded(fit: FitResult, fleet: str, by_season: np.ndarray) -> np.ndarray:
    """Added up over the year, unless the fleet's table has seasons."""
    return by_season if seasons_of(fit.problem.catches[fleet].rows).all() else ar.total(by_season, SEASON)
