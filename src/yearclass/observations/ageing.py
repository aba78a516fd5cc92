"""Ageing error: the chance that a fish of each true age is read into each bin."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.forms import AnyCurve
from yearclass.components.parameters import Parameter
from yearclass.components.section import Section
from yearclass.errors import InputError
from yearclass.inputs import Table, limits
from yearclass.observations.rows import Reader
from yearclass.observations.settings import DataFile
from yearclass.observations.source import Data, DataSource, ValueOf

SHARED, BY_SAMPLE = "ageing_error", "ageing_error_by_sample"  # its keys in a source's data
_SAMPLES_A_METHOD = 10


class AgeingError(Section):
    """A table, or curves on age for the SD and the bias of a read age."""

    ageing_error: DataFile | None = None
    ageing_sd: AnyCurve | None = None
    ageing_bias: AnyCurve | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.ageing_error and self.ageing_sd:
            raise ValueError("give ageing_error or ageing_sd, not both")
        if self.ageing_bias and not self.ageing_sd:
            raise ValueError("ageing_bias needs an ageing_sd")
        return self

    @property
    def ageing_parameters(self) -> list[Parameter]:
        return [own for curve in (self.ageing_sd, self.ageing_bias) if curve for own in curve.parameters()]


def is_normal(reader: Reader, settings: AgeingError) -> bool:
    """If so, a fish may be read as older than any age of the model."""
    if settings.ageing_error:
        return "sd" in reader.table(settings.ageing_error, "ageing_error").frame
    return settings.ageing_sd is not None


def read_ageing(
    reader: Reader, settings: AgeingError, samples: pd.DataFrame, ages: tuple[int, ...], bins: np.ndarray, where: str
) -> dict[str, np.ndarray]:
    """For a source's data. `bins` holds the first age of each, and the end bins take the ages beyond them."""
    for curve in filter(None, (settings.ageing_sd, settings.ageing_bias)):
        if curve.on != "age" or any({"season", "area", "sex"} & set(own.axes) for own in curve.parameters()):
            raise InputError(f"{where}: ageing error is a curve on age, and the same for every season, area and sex.")
    if not settings.ageing_error:
        return {}
    table = reader.table(settings.ageing_error, "ageing_error")
    if "ageing_method" not in table.frame:
        return {SHARED: _of_table(table, table.frame, ages, bins)}
    by_method = dict(list(table.frame.groupby("ageing_method")))
    methods = samples["ageing_method"] if "ageing_method" in samples else pd.Series("", samples.index)
    if unknown := sorted(set(methods) - set(by_method)):
        raise InputError(
            f'{where}: a sample has the ageing_method "{unknown[0]}", which {table.name} lacks. '
            "Give every sample one of its methods, in a column called ageing_method."
        )
    matrices = {method: _of_table(table, by_method[method], ages, bins) for method in methods.unique()}
    if len(matrices) == 1:
        return {SHARED: matrices[methods.iloc[0]]}
    limits.require("samples x ages x bins", len(methods) * len(ages) * len(bins), limits.MAX_CELLS, where)
    return {BY_SAMPLE: np.stack([matrices[method] for method in methods])}


def methods_of(source: DataSource) -> list[int]:
    """The number of each sample's way of ageing, where they have several."""
    return pd.factorize(source.other_columns["ageing_method"])[0].tolist() if BY_SAMPLE in source.data else []


def as_read(by_true_age: Array, source: DataSource, bins: np.ndarray, value_of: ValueOf, data: Data) -> Array:
    """From numbers by sample, sex and true age to numbers by sample, sex and bin."""
    settings, coverage = source.settings, source.coverage
    ages = coverage.axes.along("age")
    if SHARED in data:
        return ar.vecmat(by_true_age, data[SHARED])
    if BY_SAMPLE in data:
        return _by_method(by_true_age, data[BY_SAMPLE], np.array(methods_of(source)))
    if not settings.ageing_sd:
        return ar.vecmat(by_true_age, _without_error(ages.ravel(), bins))
    bias = settings.ageing_bias.evaluate(ages, value_of) if settings.ageing_bias else 0 * ages
    years = coverage.rows["year"].to_numpy() - coverage.axes.year[0]
    matrix = ar.pick(_normal(ages + bias, settings.ageing_sd.evaluate(ages, value_of), bins), years, ar.YEAR - 1)
    return ar.vecmat(by_true_age, ar.reshape(matrix, 6, (ar.shape(matrix)[-6], 1, ages.size, len(bins))))


def _by_method(by_true_age: Array, matrices: Array, methods: np.ndarray) -> Array:
    """Samples that share a method go through one copy of its matrix, if there are enough of them to gain by that."""
    samples = [np.flatnonzero(methods == method) for method in np.unique(methods)]
    if len(methods) < _SAMPLES_A_METHOD * len(samples):
        return ar.vecmat(by_true_age, matrices[:, None])
    read = [ar.vecmat(ar.take(by_true_age, own, -3), matrices[own[0]]) for own in samples]
    return ar.take(ar.join(read, -3), np.argsort(np.concatenate(samples)), -3)


def _normal(mean_age: Array, sd: Array, bins: np.ndarray) -> Array:
    """A fish is read half a year older than its mean age, give or take, and then rounded down."""
    return ar.normal_shares((bins[1:] - (mean_age[..., None] + 0.5)) / (sd[..., None] + TINY), with_tails=True)


def _without_error(ages: np.ndarray, bins: np.ndarray) -> np.ndarray:
    return np.eye(len(bins))[np.searchsorted(bins[1:], ages, side="right")]


def _of_table(table: Table, rows: pd.DataFrame, ages: tuple[int, ...], bins: np.ndarray) -> np.ndarray:
    """With one row a true age."""
    first = ages[0]
    for column in rows.columns.intersection(["age", "read_age"]):
        if (unknown := rows[~rows[column].isin(ages)]).size:
            row, age = unknown["row"].iloc[0], unknown[column].iloc[0]
            raise InputError(
                f"{table.name}, row {row}: age {age:g} is outside the model's ages, {first} to {ages[-1]}. Pool it."
            )
    is_given = rows["probability"] > 0 if "probability" in rows else rows["sd"].notna()
    if lacking := sorted(set(ages) - set(rows["age"][is_given])):
        raise InputError(f"{table.name}: true age {lacking[0]} has no row. Give every age one.")
    if "sd" in rows:
        return _normal((rows["age"] + rows["bias"]).to_numpy(), rows["sd"].to_numpy(), bins)
    matrix = np.zeros((len(ages), len(ages)))
    matrix[rows["age"].astype(int) - first, rows["read_age"].astype(int) - first] = rows["probability"]
    return matrix / matrix.sum(axis=1, keepdims=True) @ _without_error(np.array(ages), bins)
