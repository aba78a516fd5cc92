"""What a management procedure is shown: the fit's own data, with simulated years added. Nothing here is the truth."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.inputs import Table, TableKey, to_frame, with_rows
from yearclass.model.catches import CatchTable
from yearclass.model.problem import Problem
from yearclass.observations.coverage import Coverage


class NewData(NamedTuple):
    """Of the simulated years, along the first axis."""

    catch: dict[str, np.ndarray]  # by fishery, then area
    observed: dict[str, np.ndarray]  # by source, then observation

    @property
    def year_count(self) -> int:
        return len(next(iter(self.catch.values())))


class Archive:
    """The data of a fit, and the layout of the years to come."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.last_year = problem, problem.last_year
        self.catch = problem.recorded_catch
        self.sources = {name: source for name, source in problem.sources.items() if not source.sets_f}
        each_year = {name: source.coverage.continuing() for name, source in self.sources.items()}
        self.continuing = {name: positions for name, positions in each_year.items() if positions.size}
        self.catch_rows = {fishery: _rows_of_a_new_year(problem, own) for fishery, own in problem.catches.items()}
        index, self.index_places = {}, {}
        for name, source in problem.indices.items():
            for series, positions in source.by_area().items():
                index[series] = pd.Series(source.observed[positions], source.rows["year"].to_numpy()[positions])
                if positions[-1] in each_year[name]:  # where it stands among the simulated values
                    self.index_places[series] = (name, list(each_year[name]).index(positions[-1]))
        self.index = pd.DataFrame(index, self.catch.index)

    def tables(self, new: NewData) -> dict[TableKey, Table]:
        old = self.problem.description.tables
        if not new.year_count:
            return dict(old)
        years = range(self.last_year + 1, self.last_year + 1 + new.year_count)
        parts: dict[TableKey, list[pd.DataFrame]] = {}
        for key, rows in (*self._catches(new, years), *self._observations(new, years), *self._known_by_year(years)):
            parts.setdefault(key, []).append(rows)
        return old | {key: with_rows(old[key], pd.concat(own, ignore_index=True)) for key, own in parts.items()}

    def _catches(self, new: NewData, years: range) -> Iterator[tuple[TableKey, pd.DataFrame]]:
        for fishery, (key, _, past) in self.problem.catches.items():
            yield key, past
            yield key, _repeated(self.catch_rows[fishery], years).assign(catch=new.catch[fishery].ravel())

    def _observations(self, new: NewData, years: range) -> Iterator[tuple[TableKey, pd.DataFrame]]:
        for name, source in self.sources.items():
            yield source.key, self._past_rows[name]
            if name in self.continuing:
                extended = source.extended(self.continuing[name], years)
                yield source.key, extended.as_rows(new.observed[name].reshape(extended.observed.shape))

    def _known_by_year(self, years: range) -> Iterator[tuple[TableKey, pd.DataFrame]]:
        """Fixed values and sample sizes repeat their last year. The future has no effort to give."""
        fleets = self.problem.spec.fleets.values()
        efforts = {(fleet.effort.file, fleet.effort.sheet) for fleet in fleets if fleet.effort}
        for key, table in self.problem.description.tables.items():
            if key.kind in ("values", "sample_sizes") and "year" in table.frame and key[:2] not in efforts:
                past = table.frame[table.frame["year"] <= self.last_year].sort_values("year", kind="stable")
                labels = [column for column in ("fleet", "area", "sex", "age", "length") if column in past]
                latest = past.drop_duplicates(labels, keep="last") if labels else past[-1:]
                yield key, past
                yield key, _repeated(latest, years)

    @cached_property
    def _past_rows(self) -> dict[str, pd.DataFrame]:
        return {name: source.as_rows(source.observed) for name, source in self.sources.items()}


class Observations:
    """The data that exist when a catch is set. A procedure takes this, and returns the catch.

    - `year`: the first year that the catch will apply to.
    - `last_year`: the last year with data.
    - `catch`: a Series of total reported catch by year.
    - `index`: a DataFrame of years by index, with NaN where there was no observation.
    - `files`: every data table as a DataFrame, by file name.
    - `advice`: a Series of the catches set so far, by year.
    - `previous`: the catch now in force; at first, the last recorded catch.
    - `memory`: a dict that this future keeps for the procedure from one call to the next.
    """

    def __init__(self, archive: Archive, new: NewData, advice: np.ndarray, memory: dict[str, Any]) -> None:
        self._archive, self._new, self._advice, self.memory = archive, new, advice, memory
        self.year = archive.last_year + 1 + len(advice)
        self.last_year = archive.last_year + new.year_count
        self.previous = float(advice[-1] if len(advice) else archive.catch.iloc[-1])

    @cached_property
    def catch(self) -> pd.Series:
        added = sum(by_area.sum(axis=1) for by_area in self._new.catch.values())
        return pd.Series(np.append(self._archive.catch.to_numpy(), added), self._years, name="catch")

    @cached_property
    def index(self) -> pd.DataFrame:
        past = self._archive.index
        added = np.full((self._new.year_count, past.shape[1]), np.nan)
        for series, (source, position) in self._archive.index_places.items():
            added[:, past.columns.get_loc(series)] = self._new.observed[source][:, position]
        return pd.DataFrame(np.vstack([past.to_numpy(float), added]), self._years, past.columns)

    @cached_property
    def advice(self) -> pd.Series:
        years = pd.RangeIndex(self._archive.last_year + 1, self.year, name="year")
        return pd.Series(self._advice, years, name="advice")

    @cached_property
    def files(self) -> dict[str, pd.DataFrame]:
        return {
            key.file if key.sheet is None else f"{key.file}[{key.sheet}]": to_frame(table)
            for key, table in tables_of(self).items()
        }

    @property
    def _years(self) -> pd.Index:
        return pd.RangeIndex(self._archive.catch.index[0], self.last_year + 1, name="year")

    def __repr__(self) -> str:
        return f"<Observations to {self.last_year}, for the catch of {self.year}>"


def tables_of(data: Observations) -> dict[TableKey, Table]:
    return data._archive.tables(data._new)


def _rows_of_a_new_year(problem: Problem, catch: CatchTable) -> pd.DataFrame:
    """One for each area that the fishery has had."""
    rows = catch.rows.sort_values("year", kind="stable").drop_duplicates("area", keep="last")
    if "cv" not in rows:
        return rows
    fished = catch.rows[catch.rows["catch"] > 0]
    return rows.assign(cv=Coverage(fished, problem.axes).usual(fished["cv"].to_numpy(float), list(rows["area"])))


def _repeated(rows: pd.DataFrame, years: range) -> pd.DataFrame:
    year_of_each = np.repeat(years, len(rows))
    return rows.iloc[np.tile(np.arange(len(rows)), len(years))].assign(year=year_of_each, last_year=year_of_each)
