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
from yearclass.inputs.table import DETAIL_KEYS
from yearclass.observations import pooling
from yearclass.observations.bins import Binning, Bins, match_bins
from yearclass.observations.rows import BOTH, SAMPLE_KEYS, Reader
from yearclass.observations.settings import ByArea, OfCatch, Sampled


class Composition(Sampled, OfCatch):
    likelihood: Literal[tuple(LIKELIHOODS)] = "multinomial"  # type: ignore[valid-type]
    sigma: Annotated[ByArea, Concentrable] = None
    theta: ByArea = None
    sexes: Literal["separate", "joint"] = "separate"
    minus: float | None = None
    plus: float | None = None
    floor: float = Field(1e-12, gt=0, lt=0.1)
    added_constant: float = Field(0.0, ge=0, lt=1)  # to each observed and expected proportion
    compress_tails: float | None = Field(None, ge=0, lt=0.5)
    pool_top_bins: int = Field(0, ge=0)
    combine_sexes_to: float | None = None  # the last bin in which a joint sample does not tell the sexes apart
    sample_size_factor: float = Field(1.0, gt=0)
    least_sample_size: float = Field(0.0, ge=0)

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
        if self.combine_sexes_to is not None and not self.is_joint:
            raise ValueError('combine_sexes_to needs sexes = "joint"')
        if not LIKELIHOODS[self.likelihood].needs_size and (self.sample_size_factor != 1 or self.least_sample_size):
            raise ValueError(f"the {self.likelihood} likelihood has no sample size to scale. Remove that key")
        return self


class Samples(NamedTuple):
    rows: pd.DataFrame  # the year, last_year, area and sex of each, and any details
    bins: Bins
    counts: np.ndarray  # by sample and cell
    given_sizes: np.ndarray  # NaN where none is given
    tabled_in: np.ndarray  # by sample and cell: the cell itself, or the sample's open end if it lies beyond that
    pooled_into: np.ndarray  # likewise, after the pooling that the model file asks for too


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
        keys = _keys(rows)
        self._warn_of_sexes(rows.drop_duplicates(keys))
        if rows.empty:
            raise InputError(
                f'{name}: there is no sample for fleet "{self.fleet}". Add one, or take this table from the fleet.'
            )
        bins = match_bins(binning, rows, name, self.where)
        if is_joint and (rows["sex"] == BOTH).any():
            raise InputError(f'{self.where}.sexes: "joint" needs every row of {name} to be female or male.')
        keyed = rows.assign(sex=BOTH) if is_joint else rows
        sample_of_row = keyed.groupby(keys, sort=True).ngroup().to_numpy()
        _, first_rows = np.unique(sample_of_row, return_index=True)
        samples = keyed.iloc[first_rows].reset_index(drop=True)
        counts = self._counts(rows, sample_of_row, bins)
        given_sizes = self._given_sizes(rows, sample_of_row, samples)
        if self._needs_size and np.isnan(given_sizes).all() and _are_shares(counts):
            raise InputError(
                f"{self.where}: {name} holds proportions or percentages, not counts. Give sample_size or sample_sizes."
            )
        circumstances = [column for column in ("sample_timing", "in_likelihood", "pool") if column in rows]
        if "in_likelihood" in rows:
            self._require_halves_alike(rows, samples["in_likelihood"].to_numpy()[sample_of_row])
        tabled_in = self._open_ends(rows, sample_of_row, bins)
        pooled_into = self._with_pooling(counts, tabled_in, bins)
        counts = pooling.pooled_counts(counts, pooled_into)
        return Samples(samples[keys + circumstances], bins, counts, given_sizes, tabled_in, pooled_into)

    @property
    def _needs_size(self) -> bool:
        return LIKELIHOODS[self.settings.likelihood].needs_size

    def _require_halves_alike(self, rows: pd.DataFrame, of_its_sample: np.ndarray) -> None:
        if differing := rows["row"][rows["in_likelihood"] != of_its_sample].tolist():
            raise InputError(
                f"{self.table.name}, {listed(differing)}: in_likelihood differs between the sexes of a joint sample. "
                "Give one value."
            )

    def _counts(self, rows: pd.DataFrame, sample_of_row: np.ndarray, bins: Bins) -> np.ndarray:
        counts = np.zeros((sample_of_row.max() + 1, self._sexes, len(bins.labels)))
        np.add.at(counts, (sample_of_row, self._sex_of_row(rows), bins.of_row), rows["count"].to_numpy())
        return counts.reshape(len(counts), -1)

    def _open_ends(self, rows: pd.DataFrame, sample_of_row: np.ndarray, bins: Bins) -> np.ndarray:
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
        return pooling.between_ends(lowest, highest, bin_count)

    def _with_pooling(self, counts: np.ndarray, pooled_into: np.ndarray, bins: Bins) -> np.ndarray:
        settings, bin_count, combined = self.settings, len(bins.labels), 0
        if settings.combine_sexes_to is not None:
            combined = int((bins.labels <= settings.combine_sexes_to).sum())
            young = pooling.young_of_both_sexes(len(counts), bin_count, combined)
            pooled_into = pooling.followed_by(pooling.followed_by(pooled_into, young), pooled_into)
        if settings.compress_tails is None and not settings.pool_top_bins:
            return pooled_into
        shares = pooling.pooled_counts(counts, pooled_into) / counts.sum(axis=1, keepdims=True)
        by_sex = shares.reshape(len(counts), self._sexes, bin_count)
        tails = pooling.tails(by_sex, settings.compress_tails, settings.pool_top_bins, combined)
        return pooling.followed_by(pooled_into, tails)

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
        halves = rows.assign(sample=sample_of_row).drop_duplicates(_keys(rows))
        return np.bincount(halves["sample"], reader.sample_sizes(self.fleet, settings, self.table, halves))

    def _warn_of_sexes(self, samples: pd.DataFrame) -> None:
        is_alone = ~samples.duplicated([key for key in _keys(samples) if key != "sex"], keep=False)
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


def _keys(rows: pd.DataFrame) -> list[str]:
    return [*SAMPLE_KEYS, *(key for key in DETAIL_KEYS if key in rows)]


def _are_shares(counts: np.ndarray) -> bool:
    """Proportions may sum to one by sex or over both. Percentages seldom sum to 100 exactly, as expected counts do."""
    totals = counts.sum(axis=1)
    usual = np.median(totals)
    are_percentages = abs(usual - 100) < 2 and np.abs(totals - 100).max() > 1e-9
    are_whole = (counts == np.round(counts)).all()
    return bool(not are_whole and (usual < 2.2 or are_percentages))
