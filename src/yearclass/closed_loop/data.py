"""What a management procedure is shown: the fit's own data, with simulated years added. Nothing here is the truth."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.inference.result import FitResult
from yearclass.inputs import Table, TableKey, to_frame, with_rows
from yearclass.inputs.details import WHOLE_YEAR
from yearclass.inputs.table import WITHIN_YEAR
from yearclass.model.catches import CatchTable, cells_of
from yearclass.model.problem import Problem
from yearclass.observations.coverage import Coverage
from yearclass.observations.seasons import seasons_of
from yearclass.observations.settings import Sampled


class NewData(NamedTuple):
    """The values of the new rows of each table, by (year, row)."""

    catch: dict[str, np.ndarray]  # by fishery
    observed: dict[str, np.ndarray]  # by source

    @property
    def year_count(self) -> int:
        return len(next(iter(self.catch.values())))


class Series(NamedTuple):
    """One fleet's part of one table."""

    key: TableKey
    column: str
    past: pd.DataFrame
    each_year: pd.DataFrame | None  # the rows that a new year adds; None if it has stopped


class Archive:
    """The data of a fit, and the layout of the years to come.

    A procedure can reach this, so it keeps nothing of the model, whose file may state the truth.
    """

    def __init__(self, fit: FitResult) -> None:
        problem = fit.problem
        self.last_year, self.catch = problem.last_year, fit.recorded_catch
        self.catches = {fishery: _catch_series(problem, own) for fishery, own in problem.catches.items()}
        self.weight_of_catch_unit = {}  # by fishery, for each row that a new year adds
        for fishery, own in self.catches.items():
            assert own.each_year is not None
            self.weight_of_catch_unit[fishery] = _weight_of_catch_unit(fit, fishery, own.each_year)
        self.observed: dict[str, Series] = {}
        self.continuing: dict[str, np.ndarray] = {}  # by source, the positions of the observations that are repeated
        for name, source in problem.sources.items():
            if source.sets_f:
                continue
            each_year = None
            if (positions := source.continuing()).size:
                self.continuing[name] = positions
                each_year = source.extended(positions, [self.last_year + 1]).blank_rows()
            self.observed[name] = Series(source.key, source.column, source.as_rows(source.observed), each_year)
        index, self.index_places = {}, {}
        for name, source in problem.signs_of_abundance.items():
            repeated = list(self.continuing.get(name, []))
            for series, positions in source.by_area().items():
                index[series] = pd.Series(source.observed[positions], source.rows["year"].to_numpy()[positions])
                if positions[-1] in repeated:  # where it stands among the simulated values
                    self.index_places[series] = (name, repeated.index(positions[-1]))
        self.index = pd.DataFrame(index, self.catch.index)
        self._end_year = problem.end_year
        self._tables = problem.description.tables
        self._size_rows = _rows_of_repeated_sizes(problem, self.continuing)
        self._error_tables = {
            name: TableKey(file.file, file.sheet, "standard_errors")
            for name, source in problem.indices.items()
            if (file := source.settings.standard_errors) and not source.settings.sigma
        }
        self._efforts = {
            (fleet.effort.file, fleet.effort.sheet) for fleet in problem.spec.fleets.values() if fleet.effort
        }

    def room_for(self, futures: int, years: int) -> NewData:
        """Zeros, by (future, year, row)."""

        def zeros(series: dict[str, Series]) -> dict[str, np.ndarray]:
            going_on = {name: own.each_year for name, own in series.items() if own.each_year is not None}
            return {name: np.zeros((futures, years, len(rows))) for name, rows in going_on.items()}

        return NewData(zeros(self.catches), zeros(self.observed))

    def tables(self, new: NewData) -> dict[TableKey, Table]:
        old = self._tables
        if not new.year_count:
            return dict(old)
        years = range(self.last_year + 1, self.last_year + 1 + new.year_count)
        # An index's rows hold its standard errors too, and each table takes its own columns.
        errors = {name: self.observed[name]._replace(key=key) for name, key in self._error_tables.items()}
        in_own_tables = {fishery: own for fishery, own in self.catches.items() if own.key.kind == "catch"}
        parts: dict[TableKey, list[pd.DataFrame]] = {}
        for key, rows in (
            *_with_new_years(in_own_tables, new.catch, years),
            *_with_new_years(self.observed, new.observed, years),
            *((key, _once_each(old[key], rows)) for key, rows in _with_new_years(errors, new.observed, years)),
            *self._known_by_year(years),
        ):
            parts.setdefault(key, []).append(rows)
        return old | {key: with_rows(old[key], pd.concat(own, ignore_index=True)) for key, own in parts.items()}

    def _known_by_year(self, years: range) -> Iterator[tuple[TableKey, pd.DataFrame]]:
        """Fixed values repeat their last year, and sizes go with the samples that are repeated."""
        for key, table in self._tables.items():
            if key.kind not in ("values", "sample_sizes") or "year" not in table.frame:
                continue
            if key[:2] in self._efforts:  # the future has none to give
                continue
            is_known_ahead = key.kind == "values" and self._end_year in table.frame["year"].to_numpy()
            known_to = self._end_year if is_known_ahead else self.last_year
            past = table.frame[table.frame["year"] <= known_to].sort_values("year", kind="stable")
            repeated = past if key.kind == "values" else past[past["row"].isin(self._size_rows.get(key, set()))]
            labels = [column for column in ("fleet", *WITHIN_YEAR, "area", "sex", "age", "length") if column in past]
            latest = repeated.drop_duplicates(labels, keep="last") if labels else repeated[-1:]
            yield key, past
            yield key, _repeated(latest, range(known_to + 1, years.stop))


