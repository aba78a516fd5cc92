"""When in its year each observation was made, and when recruits settle."""

from collections import Counter

import numpy as np
import pandas as pd

from yearclass.importers.ss3.draft import Draft
from yearclass.importers.ss3.files.data import SURVEY, Data, Fleet

_OWN_TIME = 1000  # added to a month, it gives a fishery's sample a time of its own
OLD_SPAWNING = (
    "Spawning falls partway through a season. Stock Synthesis up to 3.30.22 mistimed that, which can change SSB "
    "severalfold. The import follows later releases, so estimates from an earlier one need a new fit."
)


def observations(data: Data) -> list[pd.DataFrame]:
    """In the order in which Stock Synthesis reads them."""
    others = [data.lengths, data.ages, data.size_at_age, *(method.samples for method in data.size_methods)]
    return [data.index, data.discards, data.mean_size, *(records.fields for records in others)]


def settlement_time(draft: Draft) -> float:
    """From the start of the year in which they are spawned. A month before that of spawning is in the next."""
    month, _ = draft.control.structure.settlement_timings[0]
    return round((month - 1) / 12, 12) + (month < draft.data.spawning_month)


def settlement_within_year(draft: Draft) -> float:
    """As a fraction of the year, not rounded, so that a tie falls as in Stock Synthesis."""
    month, _ = draft.control.structure.settlement_timings[0]
    return (month - 1) / 12


def spawns_within_a_season(data: Data) -> bool:
    return len(data.seasons) > 1 and data.calendar.moment(data.spawning_time).passed > 0


def months_of_their_own(data: Data) -> set[float]:
    """Of the observations that are made at one time, and not all through a season."""
    months: set[float] = set()
    for rows in observations(data):
        for number, month in set(zip(rows["fleet"], rows["month"].abs(), strict=True)):
            if month >= _OWN_TIME or not _samples_all_season(data.fleets[int(number) - 1]):
                months.add(month % _OWN_TIME)
    return months


def rounded_seasons(data: Data) -> tuple[np.ndarray, np.ndarray]:
    """Their starts and lengths, with the rounding of Stock Synthesis's own sums."""
    lengths = np.divide(data.season_months, np.cumsum(data.season_months)[-1])
    return np.append(0, np.cumsum(lengths)[:-1]), lengths


def opens_late(data: Data, month: float) -> bool:
    """Whether this month opens a season whose start, so rounded, comes out a hair after it."""
    time = max(month - 1, 0) / 12
    starts, _ = rounded_seasons(data)
    return bool(starts[data.calendar.moment(time).season] > time)


class Timing:
    """All of a fleet's data in one sub-season of a year share the time of the first that is read."""

    def __init__(self, draft: Draft, fleet: Fleet) -> None:
        self.draft, self.fleet = draft, fleet
        self._times: dict[tuple[int, int, int], float] = {}
        counts: Counter[float] = Counter()
        for rows in observations(draft.data):
            own = self._stated(rows[(rows["fleet"] == fleet.number) & (rows["year"] <= draft.data.last_year)])
            for key, time in zip(_subseasons(own), own["time"], strict=True):
                counts[self._times.setdefault(key, time)] += 1
        is_survey = fleet.type == SURVEY and counts
        self.usual = float(counts.most_common(1)[0][0]) if is_survey else np.nan  # NaN for all through the season

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the `time`, `season` and `subseason` of each, and whether it is `in_likelihood`."""
        rows = self._stated(rows)
        is_before_peel = rows["year"] <= self.draft.data.last_year - self.draft.model.starter.years_peeled
        return rows.assign(
            time=np.array([self._times[key] for key in _subseasons(rows)], dtype=float),
            in_likelihood=rows["is_fitted"].astype(int) * is_before_peel,
        )

    def disagrees_on_recruits(self, rows: pd.DataFrame) -> pd.Series:
        """Stock Synthesis hides them from a whole sub-season that opens before they settle, and we only until then."""
        data, settles = self.draft.data, settlement_within_year(self.draft)
        season, (starts, lengths) = data.calendar.moment(settles).season, rounded_seasons(data)
        opens = starts[season] + rows["subseason"] / data.subseasons * lengths[season]
        return (rows["season"] == season + 1) & (opens < settles) & ~(rows["time"] < settles - 1e-9)

    def is_usual(self, rows: pd.DataFrame) -> bool:
        return bool(((rows["time"] == self.usual) | rows["time"].isna()).all())

    def columns(self, rows: pd.DataFrame, is_usual: bool) -> dict[str, pd.Series]:
        """What a table says of when these rows were observed."""
        season = {"season": rows["season"]} if len(self.draft.data.seasons) > 1 else {}
        return season | {"sample_timing": rows["time"] * (np.nan if is_usual else 1)}

    def _stated(self, rows: pd.DataFrame) -> pd.DataFrame:
        data, months = self.draft.data, rows["month"].abs().to_numpy(float)
        times = np.round(np.maximum(months % _OWN_TIME - 1, 0) / 12, 12)
        seasons, passed = np.reshape([data.calendar.moment(time) for time in times], (-1, 2)).T
        is_all_season = (months < _OWN_TIME) & _samples_all_season(self.fleet)
        subseasons = np.where(is_all_season, data.subseasons // 2, np.floor(passed * data.subseasons + 1e-9))
        return rows.assign(
            time=np.where(is_all_season, np.nan, times),
            season=seasons.astype(int) + 1,
            subseason=subseasons.astype(int),
        )


def _samples_all_season(fleet: Fleet) -> bool:
    return fleet.samples_all_season and fleet.type != SURVEY


def _subseasons(rows: pd.DataFrame) -> list[tuple[int, int, int]]:
    return list(zip(rows["year"], rows["season"], rows["subseason"], strict=True))
