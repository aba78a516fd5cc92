"""Series with lognormal errors: an abundance index, and a catch that is fitted."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.likelihoods import HALF_LOG_2PI
from yearclass.components.parameters import Parameter
from yearclass.errors import InputError
from yearclass.model.axes import Axes
from yearclass.model.sources.base import Fitted, Groups, Source
from yearclass.model.sources.rows import Reader
from yearclass.model.stock import Stock
from yearclass.model.values import Values
from yearclass.modelfile.fleet import Catch, Index, Lognormal


class Series(Source):
    column: str
    q: Parameter | None = None

    def __init__(self, reader: Reader, fleet: str, part: Any, section: Lognormal, axes: Axes) -> None:
        table, rows = reader.rows(fleet, section, part, axes)
        rows = rows[rows[self.column] > 0]  # a year without catch has no F, and so nothing to fit
        if rows.empty:
            raise InputError(
                f'{table.name}: fleet "{fleet}" has no {part} above zero to fit. Remove it from the model.'
            )
        super().__init__(fleet, part, section, rows, axes)
        self.sigma, self.additional = section.sigma, section.additional_sigma
        self.data["observed"] = rows[self.column].to_numpy(float)
        self.cv = rows["cv"].to_numpy(float) if "cv" in rows else np.full(len(rows), np.nan)
        where = reader.where("fleets", fleet, part)
        if self.sigma and not np.isnan(self.cv).all():
            reader.warnings.append(
                f'{table.name}: the CVs of fleet "{fleet}" are not used, since its {part} has a sigma.'
            )
        elif not self.sigma:
            if np.isnan(self.cv).all():
                raise InputError(
                    f'{where}: {table.name} has no cv column. Add one, or give a sigma, such as "concentrated" or 0.2.'
                )
            if np.isnan(self.cv).any():
                raise InputError(
                    *(
                        f"{table.name}, row {row}: the cv is missing. Fill it in."
                        for row in rows["row"][np.isnan(self.cv)]
                    )
                )
            self.data["cv"] = self.cv if section.cv_scale == "log_sd" else np.sqrt(np.log1p(self.cv**2))
        self.register(self.sigma, f"{where}.sigma")
        self.register(self.additional, f"{where}.additional_sigma")
        self.register(self.q, f"{where}.q", pooled=True)
        spread = self.sigma or self.additional
        self.keeps_log_sd = reader.description.spec.fitting.log_sd_terms or bool(
            spread and (spread.prior or spread.concentrated)
        )
        if self.sigma and self.sigma.concentrated:
            self._require_estimable(self.groups[self.sigma.name], f"{where}.sigma")
            if self.q and self.q.deviations:
                reader.warnings.append(
                    f'The q of fleet "{fleet}" has deviations that can follow every point, which drives a concentrated '
                    "sigma to zero. Give that sigma a value."
                )

    def too_few(self, kept: np.ndarray) -> np.ndarray:
        """Of the `kept` observations, those whose concentrated sigma would go to zero, or nearly."""
        if not (self.sigma and self.sigma.concentrated):
            return np.zeros_like(kept)
        group = self.groups[self.sigma.name].of_each
        estimated = bool(self.q and (self.q.concentrated or self.q.prior))
        block = np.searchsorted(self.q.blocks if self.q else [], self.rows["year"], side="right")
        needed = [2 + estimated * len(set(block[kept & (group == own)])) for own in group]
        return kept & (np.bincount(group, kept)[group] < needed)

    def _require_estimable(self, groups: Groups, where: str) -> None:
        if (short := self.too_few(np.ones(len(self.rows), dtype=bool))).any():
            count = np.bincount(groups.of_each)[groups.of_each][short].min()
            raise InputError(f"{where}: {count} observations are too few to estimate it from. Give it a value.")
        if self.q and self.q.concentrated and not set(groups.blocks) <= set(self.groups[self.q.name].blocks):
            raise InputError(f"{where}: q has no closed form across blocks of a concentrated sigma. Give one a prior.")

    def predicted(self, stock: Stock, values: Values) -> Array:
        """For each observation, but for any concentrated q."""
        raise NotImplementedError

    def evaluate(self, stock: Stock, values: Values, data: dict[str, Array], rng: Any = None) -> Fitted:
        expected = self.predicted(stock, values) + TINY
        residual, weight, found = ar.log(data["observed"] / expected), data["weight"], {}
        if self.sigma:
            sigma = self.at_rows(values(self.sigma))
        else:
            sigma = (
                data["cv"]
                if not self.additional
                else ar.sqrt(data["cv"] ** 2 + self.at_rows(values(self.additional)) ** 2)
            )
        q_groups = self.groups.get(self.q.name) if self.q else None
        log_q = q_groups.mean(residual, weight / sigma**2) if q_groups else 0.0
        if self.sigma and self.sigma.concentrated:
            about_q = residual - q_groups.each(log_q) if q_groups else residual
            found[self.sigma.name] = self.concentrated_sigma(self.sigma.name, (about_q / sigma) ** 2, 1.0, weight, rng)
            sigma = sigma * self.groups[self.sigma.name].each(found[self.sigma.name])
        if self.q and q_groups:
            if rng is not None:
                precision = q_groups.sum(weight / sigma**2)
                log_q = log_q + rng.standard_normal(np.shape(log_q)) * np.where(
                    precision > 0, (precision + TINY) ** -0.5, 0
                )
            found[self.q.name] = ar.exp(log_q)
            residual, expected = residual - q_groups.each(log_q), expected * q_groups.each(found[self.q.name])
        terms = (residual / sigma) ** 2 / 2
        return Fitted(expected, sigma, terms + ar.log(sigma) if self.keeps_log_sd else terms, found)

    def constant(self, fitted: Fitted) -> np.ndarray:
        return HALF_LOG_2PI + np.log(self.observed) + (0 if self.keeps_log_sd else np.log(fitted.spread))

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.lognormal(np.log(fitted.expected), fitted.spread))

    def residuals(self, fitted: Fitted) -> np.ndarray:
        return np.log(self.observed / fitted.expected) / fitted.spread

    def as_rows(self, observed: np.ndarray, fitted: Fitted) -> pd.DataFrame:
        return self.rows.assign(**{self.column: observed}, cv=self.cv)


class IndexSource(Series):
    column = "value"
    q: Parameter

    def __init__(self, reader: Reader, fleet: str, section: Index, axes: Axes) -> None:
        self.q, self.measure = section.q, section.measure
        super().__init__(reader, fleet, "index", section, axes)

    def abundance(self, stock: Stock) -> Array:
        """What the index follows, by year and area, unless that is catch per effort."""
        return stock.exploitable(self.fleet, numbers=self.measure == "numbers")

    def predicted(self, stock: Stock, values: Values) -> Array:
        if self.measure != "catch_per_effort":
            return self.pooled(values(self.q) * self.abundance(stock))
        effort = stock.spec.fleets[self.fleet].effort
        assert effort is not None
        catch = self.pooled(values(self.q) * reported_catch(stock, values, self.fleet))
        return catch / (self.pooled(values(effort)) + TINY)


class CatchSource(Series):
    column = "catch"

    def __init__(self, reader: Reader, fleet: str, section: Catch, axes: Axes) -> None:
        super().__init__(reader, fleet, "catch", section, axes)

    def predicted(self, stock: Stock, values: Values) -> Array:
        return self.pooled(reported_catch(stock, values, self.fleet))


def reported_catch(stock: Stock, values: Values, fleet: str) -> Array:
    section, taken = stock.spec.fleets[fleet].catch, stock.of(fleet, stock.catch)
    return taken * values(section.reported) if section and section.reported else taken
