"""The catch tables, which set the years of the model, and so its size."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.dynamics.axes import Axes
from yearclass.errors import Faults, InputError
from yearclass.inputs import Table, TableKey, limits
from yearclass.modelfile.schema import Spec
from yearclass.observations.rows import EVERYWHERE, Reader


class CatchTable(NamedTuple):
    """One fishery's rows, whether its catch is fitted or exact."""

    key: TableKey
    table: Table
    rows: pd.DataFrame


Catches = dict[str, CatchTable]  # by fishery


def read_catches(spec: Spec, reader: Reader) -> Catches:
    faults, found = Faults(), {}
    for name, fleet in spec.fisheries.items():
        assert fleet.catch is not None
        with faults.gathering():
            table, rows = reader.rows(name, fleet.catch, "catch", None)
            found[name] = CatchTable(
                TableKey(fleet.catch.file, fleet.catch.sheet, "catch"), table, rows.assign(fleet=name)
            )
            if (rows["area"] == EVERYWHERE).any():
                faults.add(
                    f'{table.name}: the model has several areas. Add an area column, or give fleet "{name}" an area.'
                )
            if spec.first_year is not None and int(rows["year"].min()) < spec.first_year:
                faults.add(
                    f"{reader.where('first_year')}: {table.name} starts earlier, in {rows['year'].min()}. "
                    "Lower it or remove it."
                )
            if "cv" in rows and rows["cv"].notna().any() and not fleet.catch_is_fitted:
                reader.warnings.append(
                    f'{table.name}: the CVs of fleet "{name}" are not used: with no F, its catch is taken as exact.'
                )
    faults.raise_any()
    return found


def model_years(spec: Spec, reader: Reader, catches: Catches) -> tuple[int, ...]:
    years = pd.concat([catch.rows["year"] for catch in catches.values()])
    first = int(years.min()) if spec.first_year is None else spec.first_year
    last = int(years.max())
    where = reader.origin if spec.first_year is None else reader.where("first_year")
    limits.require("years", last - first + 1, limits.MAX_YEARS, where)
    if first == last:
        raise InputError(f"{next(iter(catches.values())).table.name}: it covers one year. A model needs two or more.")
    return tuple(range(first, last + 1))


def model_axes(spec: Spec, years: tuple[int, ...], origin: str) -> Axes:
    """Refuses a model that is too large, before any array is made for it."""
    axes = Axes(
        year=years,
        area=tuple(spec.areas),
        sex=("female", "male") if spec.sexes == 2 else ("both",),
        age=tuple(range(spec.ages[0], spec.ages[1] + 1)),
        length=tuple(spec.length_classes.centres.tolist()) if spec.length_classes else (),
        length_edges=tuple(spec.length_classes.boundaries.tolist()) if spec.length_classes else (),
    )
    groups = math.prod(axes.shape("year", "area", "sex"))
    ages = len(axes.age)
    lengths = len(axes.length)
    what = "cells (years x areas x sexes x fleets x ages or length classes)"
    limits.require(what, groups * len(spec.fleets) * max(ages, lengths), limits.MAX_CELLS, origin)
    what = "cells of the key (years x areas x sexes x ages x length classes)"
    limits.require(what, groups * ages * lengths, limits.MAX_KEY_CELLS, origin)
    return axes


def catch_data(spec: Spec, reader: Reader, catches: Catches, axes: Axes) -> dict[str, np.ndarray]:
    """By year, fishery and area: the catch, whether there was fishing, and the first fished year's shares."""
    first, last = axes.year[0], axes.year[-1]
    catch = np.zeros((len(axes.year), len(catches), len(axes.area), 1, 1))
    fished = np.zeros_like(catch)
    for position, (name, (_, table, rows)) in enumerate(catches.items()):
        areas = [axes.area.index(area) for area in rows["area"]]
        catch[rows["year"] - first, position, areas, 0, 0] = rows["catch"]
        fished[:, position] = catch[:, position] > 0
        if spec.fleets[name].effort:  # effort acts in the years before the catch was recorded, too
            fished[:, position, areas] = 1
            continue
        for area, years in rows.groupby("area")["year"]:
            if years.max() != last or (years.min() != first and spec.first_year is None):
                place = f' in area "{area}"' if len(axes.area) > 1 else ""
                reader.warnings.append(
                    f'{table.name}: fleet "{name}"{place} has rows for {years.min()} to {years.max()} only. '
                    "Its catch is taken as zero in the other years."
                )
    in_weight = [table for name, (_, table, _) in catches.items() if not spec.fleets[name].counts_numbers]
    units = {table.units["catch"] for table in in_weight if "catch" in table.units}
    if len(units) > 1:
        reader.warnings.append(f"The catches are in different units: {', '.join(sorted(units))}. None is converted.")
    return {"catch": catch, "fished": fished, "first_shares": first_shares(catch)}


def first_shares(catch: np.ndarray) -> np.ndarray:
    """How the fleets divide each area's first catch. An area that is never fished was not fished before, either."""
    if not catch.any():
        return np.full_like(catch[:1], 1 / catch.shape[1])
    first = np.argmax(catch.sum(axis=1, keepdims=True) > 0, axis=0, keepdims=True)
    earliest = np.take_along_axis(catch, first, axis=0)
    totals = earliest.sum(axis=1, keepdims=True)
    return earliest / np.where(totals > 0, totals, 1)