class Observations:
    """The data that exist when a catch is set. A procedure takes this, and returns the catch.

    - `year`: the first year that the catch will apply to.
    - `last_year`: the last year with data.
    - `catch`: a Series of total reported catch by year. A catch in numbers is weighed as the fit last weighed it.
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
        weights = self._archive.weight_of_catch_unit
        added = sum((by_area * weights[fishery]).sum(axis=1) for fishery, by_area in self._new.catch.items())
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


def _catch_series(problem: Problem, catch: CatchTable) -> Series:
    """A new year has rows for each area that the fishery has had: by season, if that area's latest is."""
    latest = catch.rows.sort_values("year", kind="stable").drop_duplicates("area", keep="last")
    is_by_season = seasons_of(latest) != WHOLE_YEAR
    each_year = latest
    if is_by_season.any():  # every season, since the future may fish in one that the past did not
        seasons = pd.DataFrame({"season": problem.axes.season, "month": 1 + 12 * problem.axes.calendar.starts})
        by_season = latest[is_by_season].drop(columns=list(seasons), errors="ignore").merge(seasons, how="cross")
        each_year = pd.concat([latest[~is_by_season], by_season], ignore_index=True)[list(latest)]
    if "cv" in each_year:
        fished = catch.rows[catch.rows["catch"] > 0]
        usual_cv = Coverage(fished, problem.axes).usual(fished["cv"].to_numpy(float), each_year)
        each_year = each_year.assign(cv=usual_cv)
    return Series(catch.key, "catch", catch.rows, each_year)


def _weight_of_catch_unit(fit: FitResult, fishery: str, rows: pd.DataFrame) -> np.ndarray:
    """In the last year, for each row. The seasons of a whole year count by their lengths."""
    problem = fit.problem
    _, areas, shares = cells_of(rows, problem.axes)
    position = problem.spec.placements[fishery].fishery
    by_area_and_season = ar.part(fit.weight_of_catch_unit, ar.YEAR, len(fit.recorded_catch) - 1)[0, position, :, 0]
    return (by_area_and_season[areas] * shares).sum(axis=-1)


def _rows_of_repeated_sizes(problem: Problem, continuing: dict[str, np.ndarray]) -> dict[TableKey, set[int]]:
    """For each table of sample sizes, its rows that belong to the samples which go on."""
    found: dict[TableKey, set[int]] = {}
    for name, positions in continuing.items():
        source = problem.sources[name]
        if isinstance(source.settings, Sampled) and (file := source.settings.sample_sizes):
            key = TableKey(file.file, file.sheet, "sample_sizes")
            sizes = problem.description.tables[key].frame
            samples = source.rows.join(source.other_columns).iloc[positions].assign(fleet=source.fleet)
            shared = [column for column in ("year", "last_year", "fleet", "area", *WITHIN_YEAR) if column in sizes]
            found.setdefault(key, set()).update(sizes.merge(samples[shared], on=shared)["row"])
    return found


def _with_new_years(
    series: dict[str, Series], values: dict[str, np.ndarray], years: range
) -> Iterator[tuple[TableKey, pd.DataFrame]]:
    for name, (key, column, past, each_year) in series.items():
        if each_year is None:
            yield key, past
        else:
            yield key, past[past["year"] < years.start]  # the survey year is drawn again, with the rest of its data
            yield key, _repeated(each_year, years).assign(**{column: values[name].ravel()})


def _once_each(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """For a table of errors, which may have one row where its index has several seasons or months."""
    return rows.drop_duplicates(["year", "area", *(column for column in WITHIN_YEAR if column in table.frame)])


def _repeated(rows: pd.DataFrame, years: range) -> pd.DataFrame:
    year_of_each = np.repeat(years, len(rows))
    return rows.iloc[np.tile(np.arange(len(rows)), len(years))].assign(year=year_of_each, last_year=year_of_each)
