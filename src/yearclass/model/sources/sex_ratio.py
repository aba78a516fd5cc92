"""The female share, in numbers, of a fleet's catch or of the fish open to it."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEX, TINY, Array
from yearclass.components.likelihoods import HALF_LOG_2PI, Multinomial, whole_size
from yearclass.errors import InputError
from yearclass.model.axes import Axes
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.rows import Reader
from yearclass.model.stock import Stock
from yearclass.model.values import Values
from yearclass.modelfile.fleet import SexRatio

_FLOOR = 1e-12


class SexRatioSource(Source):
    """Its `spread` is the SD of the observation: of the log share, if the likelihood is lognormal."""

    def __init__(self, reader: Reader, fleet: str, section: SexRatio, axes: Axes) -> None:
        table, rows = reader.rows(fleet, section, "sex_ratio", axes)
        super().__init__(fleet, "sex_ratio", section, rows, axes)
        self.likelihood, self.of_catch = section.likelihood, section.of == "catch"
        self.keeps_log_sd = reader.description.spec.fitting.log_sd_terms or self.likelihood == "normal"
        self.extra = rows[[column for column in ("cv", "n") if column in rows]]
        self.data["observed"] = rows["prop_female"].to_numpy(float)
        if self.likelihood == "lognormal":
            self.data["cv"] = rows["cv"].to_numpy(float) if "cv" in rows else np.full(len(rows), np.nan)
            lacking, need = ~(self.data["cv"] > 0) | (self.observed == 0), "a cv, and a share above zero"
        else:
            self.data["size"] = reader.sample_sizes(fleet, section, table, rows)
            lacking, need = np.isnan(self.data["size"]), "a sample size: a column n, or sample_size in the model file"
        if lacking.any():
            raise InputError(
                f"{table.name}, row {rows['row'][lacking].iloc[0]}: a {self.likelihood} sex ratio needs {need}."
            )

    def evaluate(self, stock: Stock, values: Values, data: dict[str, Array], rng: Any = None) -> Fitted:
        fish = ar.total(stock.sampled(self.fleet, catch=self.of_catch) * stock.gears[self.fleet].selectivity, AGE)
        share = self.pooled(ar.part(fish, SEX, 0)) / (self.pooled(ar.total(fish, SEX)) + TINY)
        share, observed = _FLOOR + (1 - 2 * _FLOOR) * share, data["observed"]
        sd = data["cv"] if self.likelihood == "lognormal" else ar.sqrt(share * (1 - share) / data["size"])
        if self.likelihood == "binomial":
            return Fitted(share, sd, -data["size"] * (observed * ar.log(share) + (1 - observed) * ar.log1p(-share)), {})
        terms = (self._difference(observed, share) / sd) ** 2 / 2
        return Fitted(share, sd, terms + ar.log(sd) if self.keeps_log_sd else terms, {})

    def constant(self, fitted: Fitted) -> np.ndarray:
        if self.likelihood == "binomial":
            return Multinomial().constant(np.stack([self.observed, 1 - self.observed], axis=-1), self.data["size"])
        jacobian = np.log(self.observed) if self.likelihood == "lognormal" else np.zeros(len(self.rows))
        return HALF_LOG_2PI + jacobian + (0 if self.keeps_log_sd else np.log(fitted.spread))

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        if self.likelihood == "binomial":
            return rng.binomial(whole_size(self.data["size"]), fitted.expected) / whole_size(self.data["size"])
        if self.likelihood == "normal":
            return np.clip(rng.normal(fitted.expected, fitted.spread), 0, 1)
        return np.minimum(rng.lognormal(np.log(fitted.expected), fitted.spread), 1)

    def residuals(self, fitted: Fitted) -> np.ndarray:
        return self._difference(self.observed, fitted.expected) / fitted.spread

    def as_rows(self, observed: np.ndarray, fitted: Fitted) -> pd.DataFrame:
        return self.rows.assign(prop_female=observed).join(self.extra)

    def _difference(self, observed: Array, share: Array) -> Array:
        return ar.log(observed / share) if self.likelihood == "lognormal" else observed - share
