"""A translation under way: what its parts share, and what they have found to say."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.importers.lowestoft import priors
from yearclass.importers.lowestoft.configuration import Configuration
from yearclass.importers.lowestoft.folder import Model

_SHARES = ("mo", "lf", "pf", "pm")
_OF_THE_CATCH = ("cw", "lf", "lw", "dw")


@dataclass
class Draft:
    model: Model
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusals: dict[tuple[str, str], None] = field(default_factory=dict)

    @property
    def configuration(self) -> Configuration:
        return self.model.configuration

    @cached_property
    def fleet_ages(self) -> list[list[int]]:
        """Of the catch, then of each survey. An index of biomass counts as the youngest age, as in SAM's matrices."""
        surveys = (list(own.table.values) if not own.is_of_biomass else [] for own in self.model.surveys)
        found = [list(self.model.catch), *surveys]
        return [ages or [min(age for ages in found for age in ages)] for ages in found]

    @cached_property
    def ages(self) -> range:
        every = [age for ages in self.fleet_ages for age in ages]
        ends = {"minAge": min(every), "maxAge": max(every)}
        for entry, of_data in ends.items():
            if (stated := self.configuration.wholes(entry, [of_data])[0]) != of_data:
                raise self.configuration.fault(entry, f"found {stated}, but the data have {of_data}. Make them agree.")
        if min(every) == max(every):
            raise InputError(f"{self.model.tables['cn'].name}: it has one age. A model needs two or more.")
        return range(min(every), max(every) + 1)

    @property
    def last_catch_year(self) -> int:
        return int(self.model.catch.index[-1])

    @cached_property
    def years(self) -> range:
        seen = [own.table.values.last_valid_index() or 0 for own in self.model.surveys]
        has_survey_year = max(seen) > self.last_catch_year
        return range(int(self.model.catch.index[0]), self.last_catch_year + 1 + has_survey_year)

    @cached_property
    def rough_stock(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return priors.rough_stock(self.model.catch, self.known("nm"))

    def known(self, stem: str) -> pd.DataFrame:
        """A table of biology or weights, over the model's years and ages. The survey year may repeat the one before."""
        table = self.model.tables[stem]
        found = table.values.reindex(index=self.years, columns=self.ages)
        if self.years[-1] > self.last_catch_year:
            if stem not in _OF_THE_CATCH and found.iloc[-1].isna().any():
                self.warnings.append(f"{table.name} lacks {self.years[-1]}, so it repeats {self.last_catch_year}.")
            found.iloc[-1] = found.iloc[-1].fillna(found.iloc[-2])
        if stem in _OF_THE_CATCH:  # an age that is never caught needs none
            never_caught = [age for age in self.ages if age not in self.model.catch]
            found[never_caught] = found[never_caught].fillna(0)
        is_wrong = ~(found >= 0) | ((found > 1) & (stem in _SHARES)) | ((found == 0) & (stem == "nm"))
        if is_wrong.any(axis=None):
            year, age = is_wrong.stack().idxmax()
            if year not in table.values.index or age not in table.values:
                raise InputError(
                    f"{table.name}: it has no value for age {age} in {year}. Check its heading, and add it."
                )
            wanted = "a share from 0 to 1" if stem in _SHARES else "a number above zero"
            line = table.lines[table.values.index.get_loc(year)]
            raise InputError(f"{table.name}, line {line}: found {found.loc[year, age]:g} at age {age}. Give {wanted}.")
        return found

    def as_parameter(self, stem: str, name: str) -> Any:
        """One number if that is all it holds, and else a file."""
        values = self.known(stem)
        if np.ptp(values.to_numpy()) == 0:
            return float(values.iloc[0, 0])
        self.tables[f"{name}.csv"] = values.rename_axis("year").reset_index()
        return {"file": f"{name}.csv"}

    def as_curve(self, stem: str, name: str) -> dict[str, Any]:
        return {"form": "table", "values": self.as_parameter(stem, name)}

    def refuse(self, feature: str, entry: str) -> None:
        self.refusals[f"{feature} (${entry})", self.configuration.where(entry)] = None
