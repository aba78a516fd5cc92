"""The years, areas and sexes that each observation of a source covers."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import YEAR, Array
from yearclass.dynamics.axes import Axes
from yearclass.observations.rows import BOTH, EVERYWHERE, SAMPLE_KEYS

RECENT = 5  # years. A series with no observation in these has stopped


class Members(NamedTuple):
    """What the observations add up: one entry for each year, area and sex of each."""

    observation: np.ndarray
    year: np.ndarray  # a position among the sampled years
    area: np.ndarray
    sex: np.ndarray


class Coverage:
    def __init__(self, rows: pd.DataFrame, axes: Axes) -> None:
        self.rows = rows[SAMPLE_KEYS].reset_index(drop=True)
        self.axes = axes
        is_timed = "sample_timing" in rows and rows["sample_timing"].notna().any()
        self._sample_timing = rows["sample_timing"].to_numpy(float) if is_timed else None
        self.is_fitted = rows["in_likelihood"].to_numpy() > 0 if "in_likelihood" in rows else np.ones(len(rows), bool)

    @cached_property
    def years(self) -> np.ndarray:
        """Those that any observation covers."""
        return np.unique(np.concatenate([np.arange(row.year, row.last_year + 1) for row in self.rows.itertuples()]))

    @cached_property
    def timing(self) -> np.ndarray | None:
        """For each of the model's years, when in it the samples were taken. None where they follow their fleet."""
        if self._sample_timing is None:
            return None
        by_year, members = np.full(len(self.axes.year), 0.5), self.members
        by_year[self.years[members.year] - self.axes.year[0]] = self._sample_timing[members.observation]
        return by_year

    @property
    def mid_years(self) -> np.ndarray:
        return (self.rows["year"] + self.rows["last_year"]).to_numpy() / 2

    @property
    def labels(self) -> list[str]:
        """Such as `1998`, `1988-1991` or `1998 north female`."""
        spans = zip(self.rows["year"], self.rows["last_year"], strict=True)
        years = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
        others = [self.rows[key] for key in self._varying]
        return [" ".join(words) for words in zip(years, *others, strict=True)]

    @cached_property
    def members(self) -> Members:
        axes, entries = self.axes, []
        for number, row in enumerate(self.rows.itertuples()):
            years = np.searchsorted(self.years, np.arange(row.year, row.last_year + 1))
            areas = range(len(axes.area)) if row.area == EVERYWHERE else [axes.area.index(row.area)]
            sexes = range(len(axes.sex)) if row.sex == BOTH else [axes.sex.index(row.sex)]
            entries += [(number, year, area, sex) for year in years for area in areas for sex in sexes]
        return Members(*np.array(entries).T)

    def series(self, name: str) -> dict[str, np.ndarray]:
        """The positions of the observations of each area and sex, in order of year, under `name` and those labels."""
        rows = self.rows.sort_values("year", kind="stable")
        if not self._varying:
            return {name: rows.index.to_numpy()}
        found = {}
        for _, own in rows.groupby(self._varying):
            area, sex = own["area"].iloc[0], own["sex"].iloc[0]
            words = {"area": f"area {area}" if area else "all areas", "sex": sex}
            found[", ".join([name, *(words[key] for key in self._varying)])] = own.index.to_numpy()
        return found

    def latest(self) -> np.ndarray:
        """The positions of each area's last observations that are fitted."""
        ends = self.rows["last_year"].where(self.is_fitted)
        return np.flatnonzero(ends == ends.groupby(self.rows["area"]).transform("max"))

    def continuing(self) -> np.ndarray:
        """Of the latest observations, those that are recent enough to be repeated in the years to come."""
        latest = self.latest()
        return latest[self.rows["last_year"].to_numpy()[latest] > self.axes.year[-1] - RECENT]

    def usual(self, values: np.ndarray, areas: list[str]) -> np.ndarray:
        """For each area, the median over its last few observations, since the very last may be a stray.

        An area with no observation of its own takes the source's last few.
        """
        rows, medians = self.rows[self.is_fitted].sort_values("year", kind="stable"), []
        for area in areas:
            is_own = rows["area"] == area
            recent = values[..., (rows[is_own] if is_own.any() else rows).index[-RECENT:]]
            is_known = ~np.isnan(recent)
            medians.append(np.nanmedian(recent, axis=-1) if is_known.any() else np.full(values.shape[:-1], np.nan))
        return np.stack(medians, axis=-1)

    def in_sampled_years(self, array: Array, axis: int = YEAR) -> Array:
        return ar.pick(array, self.years - self.axes.year[0], axis)

    def pooled(self, by_area: Array) -> Array:
        """From an array by year and area to its sum over what each observation covers."""
        observation, year, area = self._years_and_areas
        return ar.group_sum(self._cells(by_area, self.years[year], area), observation, len(self.rows))

    def by_observation(self, by_class: Array, sexes_apart: bool = False) -> Array:
        """From an array of the sampled years to sums by observation, sex and its last axis."""
        shape = (len(self.rows), 2 if sexes_apart else 1, ar.shape(by_class)[-1])
        observation, _, _, sex = (column[:, None] for column in self.members)
        targets = np.ravel_multi_index((observation, sex * sexes_apart, np.arange(shape[-1])), shape)
        return ar.reshape(self.added_into(by_class, targets, math.prod(shape)), 1, shape)

    def added_into(self, by_class: Array, targets: np.ndarray, count: int) -> Array:
        """Add an array of the sampled years into so many sums. `targets` are by member and class."""
        _, year, area, sex = (column[:, None] for column in self.members)
        picked = ar.elements(by_class, (year, 0, area, sex, np.arange(targets.shape[1])))
        flat = ar.reshape(ar.broadcast(picked, targets.shape), 2, (targets.size,))
        return ar.group_sum(flat, targets.ravel(), count)

    def at_rows(self, by_area: Array) -> Array:
        """A parameter's value for each observation."""
        if ar.shape(by_area)[-5:] == (1,) * 5:
            return ar.reshape(by_area, 5, (1,))
        areas = [self.axes.area.index(area) if area else 0 for area in self.rows["area"]]
        return self._cells(by_area, self.rows["year"].to_numpy(), np.array(areas))

    @cached_property
    def _varying(self) -> list[str]:
        return [key for key in ("area", "sex") if self.rows[key].nunique() > 1]

    @cached_property
    def _years_and_areas(self) -> np.ndarray:
        """The members, with the sexes taken together."""
        members = self.members
        return np.unique([members.observation, members.year, members.area], axis=1)

    def _cells(self, by_area: Array, years: np.ndarray, areas: np.ndarray) -> Array:
        year_count, area_count = len(self.axes.year), len(self.axes.area)
        every_cell = ar.broadcast(by_area, self.axes.shape("year", "area"))
        flat = ar.reshape(every_cell, 5, (year_count * area_count,))
        return ar.take(flat, (years - self.axes.year[0]) * area_count + areas, -1)
