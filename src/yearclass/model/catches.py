"""The catch tables, which set the years of the model, and so its size."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.dynamics.axes import Axes
from yearclass.errors import Faults, InputError, joined
from yearclass.inputs import Table, TableKey, limits
from yearclass.inputs.details import WHOLE_YEAR
from yearclass.modelfile.schema import Spec
from yearclass.observations.rows import EVERYWHERE, Reader
from yearclass.observations.seasons import seasons_of


class CatchTable(NamedTuple):
    """One fishery's rows, whether its catch is fitted or exact."""

    key: TableKey
    table: Table
    rows: pd.DataFrame


Catches = dict[str, CatchTable]  # by fishery


def cells_of(rows: pd.DataFrame, axes: Axes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of a catch table: the positions of its year and its area, and its share in each season."""
    years = rows["year"].to_numpy() - axes.year[0]
    areas = np.array([axes.area.index(area) for area in rows["area"]], dtype=int)
    shares = np.vstack([axes.calendar.lengths, np.eye(len(axes.season))])  # the first is for a whole year
    return years, areas, shares[seasons_of(rows)]


def catch_at_rows(catch: np.ndarray, rows: pd.DataFrame, axes: Axes) -> np.ndarray:
    """From one fleet's catch by year, season and area to that of each row, along a last axis."""
    years, areas, shares = cells_of(rows, axes)
    by_season = np.moveaxis(catch[..., 0, 0], -2, -1)
    of_rows = by_season[..., years * (by_season.shape[-3] > 1), areas, :]
    return (of_rows * (shares > 0)).sum(axis=-1)


def catch_from_rows(rows: pd.DataFrame, values: np.ndarray, axes: Axes) -> np.ndarray:
    """One fleet's catch by year, area and season, from a value for each row of its table."""
    catch = np.zeros((len(axes.year), len(axes.area), len(axes.season)))
    years, areas, shares = cells_of(rows, axes)
    np.add.at(catch, (years, areas), values[:, None] * shares)
    return catch


def read_catches(spec: Spec, reader: Reader) -> Catches:
    faults, found = Faults(), {}
    for name, fleet in spec.fisheries.items():
        file = fleet.catch_table
        if file is None:  # it takes bycatch
            continue
        with faults.gathering():
            key = TableKey(file.file, file.sheet, "at_age" if fleet.has_catch_only_at_age else "catch")
            table, rows = reader.rows(name, file, key.kind, None)
            if fleet.has_catch_only_at_age:
                rows = _summed_over_ages(rows)
            found[name] = CatchTable(key, table, rows.assign(fleet=name))
            if (rows["area"] == EVERYWHERE).any():
                faults.add(
                    f'{table.name}: the model has several areas. Add an area column, or give fleet "{name}" an area.'
                )
            if spec.first_year is not None and int(rows["year"].min()) < spec.first_year:
                faults.add(
                    f"{reader.where('first_year')}: {table.name} starts earlier, in {rows['year'].min()}. "
                    "Lower it or remove it."
                )
            if spec.calendar.seasons > 1 and not (fleet.catch_is_fitted or seasons_of(rows).all()):
                reader.warnings.append(
                    f'{table.name}: where fleet "{name}" has no season, its catch is spread evenly through the year.'
                )
            if "cv" in rows and rows["cv"].notna().any() and not fleet.catch_is_fitted:
                reader.warnings.append(
                    f'{table.name}: the CVs of fleet "{name}" are not used: with no F, its catch is taken as exact.'
                )
    faults.raise_any()
    return found


def _summed_over_ages(cells: pd.DataFrame) -> pd.DataFrame:
    """The numbers caught, with one row for each year, area and season."""
    keys = list(cells.columns.intersection(["year", "last_year", "area", "season"]))
    return cells.groupby(keys, as_index=False).agg(catch=("value", "sum"), row=("row", "first"))


def model_years(spec: Spec, reader: Reader, catches: Catches) -> tuple[int, ...]:
    years = pd.concat([catch.rows["year"] for catch in catches.values()])
    first = int(years.min()) if spec.first_year is None else spec.first_year
    last = int(years.max())
    where = reader.origin if spec.first_year is None else reader.where("first_year")
    limits.require("years", last - first + 1, limits.MAX_YEARS, where)
    if first == last:
        raise InputError(f"{next(iter(catches.values())).table.name}: it covers one year. A model needs two or more.")
    return tuple(range(first, last + 1 + spec.survey_year))


def model_axes(spec: Spec, years: tuple[int, ...], origin: str) -> Axes:
    """Refuses a model that is too large, before any array is made for it."""
    axes = Axes(
        year=years,
        area=tuple(spec.areas),
        sex=("female", "male") if spec.sexes == 2 else ("both",),
        age=tuple(range(spec.ages[0], spec.ages[1] + 1)),
        length=tuple(spec.length_classes.centres.tolist()) if spec.length_classes else (),
        length_edges=tuple(spec.length_classes.boundaries.tolist()) if spec.length_classes else (),
        calendar=spec.calendar,
        has_survey_year=spec.survey_year,
    )
    groups = math.prod(axes.shape("year", "season", "area", "sex"))
    ages = len(axes.age)
    lengths = len(axes.length)
    what = "cells (years x seasons x areas x sexes x fleets x ages or length classes)"
    limits.require(what, groups * len(spec.fleets) * max(ages, lengths), limits.MAX_CELLS, origin)
    what = "cells of the key (years x seasons x areas x sexes x ages x length classes)"
    limits.require(what, groups * ages * lengths, limits.MAX_KEY_CELLS, origin)
    return axes


def catch_data(spec: Spec, reader: Reader, catches: Catches, axes: Axes) -> dict[str, np.ndarray]:
    """By year, fishery, area and season: the catch, whether there was fishing, and the first fished year's shares."""
    catch = np.zeros((len(axes.year), len(spec.fisheries), len(axes.area), 1, len(axes.season)))
    fished = np.zeros_like(catch)
    for position, (name, fleet) in enumerate(spec.fisheries.items()):
        if fleet.bycatch:
            fished[:, [position]] = fleet.works_in(axes.area)
            continue
        rows = catches[name].rows
        catch[:, position, :, 0] = catch_from_rows(rows, rows["catch"].to_numpy(), axes)
        fished[:, position] = catch[:, position] > 0
        if fleet.effort:  # effort acts in the years before the catch was recorded, too
            _, areas, _ = cells_of(rows, axes)
            fished[:, position, areas] = 1
        if fleet.has_catch_only_at_age:
            fished[:, position] = _fished_at_age(rows, axes)[:, :, None]
    if axes.has_survey_year:
        fished[-1] = 0
    reader.warnings += _doubts(spec, catches, axes)
    return {"catch": catch, "fished": fished, "first_shares": first_shares(catch)}


def _fished_at_age(rows: pd.DataFrame, axes: Axes) -> np.ndarray:
    """By year, area and season. Between its first year and its last, one with no numbers at all is unsampled."""
    caught = catch_from_rows(rows, rows["catch"].to_numpy(), axes) > 0
    has_rows = catch_from_rows(rows, np.ones(len(rows)), axes).any(axis=2, keepdims=True)
    is_between = np.maximum.accumulate(caught) & np.maximum.accumulate(caught[::-1])[::-1]
    return caught | (is_between & ~has_rows)


def directed_years(spec: Spec, fished: np.ndarray) -> np.ndarray:
    """For each year, whether any fleet with a catch table fished."""
    has_table = [fleet.catch_table is not None for fleet in spec.fisheries.values()]
    return fished[:, has_table].sum(axis=(1, 2, 3, 4)) > 0


def _doubts(spec: Spec, catches: Catches, axes: Axes) -> Iterator[str]:
    first, last = axes.year[0], axes.last_catch_year
    for name, (_, table, rows) in catches.items():
        if spec.fleets[name].effort:
            continue
        for area, own in rows.groupby("area"):
            years = own["year"]
            whose = f'{table.name}: fleet "{name}"' + f' in area "{area}"' * (len(axes.area) > 1)
            if years.max() != last or (years.min() != first and spec.first_year is None):
                yield (
                    f"{whose} has rows for {years.min()} to {years.max()} only. "
                    "Its catch is taken as zero in the other years."
                )
            if lacking := _seasons_lacking(own, last):
                yield (
                    f"{whose} has no row for season {joined(lacking)} of {last}. That catch is taken as zero, "
                    "in the reference points and projections too. Add the rows, with 0 if nothing was caught."
                )
    in_weight = [table for name, (_, table, _) in catches.items() if not spec.fleets[name].counts_numbers]
    units = {table.units["catch"] for table in in_weight if "catch" in table.units}
    if len(units) > 1:
        yield f"The catches are in different units: {', '.join(sorted(units))}. None is converted."


def _seasons_lacking(rows: pd.DataFrame, last_year: int) -> list[str]:
    """Those that an earlier year has, where the last year is by season."""
    of_last_year = set(seasons_of(rows[rows["year"] == last_year]))
    if not of_last_year or WHOLE_YEAR in of_last_year:
        return []
    return [str(season) for season in sorted(set(seasons_of(rows)) - of_last_year - {WHOLE_YEAR})]


def first_shares(catch: np.ndarray) -> np.ndarray:
    """How fleets and seasons divide each area's first catch. An area that is never fished was not fished before."""
    if not catch.any():
        return np.full_like(catch[:1], 1 / (catch.shape[1] * catch.shape[4]))
    first = np.argmax(catch.sum(axis=(1, 4), keepdims=True) > 0, axis=0, keepdims=True)
    earliest = np.take_along_axis(catch, first, axis=0)
    totals = earliest.sum(axis=(1, 4), keepdims=True)
    return earliest / np.where(totals > 0, totals, 1)
