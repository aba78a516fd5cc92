"""When in its year each observation was made."""

from collections import Counter

import numpy as np
import pandas as pd

from yearclass.importers.ss3.draft import Draft
from yearclass.importers.ss3.files.data import SURVEY, Data, Fleet

_OWN_TIME = 1000  # added to a month, it gives a fishery's sample a time of its own


def observations(data: Data) -> list[pd.DataFrame]:
    """In the order in which Stock Synthesis reads them."""
    others = [data.lengths, data.ages, data.size_at_age, *(method.samples for method in data.size_methods)]
    return [data.index, data.discards, data.mean_size, *(records.fields for records in others)]


class Timing:
    """All of a fleet's data in one sub-season of a year share the time of the first that is read."""

    def __init__(self, draft: Draft, fleet: Fleet) -> None:
        self.draft, self.fleet = draft, fleet
        self._times: dict[tuple[int, int], float] = {}
        counts: Counter[float] = Counter()
        for rows in observations(draft.data):
            own = rows[(rows["fleet"] == fleet.number) & (rows["year"] <= draft.data.last_year)]
            times, subseasons = self._stated(own)
            for year, subseason, time in zip(own["year"], subseasons, times, strict=True):
                counts[self._times.setdefault((year, subseason), time)] += 1
        is_survey = fleet.type == SURVEY and counts
        self.usual = float(counts.most_common(1)[0][0]) if is_survey else np.nan  # NaN for all through the year

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the `time` and the `subseason` of each, and whether it is `in_likelihood`."""
        _, subseasons = self._stated(rows)
        times = [self._times[key] for key in zip(rows["year"], subseasons, strict=True)]
        is_before_peel = rows["year"] <= self.draft.data.last_year - self.draft.model.starter.years_peeled
        return rows.assign(
            time=np.array(times, dtype=float),
            subseason=subseasons,
            in_likelihood=rows["is_fitted"].astype(int) * is_before_peel,
        )

    def columns(self, rows: pd.DataFrame) -> dict[str, pd.Series]:
        """What a table says of these rows, beside their values."""
        is_usual = (rows["time"] == self.usual) | rows["time"].isna()
        return {
            "sample_timing": rows["time"] * (np.nan if is_usual.all() else 1),
            "in_likelihood": rows["in_likelihood"],
        }

    def _stated(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        months, count = rows["month"].abs().to_numpy(float), self.draft.data.subseasons
        times = np.round(np.maximum(months % _OWN_TIME - 1, 0) / 12, 12)
        is_all_year = (months < _OWN_TIME) & self.fleet.samples_all_season & (self.fleet.type != SURVEY)
        subseasons = np.where(is_all_year, count // 2, np.floor(times * count + 1e-9)).astype(int)
        return np.where(is_all_year, np.nan, times), subseasons
