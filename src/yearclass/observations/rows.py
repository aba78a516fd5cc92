"""A fleet's rows of a table, checked against the model's years, areas and sexes."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from yearclass.components.section import key_path
from yearclass.dynamics.axes import Axes
from yearclass.dynamics.calendar import Calendar
from yearclass.dynamics.gear import Placement
from yearclass.errors import Faults, InputError
from yearclass.inputs import Kind, Table, TableKey
from yearclass.inputs.body import listed
from yearclass.inputs.table import WITHIN_YEAR
from yearclass.observations.seasons import as_seasonal_totals, with_times
from yearclass.observations.settings import DataFile, Sampled

EVERYWHERE, BOTH = "", "both"  # the area and the sex of a row that covers them all
SAMPLE_KEYS = ["year", "last_year", "area", "sex"]


@dataclass
class Reader:
    """All that a data source may know of the model file. It keeps what a user should be warned of."""

    origin: str  # how messages name the model file
    table: Callable[[DataFile, Kind], Table]
    fleets: dict[str, Placement]
    fleets_reading: dict[TableKey, set[str]]
    areas: list[str]
    sexes: int
    calendar: Calendar
    units: dict[str, str]  # of biomass, numbers and length
    log_sd_terms: bool  # whether the objective holds the log of an SD that is known
    composition_offsets: bool = False
    in_numbers: Collection[str] = ()  # the fisheries whose catch is in numbers
    taking_bycatch: Collection[str] = ()
    warnings: list[str] = field(default_factory=list)
    _sizes_used: dict[TableKey, tuple[Table, set[int]]] = field(default_factory=dict)

    def where(self, *path: str) -> str:
        return f"{self.origin}, key {key_path(path)}"

    def rows(self, fleet: str, file: DataFile, layout: Kind, axes: Axes | None) -> tuple[Table, pd.DataFrame]:
        """The fleet's rows, each with a year, last_year, area and sex. `axes` is None until the years are known."""
        table, faults = self.table(file, layout), Faults()
        rows = self._own_rows(fleet, table, TableKey(file.file, file.sheet, layout), faults)
        own_area = self.fleets[fleet].area
        areas = [own_area] if own_area else self.areas
        if "area" in rows:
            _refuse_unknown(table, rows, "area", areas, faults, f'fleet "{fleet}"' if own_area else "the model")
        if "sex" in rows:
            _refuse_unknown(table, rows, "sex", ["female", "male", BOTH] if self.sexes == 2 else [BOTH], faults)
        defaults = {"last_year": rows["year"], "area": areas[0] if len(areas) == 1 else EVERYWHERE, "sex": BOTH}
        rows = rows.assign(**{column: value for column, value in defaults.items() if column not in rows})
        if axes is not None:
            _refuse_other_years(table, rows, axes, faults, is_survey=self.fleets[fleet].fishery is None)
        faults.raise_any()
        rows = with_times(table.name, rows.reset_index(drop=True), self.calendar)
        return table, as_seasonal_totals(table.name, rows) if layout == "catch" else rows

    def sample_sizes(self, fleet: str, settings: Sampled, table: Table, samples: pd.DataFrame) -> np.ndarray:
        """The size given for each sample, in the model file, a table of sizes or its own `n`. NaN where none is."""
        if settings.sample_size and settings.sample_sizes:
            raise InputError(
                f"{self.where('fleets', fleet)}: give sample_size or sample_sizes for {table.name}, not both."
            )
        if (settings.sample_size or settings.sample_sizes) and "n" in samples:
            self.warnings.append(f"{table.name}: its sample sizes are not used, since the model file gives others.")
        if settings.sample_size:
            return np.full(len(samples), settings.sample_size)
        if settings.sample_sizes:
            table_of_sizes, sizes = self._listed_sizes(fleet, settings.sample_sizes, samples)
        elif "n" in samples and samples["n"].notna().any():
            table_of_sizes, sizes = table, samples["n"].to_numpy(float)
        else:
            return np.full(len(samples), np.nan)
        faults = Faults()
        for row in samples[~(sizes > 0)].itertuples():
            faults.add(
                f"{table_of_sizes.name}: the sample in {table.name}, row {row.row} ({row.year}), has no size above "
                "zero. Give it one, or remove the sample."
            )
        faults.raise_any()
        return sizes

    def unused_sizes(self) -> Iterator[str]:
        """Once every source has its sizes, since several may share one table."""
        for table, used in self._sizes_used.values():
            if spare := sorted(set(table.frame["row"][table.frame["n"] > 0]) - used):
                yield f"{table.name}, {listed(spare)}: no sample goes with the size, so it is not used."

    def _listed_sizes(self, fleet: str, file: DataFile, samples: pd.DataFrame) -> tuple[Table, np.ndarray]:
        table, sizes = self.rows(fleet, file, "sample_sizes", None)
        keys = [key for key in SAMPLE_KEYS if key in table.frame] + shared_times(table, samples)
        matched = samples[keys].merge(sizes[[*keys, "n", "row"]], how="left", on=keys)
        _, used = self._sizes_used.setdefault(TableKey(file.file, file.sheet, "sample_sizes"), (table, set()))
        used.update(matched["row"].dropna())
        return table, matched["n"].to_numpy(float)

    def _are_fisheries(self, fleets: set[str]) -> bool:
        return all(self.fleets[fleet].fishery is not None for fleet in fleets)

    def _own_rows(self, fleet: str, table: Table, key: TableKey, faults: Faults) -> pd.DataFrame:
        rows, readers = table.frame, self.fleets_reading[key]
        if "fleet" not in rows:
            names = ", ".join(sorted(readers))
            if len(readers) > 1 and (key.kind == "catch" or (key.kind == "at_age" and self._are_fisheries(readers))):
                faults.add(
                    f"{table.name}: it has no fleet column, so its catch would be taken once by each of {names}. "
                    "Add that column, or give each fleet its own table."
                )
            elif len(readers) > 1 and key.kind != "sample_sizes":
                self.warnings.append(f"{table.name}: it has no fleet column, so every row counts for each of {names}.")
            return rows
        _refuse_unknown(table, rows, "fleet", list(self.fleets), faults)
        for name in sorted((set(rows["fleet"].unique()) & set(self.fleets)) - readers):
            self.warnings.append(
                f'{table.name}: the rows of fleet "{name}" are not used: the model does not give it this table.'
            )
        rows = rows[rows["fleet"] == fleet]
        if rows.empty and key.kind != "sample_sizes":
            faults.add(
                f'{table.name}: there is no row for fleet "{fleet}". Add some, or take this table from the fleet.'
            )
        return rows


