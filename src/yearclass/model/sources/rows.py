"""A fleet's rows of a table, checked against the model's years, areas and sexes."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from yearclass.errors import Faults, InputError
from yearclass.inputs import Kind, Table
from yearclass.model.axes import Axes
from yearclass.spec.description import Description, TableKey, named_tables
from yearclass.spec.fleet import DataFile, Sampled
from yearclass.spec.schema import key_path

EVERYWHERE, BOTH = "", "both"  # the area and the sex of a row that covers them all
SAMPLE_KEYS = ["year", "last_year", "area", "sex"]


@dataclass
class Reader:
    """Hands out rows, and keeps what a user should be warned of."""

    description: Description
    warnings: list[str] = field(default_factory=list)

    def where(self, *path: str) -> str:
        return f"{self.description.origin}, key {key_path(path)}"

    def rows(self, fleet: str, section: DataFile, kind: Kind, axes: Axes | None) -> tuple[Table, pd.DataFrame]:
        """The fleet's rows, each with a year, last_year, area and sex. `axes` is None until the years are known."""
        spec, table = self.description.spec, self.description.table(section, kind)
        frame, faults = table.frame, Faults()
        key = TableKey(section.file, section.sheet, kind)
        users = {path[1] for path, other in named_tables(spec) if other == key}
        if "fleet" in frame:
            _refuse_unknown(table, frame, "fleet", list(spec.fleets), faults)
            for name in sorted(set(frame["fleet"]) & set(spec.fleets) - users):
                self.warnings.append(
                    f'{table.name}: the rows of fleet "{name}" are not used: the model does not give it this table.'
                )
            frame = frame[frame["fleet"] == fleet]
            if frame.empty and kind != "sample_sizes":
                faults.add(
                    f'{table.name}: there is no row for fleet "{fleet}". Add some, or take this table from the fleet.'
                )
        elif len(users) > 1 and kind != "sample_sizes":
            self.warnings.append(
                f"{table.name}: it has no fleet column, so every row counts for each of {', '.join(sorted(users))}."
            )
        home = spec.fleets[fleet].area or (spec.areas[0] if len(spec.areas) == 1 else None)
        if "area" in frame:
            _refuse_unknown(
                table,
                frame,
                "area",
                [home] if home else spec.areas,
                faults,
                f'fleet "{fleet}"' if spec.fleets[fleet].area else "the model",
            )
        if "sex" in frame:
            _refuse_unknown(table, frame, "sex", ["female", "male", BOTH] if spec.sexes == 2 else [BOTH], faults)
        defaults = {"last_year": frame["year"], "area": home or EVERYWHERE, "sex": BOTH}
        frame = frame.assign(**{column: value for column, value in defaults.items() if column not in frame})
        if axes is not None and kind != "sample_sizes":
            outside = frame[(frame["year"] < axes.year[0]) | (frame["last_year"] > axes.year[-1])].drop_duplicates(
                "year"
            )
            for row in outside.itertuples():
                year = row.year if row.year < axes.year[0] else row.last_year
                faults.add(
                    f"{table.name}, row {row.row}: {year} is outside the model's years, {axes.year[0]} to {axes.year[-1]}, "
                    "which the catch sets. Remove the row, or extend the catch."
                )
        faults.raise_any()
        return table, frame.reset_index(drop=True)

    def sample_sizes(self, fleet: str, section: Sampled, table: Table, samples: pd.DataFrame) -> np.ndarray:
        """The size given for each sample, in the model file, a table of sizes or its own `n`. NaN where none is."""
        given = [section.sample_size is not None, section.sample_sizes is not None, "n" in samples]
        if given[2] and sum(given) == 2:
            self.warnings.append(f"{table.name}: its sample sizes are not used, since the model file gives others.")
        if given[0] and given[1]:
            raise InputError(
                f"{self.where('fleets', fleet)}: give sample_size or sample_sizes for {table.name}, not both."
            )
        if section.sample_size is not None:
            return np.full(len(samples), section.sample_size)
        if section.sample_sizes is None:
            sizes, source = samples["n"].to_numpy(float) if "n" in samples else np.full(len(samples), np.nan), table
        else:
            source, listed = self.rows(fleet, section.sample_sizes, "sample_sizes", None)
            keys = [key for key in SAMPLE_KEYS if key in source.frame]
            sizes = samples[keys].merge(listed[[*keys, "n"]], how="left", on=keys)["n"].to_numpy(float)
        if (given[1] or given[2]) and not (sizes > 0).all():
            lacking = samples[~(sizes > 0)]
            raise InputError(
                *(
                    f"{source.name}: the sample in {table.name}, row {row.row} ({row.year}), has no size above zero. Give it one."
                    for row in lacking.itertuples()
                )
            )
        return sizes


def _refuse_unknown(
    table: Table, frame: pd.DataFrame, column: str, known: list[str], faults: Faults, owner: str = "the model"
) -> None:
    for row in frame[~frame[column].isin(known)].drop_duplicates(column).itertuples():
        label = getattr(row, column)
        faults.add(
            f'{table.name}, row {row.row}: {owner} has no {column} "{label}". It has: {", ".join(known)}. Use one of those, or add it to the model.'
        )
