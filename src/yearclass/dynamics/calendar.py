"""The seasons of a year, and the two places that they take in an array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import FISHING_SEASON, SEASON, YEAR, Array

_ROUNDING = 1e-9


class Moment(NamedTuple):
    season: int  # from zero
    passed: float  # the fraction of that season


class Calendar(NamedTuple):
    lengths: tuple[float, ...] = (1.0,)  # of the seasons, as fractions of the year

    @property
    def seasons(self) -> int:
        return len(self.lengths)

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum([0, *self.lengths[:-1]])

    def moment(self, time: float) -> Moment:
        """Of this fraction of the year. A time on the edge between two seasons opens the later one."""
        season = max(int((self.starts <= time + _ROUNDING).sum()) - 1, 0)
        passed = float(time - self.starts[season]) / self.lengths[season]
        return Moment(season, 0.0 if abs(passed) < 100 * _ROUNDING else round(passed, 12))

    def times(self, passed: float) -> Array:
        """The fraction of the year at which so much of each season has passed."""
        if self.seasons == 1:
            return passed
        return (self.starts + passed * np.array(self.lengths)).reshape(1, -1, 1, 1, 1)

    def over_each_season(self, rate: Array) -> Array:
        """What a rate per year comes to in each season."""
        return rate if self.seasons == 1 else rate * np.reshape(self.lengths, (1, -1, 1, 1, 1))

    def divided(self, fishing: Array) -> list[Array]:
        """Each season's F or catch. A total for the year is divided between the seasons by their lengths."""
        if fishing is None or self.seasons == 1:
            return [fishing] * self.seasons
        if ar.shape(fishing)[FISHING_SEASON] == 1:
            return [fishing * length for length in self.lengths]
        return [ar.part(fishing, FISHING_SEASON, season) for season in range(self.seasons)]

    def as_fishing(self, by_season: Array) -> Array:
        """One fleet's F or catch, with its seasons moved aside to make room for the other fleets."""
        return joined_seasons([ar.part(by_season, SEASON, season) for season in range(self.seasons)])

    def of_one_fleet(self, fishing: Array) -> Array:
        """The reverse."""
        return ar.join(self.divided(fishing), SEASON)


def joined_seasons(fishing: Sequence[Array]) -> Array:
    """From each season's F or catch."""
    return ar.join(fishing, FISHING_SEASON)


def of_occasions(array: Array, years: np.ndarray, seasons: np.ndarray, year_axis: int = YEAR) -> Array:
    """Along the year axis, its part for each of these years and seasons, which are positions."""
    season_axis = year_axis + 1
    year_count, season_count, *rest = ar.shape(array)[year_axis:]
    if season_count == 1 or np.ptp(seasons) == 0:
        return ar.pick(ar.part(array, season_axis, int(seasons[0])), years, year_axis)
    in_order = ar.reshape(array, -year_axis, (year_count * season_count, 1, *rest))
    return ar.take(in_order, seasons if year_count == 1 else years * season_count + seasons, year_axis)
