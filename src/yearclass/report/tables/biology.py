"""Tables of curves over age and length."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import SEASON, YEAR
from yearclass.components.curves import EveryAge
from yearclass.inference.result import FitResult
from yearclass.model.problem import Evaluation
from yearclass.report.tables.draws import band, by_area_and_sex, gathered, normal_reach, table


@table
def selectivity(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """Each fleet's selectivity in the last year, `at` each age, and at each length where it is `on` length."""
    year = fit.problem.axes.last_catch_year
    position = fit.problem.axes.year.index(year)
    for fleet, own in fit.problem.spec.fleets.items():
        for on in () if isinstance(own.selectivity, EveryAge) else _selectivity_axes(fit, fleet):
            last = gathered(fit, lambda *given: ar.part(_selected(*given), YEAR, position), fleet, on)
            yield from _curves(fit, fleet, on, last, year, interval)


@table
def selectivity_by_year(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """For fleets whose selectivity changes: the curve of the first year, and of each `year` in which it changes."""
    for fleet in fit.problem.spec.fleets:
        changes = {on: gathered(fit, _changes, fleet, on, axes=1).any(axis=0) for on in _selectivity_axes(fit, fleet)}
        on = next((on for on, changed in changes.items() if changed.any()), None)
        for position in np.flatnonzero(np.append(True, changes[on])) if on else []:
            curve = gathered(fit, lambda at, n, *key: ar.part(_selected(at, *key), YEAR, n), position, fleet, on)
            yield from _curves(fit, fleet, str(on), curve, fit.problem.axes.year[position], interval)


@table
def retention(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """The share that each fleet keeps, `at` each age or length, in the first `year` and each in which that changes."""
    for fleet, own in fit.problem.spec.fleets.items():
        if not own.retention:
            continue
        by_year = gathered(fit, _retained, fleet)
        on_length = gathered(fit, lambda at, curve: at.history.biology.on_length(curve), own.retention, axes=0)
        on = "length" if on_length.any() else "age"
        changed = _differs_from_year_before(by_year).any(axis=0)
        for position in np.flatnonzero(np.append(True, changed)).tolist():
            curve = ar.part(by_year, YEAR, position)
            yield from _curves(fit, fleet, on, curve, fit.problem.axes.year[position], interval)


@table
def growth(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """Mean length at age at the start of the last year. `shortest` to `longest` holds `interval` of the fish."""
    spec, axes = fit.problem.spec, fit.problem.axes
    if not spec.growth:
        return

    def lengths(evaluation: Evaluation, sds: float) -> np.ndarray:
        biology = evaluation.history.biology
        mean = biology.mean_length(0.0)
        has_spread = sds and spec.growth and spec.growth.spread
        found = spec.growth.length_at(sds, mean, biology.length_sd(0.0, mean)) if spec.growth and has_spread else mean
        return np.maximum(ar.part(found, YEAR, len(axes.year) - 1), 0)

    cut = spec.length_classes and spec.length_classes.truncate
    reach = normal_reach(interval * (1 - 2 * NormalDist().cdf(-cut)) if cut else interval)
    mean, *ends = (gathered(fit, lengths, sds) for sds in (0, -reach, reach))
    for labels, index in by_area_and_sex(fit, mean):
        extremes = {
            name: np.median(end[index], axis=(0, 1)) if spec.growth.spread else np.nan
            for name, end in zip(("shortest", "longest"), ends, strict=True)
        }
        yield pd.DataFrame(labels | {"age": axes.age} | band(mean[index], interval) | extremes).assign(
            unit=spec.units.length
        )


def _selectivity_axes(fit: FitResult, fleet: str) -> list[str]:
    """The one on which it is stated comes first."""
    by_length = gathered(fit, lambda at: _selected(at, fleet, "length") is not None, axes=0)
    return ["length", "age"] if by_length.any() else ["age"]


def _selected(evaluation: Evaluation, fleet: str, on: str) -> np.ndarray:
    gear = evaluation.history.stock.gears[fleet]
    assert gear.sizes is not None
    return gear.sizes.selected.by_length if on == "length" else gear.selectivity


def _retained(evaluation: Evaluation, fleet: str) -> np.ndarray:
    sizes = evaluation.history.stock.gears[fleet].sizes
    assert sizes is not None and sizes.retention is not None
    by_age, by_length = sizes.retention
    return by_length if by_age is None else by_age


def _changes(evaluation: Evaluation, fleet: str, on: str) -> np.ndarray:
    return _differs_from_year_before(_selected(evaluation, fleet, on))


def _differs_from_year_before(by_year: np.ndarray) -> np.ndarray:
    """For each year after the first."""
    return np.abs(np.diff(by_year, axis=YEAR)).max(axis=(-4, -3, -2, -1)) > 1e-9


def _curves(
    fit: FitResult, fleet: str, on: str, values: np.ndarray, year: int, interval: float
) -> Iterator[pd.DataFrame]:
    spec = fit.problem.spec
    at = {"year": year, "on": on, "at": np.array(fit.problem.axes.labels(on), dtype=float)}
    unit = spec.units.length if on == "length" else "years"
    for season, name in _seasons_shown(fit, fleet, values).items():
        own = ar.part(values, SEASON, season)
        for labels, index in by_area_and_sex(fit, own):
            if labels["area"] == "all" or spec.fleets[fleet].area in (None, labels["area"]):
                keys = {"fleet": fleet} | labels | ({"season": name} if len(fit.problem.axes.season) > 1 else {})
                yield pd.DataFrame(keys | at | band(own[index], interval) | {"at_unit": unit})


def _seasons_shown(fit: FitResult, fleet: str, values: np.ndarray) -> dict[int, str]:
    """By position, with their names: those in which the fleet works, unless its curve is the same in all."""
    problem = fit.problem
    if values.shape[SEASON] == 1:
        return {0: "all"}
    placement = problem.spec.placements[fleet]
    works = np.zeros(len(problem.axes.season), dtype=bool)
    if placement.fishery is not None:
        works |= problem.data["fished"][:, placement.fishery].any(axis=(0, 1, 2))
    for source in problem.sources.values():
        works[source.coverage.occasions.season] |= source.fleet == fleet
    return {int(season): str(season + 1) for season in np.flatnonzero(works | ~works.any())}
