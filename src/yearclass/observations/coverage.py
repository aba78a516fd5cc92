"""The years, seasons, areas and sexes that each observation of a source covers."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import YEAR, Array
from yearclass.dynamics.axes import Axes
from yearclass.dynamics.calendar import Moment, of_occasions
from yearclass.inputs.details import WHOLE_YEAR
from yearclass.observations.rows import BOTH, EVERYWHERE, SAMPLE_KEYS
from yearclass.observations.seasons import is_timed, seasons_of

RECENT = 5  # years. A series with no observation in these has stopped


class Occasions(NamedTuple):
    """The distinct times that the observations cover."""

    year: np.ndarray  # positions, as are the seasons
    season: np.ndarray
    passed: np.ndarray  # of the season, where the observations have a time of their own


class Members(NamedTuple):
    """What the observations add up: one entry for each occasion, area and sex of each."""

    observation: np.ndarray
    occasion: np.ndarray
    area: np.ndarray
    sex: np.ndarray


class Coverage:
    def __init__(self, rows: pd.DataFrame, axes: Axes) -> None:
        self.rows = rows[SAMPLE_KEYS].reset_index(drop=True)
        self.axes = axes
        self.seasons = seasons_of(rows) * (len(axes.season) > 1)
        # The fraction of the year at which each was made. None where they follow their fleet.
        self.timing = rows["sample_timing"].to_numpy(float) if is_timed(rows) else None
        self.is_fitted = rows["in_likelihood"].to_numpy() > 0 if "in_likelihood" in rows else np.ones(len(rows), bool)

    @cached_property
    def years(self) -> np.ndarray:
        """Those that any observation covers."""
        return np.unique(np.concatenate([np.arange(row.year, row.last_year + 1) for row in self.rows.itertuples()]))

    @property
    def mid_years(self) -> np.ndarray:
        """Where each stands on an axis of years: past its year, if it shares that or has a season."""
        middle = (self.rows["year"] + self.rows["last_year"]).to_numpy() / 2
        if self.timing is not None and (self.seasons.any() or self._shares_season):
            return middle + self.timing
        return middle + np.append(0, self.axes.calendar.times(0.5))[self.seasons]

    @cached_property
    def within_year(self) -> np.ndarray:
        """Such as `season 2`, or `month 4.5` where a season has several. It is blank for a whole year."""
        if self.timing is not None and self._shares_season:
            return np.array([f"month {1 + 12 * time:.4g}" for time in self.timing], dtype=object)
        return np.array(list(map(_season_name, self.seasons)), dtype=object)

    def parts_of_the_year(self) -> pd.Series:
        """For each fitted observation, what sets its yearly series apart from the others of its area.

        It is blank if no year has two. If a season has two, any month that most of its years have stands apart.
        """
        rows = self.rows.assign(season=self.seasons, part=self.within_year)[self.is_fitted]
        if not rows.duplicated(["year", "area"]).any():
            return pd.Series("", rows.index)
        of_season = rows.groupby(["area", "season"])["year"]
        years_with_it = rows.groupby(["area", "season", "part"])["year"].transform("nunique")
        has_two_in_a_year = of_season.transform("size") > of_season.transform("nunique")
        stands_apart = has_two_in_a_year & (2 * years_with_it > of_season.transform("nunique"))
        return rows["part"].where(stands_apart, rows["season"].map(_season_name))

    @property
    def labels(self) -> list[str]:
        """Such as `1998`, `1988-1991` or `1998 season 2 north female`."""
        spans = zip(self.rows["year"], self.rows["last_year"], strict=True)
        years = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
        years = [f"{year} {part}".strip() for year, part in zip(years, self.within_year, strict=True)]
        others = [self.rows[key] for key in self._varying]
        return [" ".join(words) for words in zip(years, *others, strict=True)]

    @property
    def occasions(self) -> Occasions:
        return self._covered[0]

    @property
    def members(self) -> Members:
        return self._covered[1]

    @property
    def in_order(self) -> pd.DataFrame:
        """The rows, from the earliest."""
        return self.rows.iloc[
            np.lexsort([self.mid_years if self.within_year.any() else self.rows.index, self.rows["year"]])
        ]

    def series(self, name: str) -> dict[str, np.ndarray]:
        """The positions of the observations of each area and sex, in order of time, under `name` and those labels."""
        rows = self.in_order
        if not self._varying:
            return {name: rows.index.to_numpy()}
        found = {}
        for _, own in rows.groupby(self._varying):
            area, sex = own["area"].iloc[0], own["sex"].iloc[0]
            words = {"area": f"area {area}" if area else "all areas", "sex": sex}
            found[", ".join([name, *(words[key] for key in self._varying)])] = own.index.to_numpy()
        return found

    def latest(self, *, by_season: bool = False) -> np.ndarray:
        """The positions of each area's observations in its last year with any that is fitted."""
        ends = self.rows["last_year"].where(self.is_fitted)
        return np.flatnonzero(ends == ends.groupby([self.rows["area"], self.seasons * by_season]).transform("max"))

    def continuing(self) -> np.ndarray:
        """Of the latest observations, those that are recent enough to be repeated in the years to come."""
        latest = self.latest()
        return latest[self.rows["last_year"].to_numpy()[latest] > self.axes.year[-1] - RECENT]

    def usual(self, values: np.ndarray, wanted: pd.DataFrame) -> np.ndarray:
        """For each of the `wanted` rows, the median over the last few like it, since the very last may be a stray.

        Those are of its area and its season, or else of its area, or else any of the source's.
        """
        rows = self.rows.assign(season=self.seasons)[self.is_fitted].sort_values("year", kind="stable")
        medians = []
        for area, season in zip(wanted["area"], seasons_of(wanted), strict=True):
            of_area = rows[rows["area"] == area]
            alike = next(filter(len, [of_area[of_area["season"] == season], of_area]), rows)
            recent = values[..., alike.index[-RECENT:]]
            is_known = ~np.isnan(recent)
            medians.append(np.nanmedian(recent, axis=-1) if is_known.any() else np.full(values.shape[:-1], np.nan))
        return np.stack(medians, axis=-1)

    def sampled(self, array: Array, year_axis: int = YEAR) -> Array:
        """With the occasions along its year axis."""
        return of_occasions(array, self.occasions.year, self.occasions.season, year_axis)

    def pooled(self, by_area: Array) -> Array:
        """From an array by year, season and area to its sum over what each observation covers."""
        observation, occasion, area = self._occasions_and_areas
        cells = self._cells(by_area, self.occasions.year[occasion], self.occasions.season[occasion], area)
        return ar.group_sum(cells, observation, len(self.rows))

    def averaged(self, by_area: Array) -> Array:
        """Likewise, but with the mean over its seasons."""
        calendar = self.axes.calendar
        if calendar.seasons == 1:
            return self.pooled(by_area)
        return self.pooled(calendar.over_each_season(by_area)) / np.array([1.0, *calendar.lengths])[self.seasons]

    def by_observation(self, by_class: Array, sexes_apart: bool = False) -> Array:
        """From an array of the occasions to sums by observation, sex and its last axis."""
        shape = (len(self.rows), 2 if sexes_apart else 1, ar.shape(by_class)[-1])
        observation, _, _, sex = (column[:, None] for column in self.members)
        targets = np.ravel_multi_index((observation, sex * sexes_apart, np.arange(shape[-1])), shape)
        return ar.reshape(self.added_into(by_class, targets, math.prod(shape)), 1, shape)

    def added_into(self, by_class: Array, targets: np.ndarray, count: int) -> Array:
        """Add an array of the occasions into so many sums. `targets` are by member and class."""
        _, occasion, area, sex = (column[:, None] for column in self.members)
        picked = ar.elements(by_class, (occasion, 0, area, sex, np.arange(targets.shape[1])))
        flat = ar.reshape(ar.broadcast(picked, targets.shape), 2, (targets.size,))
        return ar.group_sum(flat, targets.ravel(), count)

    def at_rows(self, by_area: Array) -> Array:
        """For each observation, the value of a parameter that is not by season."""
        if ar.shape(by_area)[-5:] == (1,) * 5:
            return ar.reshape(by_area, 5, (1,))
        areas = [self.axes.area.index(area) if area else 0 for area in self.rows["area"]]
        return self._cells(by_area, self.rows["year"].to_numpy() - self.axes.year[0], 0, np.array(areas))

    @cached_property
    def _varying(self) -> list[str]:
        return [key for key in ("area", "sex") if self.rows[key].nunique() > 1]

    @cached_property
    def _shares_season(self) -> bool:
        """Whether any season of a year has observations at several times."""
        times = pd.Series(self.timing).groupby([self.rows["year"], self.seasons])
        return bool((times.nunique() > 1).any())

    @cached_property
    def _covered(self) -> tuple[Occasions, Members]:
        axes, times, members = self.axes, [], []
        for number, row in enumerate(self.rows.itertuples()):
            years = range(row.year - axes.year[0], row.last_year - axes.year[0] + 1)
            areas = range(len(axes.area)) if row.area == EVERYWHERE else [axes.area.index(row.area)]
            sexes = range(len(axes.sex)) if row.sex == BOTH else [axes.sex.index(row.sex)]
            for year, moment, area, sex in itertools.product(years, self._moments(number), areas, sexes):
                times.append((year, *moment))
                members.append((number, area, sex))
        distinct, occasion = np.unique(times, axis=0, return_inverse=True)
        year_of_each, season, passed = distinct.T
        observation, area_of_each, sex_of_each = np.array(members).T
        occasions = Occasions(year_of_each.astype(int), season.astype(int), passed)
        return occasions, Members(observation, occasion.ravel(), area_of_each, sex_of_each)

    def _moments(self, observation: int) -> list[Moment]:
        if self.timing is not None:
            return [self.axes.calendar.moment(self.timing[observation])]
        season = self.seasons[observation]
        return [Moment(own - 1, 0.0) for own in self.axes.season if season in (own, WHOLE_YEAR)]

    @cached_property
    def _occasions_and_areas(self) -> np.ndarray:
        """The members, with the sexes taken together."""
        members = self.members
        return np.unique([members.observation, members.occasion, members.area], axis=1)

    def _cells(self, by_area: Array, years: np.ndarray, seasons: np.ndarray | int, areas: np.ndarray) -> Array:
        shape = self.axes.shape("year", "season", "area")
        flat = ar.reshape(ar.broadcast(by_area, shape), 5, (math.prod(shape),))
        return ar.take(flat, np.ravel_multi_index((years, seasons, areas), shape[:3]), -1)


def _season_name(season: int) -> str:
    return "" if season == WHOLE_YEAR else f"season {season}"
