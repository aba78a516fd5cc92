"""The female share, in numbers, of a fleet's catch or of the fish open to it."""

from typing import Literal

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import AGE, TINY, Array
from yearclass.components.likelihoods import HALF_LOG_2PI, Multinomial, whole_size
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.observations.concentrated import Rng
from yearclass.observations.fish import Fish
from yearclass.observations.rows import Reader
from yearclass.observations.settings import Sampled
from yearclass.observations.source import Data, DataSource, Fitted, Overview, ValueOf

_FLOOR = 1e-12


class SexRatio(Sampled):
    likelihood: Literal["binomial", "normal", "lognormal"] = "binomial"
    of: Literal["catch", "vulnerable"] = "catch"

    @property
    def is_of_kept_fish(self) -> bool:
        return self.of == "catch"


class SexRatioSource(DataSource):
    """The dispersion is the SD of the observation: of the log share, if the likelihood is lognormal."""

    kind = layout = "sex_ratio"
    column = "prop_female"
    Settings = SexRatio
    settings: SexRatio

    @classmethod
    def unmet_need(cls, *, sexes: int, has_length_classes: bool) -> str | None:
        return "a sex ratio needs two sexes. Set sexes = 2." if sexes == 1 else None

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.likelihood = self.settings.likelihood
        self.keeps_log_sd = reader.log_sd_terms or self.likelihood == "normal"
        self.tells_sexes_apart = self.settings.of == "catch"
        self.unit = ""
        if self.likelihood == "lognormal":
            self.data["cv"] = rows["cv"].to_numpy(float) if "cv" in rows else np.full(len(rows), np.nan)
            is_lacking = ~(self.data["cv"] > 0) | (self.observed == 0)
            need = "a cv, and a share above zero"
        else:
            self.data["size"] = reader.sample_sizes(self.fleet, self.settings, self.table, rows)
            is_lacking = np.isnan(self.data["size"])
            need = "a sample size: a column n, or sample_size in the model file"
        if is_lacking.any():
            row = rows["row"][is_lacking].iloc[0]
            raise InputError(f"{self.table.name}, row {row}: a {self.likelihood} sex ratio needs {need}.")

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        of_catch = self.settings.of == "catch"
        fish = Fish(stock, self.fleet, self.coverage, "kept" if of_catch else "all", of_catch=of_catch)
        by_sex = self.coverage.by_observation(ar.total(fish.by_age(), AGE), sexes_apart=True)[..., 0]
        females, both = by_sex[..., 0], by_sex.sum(axis=-1)
        return _FLOOR + (1 - 2 * _FLOOR) * (females / (both + TINY))

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        share, observed = predicted, data["observed"]
        sd = data["cv"] if self.likelihood == "lognormal" else ar.sqrt(share * (1 - share) / data["size"])
        if self.likelihood == "binomial":
            terms = -data["size"] * (observed * ar.log(share) + (1 - observed) * ar.log1p(-share))
            return Fitted(share, sd, terms, {})
        terms = (self._difference(observed, share) / sd) ** 2 / 2
        if self.keeps_log_sd:
            terms = terms + ar.log(sd)
        return Fitted(share, sd, terms, {})

    def constant(self, fitted: Fitted) -> np.ndarray:
        if self.likelihood == "binomial":
            by_sex = np.stack([self.observed, 1 - self.observed], axis=-1)
            return Multinomial().constant(by_sex, self.data["size"])
        jacobian = np.log(self.observed) if self.likelihood == "lognormal" else np.zeros(len(self.rows))
        constant = HALF_LOG_2PI + jacobian
        return constant if self.keeps_log_sd else constant + np.log(fitted.dispersion)

    @property
    def likelihood_scale(self) -> str:
        return "counts" if self.likelihood == "binomial" else "density"

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        if self.likelihood == "binomial":
            fish = whole_size(self.data["size"])
            return rng.binomial(fish, fitted.expected) / fish
        if self.likelihood == "normal":
            return np.clip(rng.normal(fitted.expected, fitted.dispersion), 0, 1)
        return np.minimum(rng.lognormal(np.log(fitted.expected), fitted.dispersion), 1)

    def widen(self, fitted: Fitted, weight: np.ndarray) -> Fitted:
        if "size" in self.data:
            self.data["size"] = self.data["size"] * weight
        return super().widen(fitted, weight)

    @property
    def summary_name(self) -> str:
        return "female share"

    def describe(self) -> Overview:
        usual = super().describe()
        return Overview(usual.total, self.summary_name, f"{usual.detail}; {self.likelihood}")

    def residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        return self._difference(observed, fitted.expected) / fitted.dispersion

    def log_residuals(self, fitted: Fitted) -> np.ndarray | None:
        """A share may be zero, which has no logarithm."""
        return None

    def _difference(self, observed: Array, share: Array) -> Array:
        return ar.log(observed / share) if self.likelihood == "lognormal" else observed - share
