"""Observations that stand for several periods, which a table of their own lists with their weights."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.dynamics.axes import Axes
from yearclass.errors import InputError, joined
from yearclass.inputs import Table
from yearclass.observations.rows import Reader
from yearclass.observations.seasons import is_timed
from yearclass.observations.settings import Pools

_WHEN = ["year", "last_year", "season", "month", "sample_timing"]


class Parts(NamedTuple):
    """One for each period of an observation that has a pool, and one for any other observation."""

    rows: pd.DataFrame
    observation: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, observations: pd.DataFrame, periods: pd.DataFrame) -> "Parts":
        numbered = observations.assign(observation=np.arange(len(observations)))
        has_pool = numbered["pool"] != ""
        if not is_timed(observations):  # as for discards, whose month only names a season
            periods = periods.drop(columns="sample_timing", errors="ignore")
        own = periods[periods.columns.intersection(["pool", "weight", *_WHEN])]
        pooled = numbered[has_pool].drop(columns=_WHEN, errors="ignore").merge(own, on="pool")
        rows = pd.concat([numbered[~has_pool].assign(weight=1.0), pooled]).sort_values("observation", kind="stable")
        share = rows["weight"] / rows.groupby("observation")["weight"].transform("sum").to_numpy()
        return cls(rows.reset_index(drop=True), rows["observation"].to_numpy(), share.to_numpy())

    @property
    def last_years(self) -> np.ndarray:
        """Of each observation."""
        return self.rows.groupby("observation")["last_year"].max().to_numpy()

    def mean(self, by_part: Array, cells: tuple[int, ...] = ()) -> Array:
        """For each observation. `cells` is the shape of any axes after that of the parts."""
        width, count = math.prod(cells), int(self.observation[-1]) + 1
        by_part = ar.broadcast(by_part, (len(self.share), *cells))
        flat = ar.reshape(by_part, 1 + len(cells), (len(self.share) * width,)) * np.repeat(self.share, width)
        targets = (self.observation[:, None] * width + np.arange(width)).ravel()
        return ar.reshape(ar.group_sum(flat, targets, count * width), 1, (count, *cells))


def read_periods(
    reader: Reader, fleet: str, settings: Pools | None, table: Table, rows: pd.DataFrame, axes: Axes
) -> pd.DataFrame | None:
    """Those of the pools that the `rows` name. None if they name none."""
    named = set(rows["pool"]) - {""} if "pool" in rows else set()
    if settings is None:
        if named:
            reader.warnings.append(f'{table.name}: its column "pool" is not used, since the model names no pools.')
        return None
    if not named:
        raise InputError(f'{table.name}: no row of fleet "{fleet}" names a pool. Add a column "pool", or remove pools.')
    listing, periods = reader.rows(fleet, settings, "pools", axes)
    if unknown := sorted(named - set(periods["pool"])):
        row = rows["row"][rows["pool"] == unknown[0]].iloc[0]
        raise InputError(f'{table.name}, row {row}: {listing.name} has no pool "{unknown[0]}". List its periods there.')
    if spare := sorted(set(periods["pool"]) - named):
        reader.warnings.append(f'{listing.name}: no row of fleet "{fleet}" in {table.name} names pool {joined(spare)}.')
    return periods[periods["pool"].isin(named)]
