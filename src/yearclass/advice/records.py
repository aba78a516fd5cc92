"""What a management procedure is shown: the fit's own data, with simulated years added. Nothing here is the truth."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.advice.fits import recorded_catch
from yearclass.advice.indices import gauges
from yearclass.inputs import Table
from yearclass.inputs.table import to_frame
from yearclass.model.problem import Problem
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.rows import Reader
from yearclass.modelfile.description import TableKey

RECENT = 5  # years, for the recent catch. A series with no observation in these has stopped
Seen = dict[str, np.ndarray]  # by series, the simulated values by (year, entry)
_VALUE = {"catch": "catch", "index": "value", "lengths": "count", "ages": "count", "sex_ratio": "prop_female"}


class Series(NamedTuple):
    """One fleet's part of one table."""

    key: TableKey
    past: pd.DataFrame
    template: pd.DataFrame  # the rows that each new year adds; empty if the series has stopped


def continuing(source: Source, last_year: int) -> np.ndarray:
    """The observations that are repeated each year: the latest of each area, if that is recent."""
    rows = source.rows
    is_latest = rows["last_year"] == rows.groupby("area")["last_year"].transform("max")
    return np.flatnonzero(is_latest & (rows["last_year"] > last_year - RECENT))


def catch_name(fleet: str) -> str:
    return f"catch of {fleet}"


class Archive:
    """The data of a fit, and the layout of the years to come."""

    def __init__(self, problem: Problem) -> None:
        self.last_year, self.tables = problem.last_year, problem.description.tables
        self.series = dict(_catch_series(problem)) | dict(_observed_series(problem))
        self.catch = recorded_catch(problem)
        self.index = pd.DataFrame(
            {
                gauge.name: pd.Series(
                    gauge.source.observed[gauge.rows], gauge.source.rows["year"].to_numpy()[gauge.rows]
                )
                for gauge in gauges(problem)
            },
            self.catch.index,
        )
        # Where each index that goes on stands among the simulated values.
        self.index_places = {
            gauge.name: (gauge.source.name, int(np.argmax(is_own)))
            for gauge in gauges(problem)
            if (is_own := (self.series[gauge.source.name].template["area"] == gauge.area).to_numpy()).any()
        }
        efforts = (fleet.effort for fleet in problem.spec.fleets.values() if fleet.effort)
        self._efforts = {(effort.file, effort.sheet) for effort in efforts}

    def extended(self, seen: Seen, count: int) -> dict[TableKey, Table]:
        """The tables with `count` more years."""
        if not count:
            return dict(self.tables)
        years, parts = self.last_year + 1 + np.arange(count), {}  # type: ignore[var-annotated]
        for name, (key, past, template) in self.series.items():
            parts.setdefault(key, []).append(past)
            if len(template):
                parts[key].append(_repeated(template, years).assign(**{_VALUE[key.kind]: seen[name].ravel()}))
        for key, table in self.tables.items():
            if key.kind in ("values", "sample_sizes") and "year" in table.frame and key[:2] not in self._efforts:
                past = table.frame[table.frame["year"] <= self.last_year].sort_values("year", kind="stable")
                others = [column for column in ("fleet", "area", "sex", "age", "length") if column in past]
                parts[key] = [
                    past,
                    _repeated(past.drop_duplicates(others, keep="last") if others else past[-1:], years),
                ]
        return self.tables | {key: _joined(self.tables[key], own) for key, own in parts.items()}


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

    def __init__(self, archive: Archive, seen: Seen, advice: np.ndarray, memory: dict[str, Any]) -> None:
        self._archive, self._seen, self._advice, self.memory = archive, seen, advice, memory
        self._count = len(next(iter(seen.values())))
        self.year, self.last_year = archive.last_year + 1 + len(advice), archive.last_year + self._count
        self.previous = float(advice[-1] if len(advice) else archive.catch.iloc[-1])

    @cached_property
    def catch(self) -> pd.Series:
        added = sum(self._seen[name].sum(axis=1) for name, s in self._archive.series.items() if s.key.kind == "catch")
        return pd.Series(np.append(self._archive.catch.to_numpy(), added), self._years, name="catch")

    @cached_property
    def index(self) -> pd.DataFrame:
        past = self._archive.index
        added = np.full((self._count, past.shape[1]), np.nan)
        for name, (series, entry) in self._archive.index_places.items():
            added[:, past.columns.get_loc(name)] = self._seen[series][:, entry]
        return pd.DataFrame(np.vstack([past.to_numpy(float), added]), self._years, past.columns)

    @cached_property
    def advice(self) -> pd.Series:
        return pd.Series(
            self._advice, pd.RangeIndex(self._archive.last_year + 1, self.year, name="year"), name="advice"
        )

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
    return data._archive.extended(data._seen, data._count)


def _catch_series(problem: Problem) -> Iterator[tuple[str, Series]]:
    for name, fleet in problem.spec.fisheries.items():
        assert fleet.catch is not None
        past = Reader(problem.description).rows(name, fleet.catch, "catch", None)[1].assign(fleet=name)
        key = TableKey(fleet.catch.file, fleet.catch.sheet, "catch")
        template = past.sort_values("year", kind="stable").drop_duplicates("area", keep="last")
        yield catch_name(name), Series(key, past, _with_usual_cv(template, past[past["catch"] > 0]))


def _observed_series(problem: Problem) -> Iterator[tuple[str, Series]]:
    for name, source in problem.sources.items():
        if source.part == "catch":
            continue
        ones = np.ones(len(source.rows))
        past = source.as_rows(source.observed, Fitted(source.observed, ones, ones, {})).assign(fleet=source.fleet)
        if isinstance(source, CompositionSource):
            past = past.assign(count=(source.observed * source.totals[:, None]).ravel())
        template = past.loc[continuing(source, problem.last_year)]
        yield name, Series(source.key, past, _with_usual_cv(template, past) if source.part == "index" else template)


def _with_usual_cv(template: pd.DataFrame, past: pd.DataFrame) -> pd.DataFrame:
    """The median of an area's last few CVs, since its very last may be a stray."""
    if "cv" not in past:
        return template
    latest = past.sort_values("year", kind="stable").groupby("area").tail(RECENT)
    return template.assign(cv=template["area"].map(latest.groupby("area")["cv"].median()))


def _repeated(rows: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
    each = years.repeat(len(rows))
    return rows.iloc[np.tile(np.arange(len(rows)), len(years))].assign(year=each, last_year=each)


def _joined(old: Table, parts: list[pd.DataFrame]) -> Table:
    rows = pd.concat(parts, ignore_index=True)
    is_shared = "fleet" in rows and rows["fleet"].nunique() > 1
    columns = dict.fromkeys([*old.frame.columns.drop("row"), *["fleet"] * is_shared])
    return Table(old.name, old.kind, rows[list(columns)].assign(row=rows.index + 2), (), (), old.units)
