"""From the rows of a composition table to its samples."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from yearclass.components.likelihoods import LIKELIHOODS
from yearclass.components.parameters import Concentrable, Parameter
from yearclass.errors import InputError
from yearclass.inputs import Table
from yearclass.inputs.body import listed
from yearclass.observations.bins import Binning, Bins, match_bins
from yearclass.observations.rows import BOTH, SAMPLE_KEYS, Reader
from yearclass.observations.settings import ByArea, Sampled


class Composition(Sampled):
    likelihood: Literal[tuple(LIKELIHOODS)] = "multinomial"  # type: ignore[valid-type]
    sigma: Annotated[ByArea, Concentrable] = None
    theta: ByArea = None
    sexes: Literal["separate", "joint"] = "separate"
    minus: float | None = None
    plus: float | None = None
    floor: float = Field(1e-12, gt=0, lt=0.1)

    @property
    def is_joint(self) -> bool:
        return self.sexes == "joint"

    @model_validator(mode="after")
    def _own_parameter(self) -> Self:
        own = LIKELIHOODS[self.likelihood].parameter
        if own == "sigma" and not self.sigma:
            self.sigma = Parameter(concentrated=True)
        for key in ("sigma", "theta"):
            if (getattr(self, key) is not None) != (key == own):
                raise ValueError(f"the {self.likelihood} likelihood {'needs' if key == own else 'has no'} {key}")
        if self.minus is not None and self.plus is not None and self.minus >= self.plus:
            raise ValueError("minus must be below plus")
        return self


class Samples(NamedTuple):
    rows: pd.DataFrame  # the year, last_year, area and sex of each
    bins: Bins
    counts: np.ndarray  # by sample and cell
    given_sizes: np.ndarray  # NaN where none is given
    pooled_into: np.ndarray  # by sample and cell: the cell itself, or the sample's open end if it lies beyond that


@dataclass
class SampleTable:
    """One fleet's composition table."""

    reader: Reader
    fleet: str
    settings: Composition
    table: Table
    where: str  # its key in the model file

    def read(self, rows: pd.DataFrame, binning: Binning) -> Samples:
        name, is_joint = self.table.name, self.settings.is_joint
        self._warn_of_sexes(rows.drop_duplicates(SAMPLE_KEYS))
        if rows.empty:
            raise InputError(
                f'{name}: there is no sample for fleet "{self.fleet}". Add one, or take this table from the fleet.'
            )
        bins = match_bins(binning, rows, name, self.where)
        if is_joint and (rows["sex"] == BOTH).any():
            raise InputError(f'{self.where}.sexes: "joint" needs every row of {name} to be female or male.')
        keyed = rows.assign(sex=BOTH) if is_joint else rows
        sample_of_row = keyed.groupby(SAMPLE_KEYS, sort=True).ngroup().to_numpy()
        _, first_rows = np.unique(sample_of_row, return_index=True)
        samples = keyed.iloc[first_rows].reset_index(drop=True)
        counts = self._counts(rows, sample_of_row, bins)
        given_sizes = self._given_sizes(rows, sample_of_row, samples)
        if self._needs_size and np.isnan(given_sizes).all() and _are_shares(counts):
            raise InputError(
                f"{self.where}: {name} holds proportions or percentages, not counts. Give sample_size or sample_sizes."
            )
        return Samples(samples[SAMPLE_KEYS], bins, counts, given_sizes, self._pooled_into(rows, sample_of_row, bins))

    @property
    def _needs_size(self) -> bool:
        return LIKELIHOODS[self.settings.likelihood].needs_size

    def _counts(self, rows: pd.DataFrame, sample_of_row: np.ndarray, bins: Bins) -> np.ndarray:
        counts = np.zeros((sample_of_row.max() + 1, self._sexes, len(bins.labels)))
        np.add.at(counts, (sample_of_row, self._sex_of_row(rows), bins.of_row), rows["count"].to_numpy())
        return counts.reshape(len(counts), -1)

    def _pooled_into(self, rows: pd.DataFrame, sample_of_row: np.ndarray, bins: Bins) -> np.ndarray:
        bin_count, sex_of_row = len(bins.labels), self._sex_of_row(rows)
        lowest = np.zeros((sample_of_row.max() + 1, self._sexes), dtype=int)
        highest = np.full_like(lowest, bin_count - 1)
        open_end = rows["open_end"].to_numpy() if "open_end" in rows else np.zeros(len(rows))
        for ends, is_end in ((lowest, open_end < 0), (highest, open_end > 0)):
            ends[sample_of_row[is_end], sex_of_row[is_end]] = bins.of_row[is_end]
        has_one_bin = (lowest == highest)[sample_of_row, sex_of_row] & (open_end != 0)
        if has_one_bin.any():
            raise InputError(
                f"{self.table.name}, {listed(rows['row'][has_one_bin].tolist())}: the open-ended class takes in every "
                "bin, so the sample has no composition. Remove the sample."
            )
        own_bins = np.clip(np.arange(bin_count), lowest[..., None], highest[..., None])
        first_of_sex = bin_count * np.arange(self._sexes)[:, None]
        return (first_of_sex + own_bins).reshape(len(lowest), -1)

    @property
    def _sexes(self) -> int:
        """That one sample holds apart."""
        return 2 if self.settings.is_joint else 1

    def _sex_of_row(self, rows: pd.DataFrame) -> np.ndarray:
        return ((rows["sex"] == "male") & self.settings.is_joint).to_numpy(int)

    def _given_sizes(self, rows: pd.DataFrame, sample_of_row: np.ndarray, samples: pd.DataFrame) -> np.ndarray:
        """Sizes that are listed by sex add up to that of a joint sample."""
        settings, reader = self.settings, self.reader
        if (settings.sample_size or settings.sample_sizes) and not self._needs_size:
            reader.warnings.append(
                f'{self.table.name}: the sample sizes given for fleet "{self.fleet}" are not used, since the '
                f"{settings.likelihood} likelihood has a sigma instead."
            )
        are_by_sex = settings.sample_size is None
        if settings.sample_sizes:
            are_by_sex = are_by_sex and "sex" in reader.table(settings.sample_sizes, "sample_sizes").frame
        if not (settings.is_joint and are_by_sex):
            return reader.sample_sizes(self.fleet, settings, self.table, samples)
        halves = rows.assign(sample=sample_of_row).drop_duplicates(SAMPLE_KEYS)
        return np.bincount(halves["sample"], reader.sample_sizes(self.fleet, settings, self.table, halves))

    def _warn_of_sexes(self, samples: pd.DataFrame) -> None:
        is_alone = ~samples.duplicated(["year", "last_year", "area"], keep=False)
        has_one_sex = samples["sex"] != BOTH
        if self.settings.is_joint:
            is_suspect = is_alone & has_one_sex
            warning = "a joint sample has one sex only, so the other counts as none caught."
        else:
            is_suspect = ~is_alone & ~has_one_sex
            warning = (
                "a sample of both sexes stands beside samples by sex. "
                "If it is their sum, remove it, or those fish count twice."
            )
        if rows := samples["row"][is_suspect].tolist():
            self.reader.warnings.append(f"{self.table.name}, {listed(rows)}: {warning}")


def _are_shares(counts: np.ndarray) -> bool:
    """Proportions may sum to one by sex or over both. Percentages seldom sum to 100 exactly, as expected counts do."""
    totals = counts.sum(axis=1)
    usual = np.median(totals)
    are_percentages = abs(usual - 100) < 2 and np.abs(totals - 100).max() > 1e-9
    are_whole = (counts == np.round(counts)).all()
    return bool(not are_whole and (usual < 2.2 or are_percentages))
