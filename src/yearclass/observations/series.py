"""Series of one number an observation, each with an error of its own, as an index and a fitted catch are."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.likelihoods import HALF_LOG_2PI
from yearclass.components.parameters import Concentrable, Domain, Parameter
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.inputs.body import listed
from yearclass.observations.concentrated import Rng
from yearclass.observations.pools import Parts
from yearclass.observations.rows import Reader
from yearclass.observations.settings import ByArea, Observed
from yearclass.observations.source import Data, DataSource, Fitted, ValueOf


class SeriesErrors(Observed):
    """The SD is `sigma`, or else the table's, with `additional_sigma` added in quadrature or `extra_sd` as it is."""

    errors: Literal["lognormal", "normal"] = "lognormal"
    degrees_of_freedom: float | None = Field(None, gt=0)  # makes them Student's t, on the same scale
    sigma: Annotated[ByArea, Concentrable] = None
    additional_sigma: ByArea = None
    extra_sd: Annotated[Parameter | None, Domain(0, closed="lower", by=("year", "area"))] = None
    cv_scale: Literal["log_sd", "natural"] = "log_sd"
    bias_correction: bool = False  # whether the model predicts the mean of a lognormal, and not its median

    @model_validator(mode="after")
    def _one_variance(self) -> Self:
        if self.sigma and self.additional_sigma:
            raise ValueError("give sigma, which replaces the file's CVs, or additional_sigma, which adds to them")
        if self.extra_sd and (self.sigma or self.additional_sigma):
            raise ValueError("extra_sd adds to the file's errors. Remove sigma and additional_sigma")
        is_plain = self.errors == "lognormal" and self.degrees_of_freedom is None
        if self.bias_correction and not is_plain:
            raise ValueError("bias_correction is for lognormal errors with no degrees_of_freedom. Remove it")
        if self.sigma and self.sigma.concentrated and (self.bias_correction or not is_plain):
            raise ValueError("sigma can be concentrated only for plain lognormal errors. Give it a prior")
        return self