def shared_times(table: Table, observations: pd.DataFrame) -> list[str]:
    """Those of season and month by which a table of sizes or errors is matched to its observations."""
    keys = [key for key in WITHIN_YEAR if key in table.frame]
    if lacking := [key for key in keys if key not in observations]:
        raise InputError(f"{table.name}: it has a {lacking[0]}, and its data have none. Give both one, or neither.")
    return keys


def _refuse_other_years(table: Table, rows: pd.DataFrame, axes: Axes, faults: Faults, *, is_survey: bool) -> None:
    first, last = axes.year[0], axes.year[-1] if is_survey else axes.last_catch_year
    outside = rows[(rows["year"] < first) | (rows["last_year"] > last)]
    for row in outside.drop_duplicates("year").itertuples():
        could_be_kept = is_survey and row.last_year == axes.last_catch_year + 1
        fix = "set survey_year = true" if could_be_kept else "extend the catch"
        faults.add(
            f"{table.name}, row {row.row}: {row.year if row.year < first else row.last_year} is outside the "
            f"model's years, {first} to {last}, which the catch sets. Remove the row, or {fix}."
        )


def _refuse_unknown(
    table: Table, rows: pd.DataFrame, column: str, known: list[str], faults: Faults, owner: str = "the model"
) -> None:
    fix = "Use one of those, or add it to the model."
    if column == "sex":
        fix = "Set sexes = 2, or add the sexes together."
    for row in rows[~rows[column].isin(known)].drop_duplicates(column).itertuples():
        label = getattr(row, column)
        faults.add(f'{table.name}, row {row.row}: {owner} has no {column} "{label}". It has: {", ".join(known)}. {fix}')
