"""A fleet's rows of a table, checked against the model's years, areas and sexes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from yearclass.components.likelihoods import LIKELIHOODS
from yearclass.errors import Faults, InputError
from yearclass.inputs import Kind, Table
from yearclass.inputs.body import listed
from yearclass.model.axes import Axes
from yearclass.modelfile.description import Description, TableKey, named_tables
from yearclass.modelfile.fleet import Composition, DataFile, Sampled
from yearclass.modelfile.schema import key_path

EVERYWHERE, BOTH = "", "both"  # the area and the sex of a row that covers them all
SAMPLE_KEYS = ["year", "last_year", "area", "sex"]


@dataclass
class Reader:
    """Hands out rows, and keeps what a user should be warned of."""

    description: Description
    warnings: list[str] = field(default_factory=list)
    _matched: dict[TableKey, set[int]] = field(default_factory=dict)  # the rows of sizes that found their sample

    def where(self, *path: str) -> str:
        return f"{self.description.origin}, key {key_path(path)}"

    def rows(self, fleet: str, section: DataFile, kind: Kind, axes: Axes | None) -> tuple[Table, pd.DataFrame]:
        """The fleet's rows, each with a year, last_year, area and sex. `axes` is None until the years are known."""
        spec, table, faults = self.description.spec, self.description.table(section, kind), Faults()
        frame = self._own_rows(fleet, table, TableKey(section.file, section.sheet, kind), faults)
        home = spec.fleets[fleet].area or (spec.areas[0] if len(spec.areas) == 1 else None)
        if "area" in frame:
            owner = f'fleet "{fleet}"' if spec.fleets[fleet].area else "the model"
            _refuse_unknown(table, frame, "area", [home] if home else spec.areas, faults, owner)
        if "sex" in frame:
            _refuse_unknown(table, frame, "sex", ["female", "male", BOTH] if spec.sexes == 2 else [BOTH], faults)
        defaults = {"last_year": frame["year"], "area": home or EVERYWHERE, "sex": BOTH}
        frame = frame.assign(**{column: value for column, value in defaults.items() if column not in frame})
        if axes is not None:
            first, last = axes.year[0], axes.year[-1]
            outside = frame[(frame["year"] < first) | (frame["last_year"] > last)]
            for row in outside.drop_duplicates("year").itertuples():
                faults.add(
                    f"{table.name}, row {row.row}: {row.year if row.year < first else row.last_year} is outside the "
                    f"model's years, {first} to {last}, which the catch sets. Remove the row, or extend the catch."
                )
        faults.raise_any()
        if isinstance(section, Composition):
            self._warn_of_sexes(table, frame.drop_duplicates(SAMPLE_KEYS), section.sexes == "joint")
        return table, frame.reset_index(drop=True)

    def sample_sizes(self, fleet: str, section: Sampled, table: Table, samples: pd.DataFrame) -> np.ndarray:
        """The size given for each sample, in the model file, a table of sizes or its own `n`. NaN where none is."""
        if section.sample_size and section.sample_sizes:
            raise InputError(
                f"{self.where('fleets', fleet)}: give sample_size or sample_sizes for {table.name}, not both."
            )
        if section.sample_size or section.sample_sizes:
            if "n" in samples:
                self.warnings.append(f"{table.name}: its sample sizes are not used, since the model file gives others.")
            if isinstance(section, Composition) and not LIKELIHOODS[section.likelihood].needs_size:
                self.warnings.append(
                    f'{table.name}: the sample sizes given for fleet "{fleet}" are not used, since the '
                    f"{section.likelihood} likelihood has a sigma instead."
                )
        if section.sample_size:
            return np.full(len(samples), section.sample_size)
        if section.sample_sizes:
            source, given = self.rows(fleet, section.sample_sizes, "sample_sizes", None)
            keys = [key for key in SAMPLE_KEYS if key in source.frame]
            joined = samples[keys].merge(given[[*keys, "n", "row"]], how="left", on=keys)
            key = TableKey(section.sample_sizes.file, section.sample_sizes.sheet, "sample_sizes")
            self._matched.setdefault(key, set()).update(joined["row"].dropna())
            sizes = joined["n"].to_numpy(float)
        elif "n" in samples and samples["n"].notna().any():
            source, sizes = table, samples["n"].to_numpy(float)
        else:
            return np.full(len(samples), np.nan)
        if lacking := [
            f"{source.name}: the sample in {table.name}, row {row.row} ({row.year}), has no size above zero. "
            "Give it one, or remove the sample."
            for row in samples[~(sizes > 0)].itertuples()
        ]:
            raise InputError(*lacking)
        return sizes

    def unused_sizes(self) -> Iterator[str]:
        """Once every source has its sizes, since several may share one table."""
        for key, matched in self._matched.items():
            table = self.description.tables[key]
            if spare := sorted(set(table.frame["row"][table.frame["n"] > 0]) - matched):
                yield f"{table.name}, {listed(spare)}: no sample goes with the size, so it is not used."

    def _own_rows(self, fleet: str, table: Table, key: TableKey, faults: Faults) -> pd.DataFrame:
        spec, frame = self.description.spec, table.frame
        users = {path[1] for path, other in self._named if other == key}
        if "fleet" not in frame:
            names = ", ".join(sorted(users))
            if len(users) > 1 and key.kind == "catch":
                faults.add(
                    f"{table.name}: it has no fleet column, so its catch would be taken once by each of {names}. "
                    "Add that column, or give each fleet its own table."
                )
            elif len(users) > 1 and key.kind != "sample_sizes":
                self.warnings.append(f"{table.name}: it has no fleet column, so every row counts for each of {names}.")
            return frame
        _refuse_unknown(table, frame, "fleet", list(spec.fleets), faults)
        for name in sorted(set(frame["fleet"].unique()) & set(spec.fleets) - users):
            self.warnings.append(
                f'{table.name}: the rows of fleet "{name}" are not used: the model does not give it this table.'
            )
        frame = frame[frame["fleet"] == fleet]
        if frame.empty and key.kind != "sample_sizes":
            faults.add(
                f'{table.name}: there is no row for fleet "{fleet}". Add some, or take this table from the fleet.'
            )
        return frame

    @cached_property
    def _named(self) -> list[tuple[tuple[str, ...], TableKey]]:
        return list(named_tables(self.description.spec))

    def _warn_of_sexes(self, table: Table, samples: pd.DataFrame, joint: bool) -> None:
        alone = ~samples.duplicated(["year", "last_year", "area"], keep=False)
        if joint and (rows := samples["row"][alone & (samples["sex"] != BOTH)].tolist()):
            self.warnings.append(
                f"{table.name}, {listed(rows)}: a joint sample has one sex only, so the other counts as none caught."
            )
        elif not joint and (rows := samples["row"][~alone & (samples["sex"] == BOTH)].tolist()):
            self.warnings.append(
                f"{table.name}, {listed(rows)}: a sample of both sexes stands beside samples by sex. "
                "If it is their sum, remove it, or those fish count twice."
            )


def _refuse_unknown(
    table: Table, frame: pd.DataFrame, column: str, known: list[str], faults: Faults, owner: str = "the model"
) -> None:
    fix = (
        "Set sexes = 2, or add the sexes together." if column == "sex" else "Use one of those, or add it to the model."
    )
    for row in frame[~frame[column].isin(known)].drop_duplicates(column).itertuples():
        label = getattr(row, column)
        faults.add(f'{table.name}, row {row.row}: {owner} has no {column} "{label}". It has: {", ".join(known)}. {fix}')