class SeriesSource(DataSource):
    """A subclass writes `predict`. The dispersion is the SD, on the log scale for lognormal errors."""

    Settings: ClassVar[type[SeriesErrors]] = SeriesErrors
    settings: SeriesErrors
    pool_means: ClassVar[tuple[str, ...]] = ("arithmetic", "geometric")
    corrects_q = False  # whether a concentrated q is that of the mean, and not of the median

    @property
    def q(self) -> Parameter | None:
        """The scale, if there is one. Where it is concentrated, `score` finds it."""
        return None

    @property
    def dispersion_parameters(self) -> list[Parameter]:
        settings = self.settings
        return [parameter for parameter in (settings.sigma, settings.additional_sigma, settings.extra_sd) if parameter]

    @property
    def is_logged(self) -> bool:
        return self.settings.errors == "lognormal"

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        settings = self.settings
        if self.is_logged and len(stray := rows[rows[self.column] <= 0]):
            raise InputError(
                f"{self.table.name}, {listed(stray['row'].tolist())}: a lognormal error needs a value above zero. "
                'Remove the row, or set errors = "normal".'
            )
        super().read(reader, rows)
        self._read_cvs(reader, rows)
        self.check_parameter(settings.sigma, f"{self.where}.sigma")
        self.check_parameter(settings.additional_sigma, f"{self.where}.additional_sigma")
        self.check_parameter(settings.extra_sd, f"{self.where}.extra_sd")
        self.check_parameter(self.q, f"{self.where}.q", pooled=True)
        self.matches_any_level = bool(self.q and self.q.concentrated)
        self.keeps_log_sd = reader.log_sd_terms or self.estimates_dispersion
        if settings.sigma and settings.sigma.concentrated:
            self._check_concentrated_sigma(reader, settings.sigma)

    def too_few(self, kept: np.ndarray) -> np.ndarray:
        sigma, q = self.settings.sigma, self.q
        if not (sigma and sigma.concentrated):
            return np.zeros_like(kept)
        group = self.groups[sigma.name].of_each
        needed = np.full(len(kept), 2)
        if q and (q.concentrated or q.prior):  # each block of q uses up one observation
            q_block = np.searchsorted(q.blocks, self.rows["year"], side="right")
            needed += [len(set(q_block[kept & (group == own)])) for own in group]
        return kept & (np.bincount(group, kept)[group] < needed)

    def predict_pooled(self, parts: Parts, of_parts: Self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        by_part = of_parts.predict(stock, value_of, data)
        assert self.settings.pools is not None
        if self.settings.pools.mean == "geometric":
            return ar.exp(parts.mean(ar.log(by_part + TINY)))
        return parts.mean(by_part)

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        expected = predicted + TINY
        residual = self.difference(data["observed"], expected)
        sd = self._stated_sd(value_of, data)
        weight = data["weight"] if self.settings.weight else self.is_in_likelihood  # it is scaled even if not fitted
        concentrated = {}
        q, sigma = self.q, self.settings.sigma
        q_groups = self.groups.get(q.name) if q else None
        log_q = q_groups.mean(residual, weight / sd**2) if q_groups else 0.0
        if sigma and sigma.concentrated:
            about_q = residual - q_groups.each(log_q) if q_groups else residual
            sigma_groups = self.groups[sigma.name]
            concentrated[sigma.name] = sigma_groups.sigma((about_q / sd) ** 2, 1.0, weight, rng)
            sd = sd * sigma_groups.each(concentrated[sigma.name])
        if q and q_groups:
            if self.corrects_q:
                log_q = log_q + q_groups.mean(sd**2 / 2, weight / sd**2)
            if rng is not None:
                log_q = q_groups.drawn_mean(log_q, weight / sd**2, rng)
            concentrated[q.name] = ar.exp(log_q)
            residual = residual - q_groups.each(log_q)
            expected = expected * q_groups.each(concentrated[q.name])
        if self.settings.bias_correction:
            residual, expected = residual + sd**2 / 2, expected * ar.exp(-(sd**2) / 2)
        terms = (residual / sd) ** 2 / 2
        if freedom := self.settings.degrees_of_freedom:
            terms = (freedom + 1) / 2 * ar.log1p(2 * terms / freedom)
        if self.keeps_log_sd:
            terms = terms + ar.log(sd)
        return Fitted(expected, sd, terms, concentrated)

    def constant(self, fitted: Fitted) -> np.ndarray:
        constant = np.full(len(self.rows), HALF_LOG_2PI)
        if freedom := self.settings.degrees_of_freedom:
            constant += np.log(freedom / 2) / 2 + ar.gammaln(freedom / 2) - ar.gammaln((freedom + 1) / 2)
        if self.is_logged:
            constant += np.log(self.observed)
        return constant if self.keeps_log_sd else constant + np.log(fitted.dispersion)

    def conditional_cvs(self, fitted: Fitted) -> dict[str, np.ndarray]:
        q, sigma, weight = self.q, self.settings.sigma, self.data["weight"]
        found = {}
        if q and q.concentrated:
            found[q.name] = (self.groups[q.name].sum(weight / fitted.dispersion**2) + TINY) ** -0.5
        if sigma and sigma.concentrated:
            found[sigma.name] = self.groups[sigma.name].sigma_cv(1.0, weight)
        return found

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(fitted.expected), np.shape(fitted.dispersion))
        freedom = self.settings.degrees_of_freedom
        errors = fitted.dispersion * (rng.standard_t(freedom, shape) if freedom else rng.standard_normal(shape))
        return fitted.expected * np.exp(np.clip(errors, -100, 100)) if self.is_logged else fitted.expected + errors

    def as_rows(self, values: np.ndarray, drawn_from: Fitted | None = None) -> pd.DataFrame:
        rows = super().as_rows(self.as_tabled(values))
        if not self.is_logged and "cv" in self.data and "se" not in rows:  # so that each keeps its SD
            rows["cv"] = self.data["cv"] / np.abs(rows[self.column])
        return rows

    def residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        return self.difference(observed, fitted.expected) / fitted.dispersion

    def error_range(self, sd: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
        """About each observation, the ends of the interval that holds this share of its error."""
        from scipy.special import ndtri, stdtrit

        freedom, upper_tail = self.settings.degrees_of_freedom, (1 + share) / 2
        reach = sd * (stdtrit(freedom, upper_tail) if freedom else ndtri(upper_tail))
        if self.is_logged:
            return self.observed * np.exp(-reach), self.observed * np.exp(reach)
        return self.observed - reach, self.observed + reach

    def difference(self, observed: Array, expected: Array) -> Array:
        """On the scale of the errors."""
        return ar.log(observed / expected) if self.is_logged else observed - expected

    def extended(self, positions: np.ndarray, years: Sequence[int]) -> Self:
        """A new observation has the usual CV of its area and season."""
        new, repeated = super().extended(positions, years), self.rows.join(self.other_columns).iloc[positions]
        for column in self.other_columns.columns.intersection(["cv", "se"]):
            as_written = self.other_columns[column].to_numpy(float)
            new.other_columns[column] = np.tile(self.coverage.usual(as_written, repeated), len(years))
        if "cv" in self.data:
            new.data["cv"] = np.tile(self.coverage.usual(self.data["cv"], repeated), len(years))
        return new

    def forecast(self, stock: Stock, value_of: ValueOf, concentrated: Data) -> Fitted:
        expected = self.predict_future(stock, value_of) * self.carried(self.q, concentrated)
        sd = self._stated_sd(value_of, self.data) * self.carried(self.settings.sigma, concentrated)
        if self.settings.bias_correction:
            expected = expected * np.exp(-(sd**2) / 2)
        return Fitted(expected, sd, None, {})

    def predict_future(self, stock: Stock, value_of: ValueOf) -> Array:
        return self.predict(stock, value_of, self.data)

    def _stated_sd(self, value_of: ValueOf, data: Data) -> Array:
        """A concentrated sigma counts as one here, times any change in time."""
        sigma, additional = self.settings.sigma, self.settings.additional_sigma
        if sigma:
            return self.coverage.at_rows(value_of(sigma))
        if additional:
            return ar.sqrt(data["cv"] ** 2 + self.coverage.at_rows(value_of(additional)) ** 2)
        if extra := self.settings.extra_sd:
            return data["cv"] + self.coverage.at_rows(value_of(extra))
        return data["cv"]

    def _read_cvs(self, reader: Reader, rows: pd.DataFrame) -> None:
        name = self.table.name
        column = "se" if "se" in rows else "cv"
        cv = rows[column].to_numpy(float) if column in rows else np.full(len(rows), np.nan)
        is_missing = np.isnan(cv)
        if self.settings.sigma:
            if not is_missing.all():
                reader.warnings.append(
                    f'{name}: the CVs of fleet "{self.fleet}" are not used, since its {self.kind} has a sigma.'
                )
            return
        if is_missing.all():
            raise InputError(
                f'{self.where}: {name} has no cv column. Add one, or give a sigma, such as "concentrated" or 0.2.'
            )
        if is_missing.any():
            raise InputError(*(f"{name}, row {row}: the cv is missing. Fill it in." for row in rows["row"][is_missing]))
        if self.is_logged:
            self.data["cv"] = cv if self.settings.cv_scale == "log_sd" else np.sqrt(np.log1p(cv**2))
            return
        self.data["cv"] = cv if column == "se" else cv * np.abs(self.observed)
        if (self.data["cv"] == 0).any():
            row = rows["row"][self.data["cv"] == 0].iloc[0]
            raise InputError(f"{name}, row {row}: a value of zero has no CV. Give the errors as SDs.")

    def _check_concentrated_sigma(self, reader: Reader, sigma: Parameter) -> None:
        groups, q, where = self.groups[sigma.name], self.q, f"{self.where}.sigma"
        too_few = self.too_few(np.ones(len(self.rows), dtype=bool))
        if too_few.any():
            count = np.bincount(groups.of_each)[groups.of_each][too_few].min()
            raise InputError(f"{where}: {count} observations are too few to estimate it from. Give it a value.")
        if q and q.concentrated and not set(groups.blocks) <= set(self.groups[q.name].blocks):
            raise InputError(f"{where}: q has no closed form across blocks of a concentrated sigma. Give one a prior.")
        if q and q.deviations:
            reader.warnings.append(
                f'The q of fleet "{self.fleet}" has deviations that can follow every point, which drives a '
                "concentrated sigma to zero. Give that sigma a value."
            )
