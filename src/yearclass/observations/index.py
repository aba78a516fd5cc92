"""An index of abundance."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEX, TINY, Array
from yearclass.components.parameters import Concentrable, Domain, Parameter, fixed_at
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.observations.fish import Fish
from yearclass.observations.rows import EVERYWHERE, Reader
from yearclass.observations.series import SeriesErrors, SeriesSource
from yearclass.observations.settings import DataFile
from yearclass.observations.source import Data, Overview, ValueOf
from yearclass.observations.standard_errors import with_standard_errors

_OF_SELECTED_FISH = ("biomass", "numbers")
_LEAST_SHARE = 1e-3  # of its largest value, at which a value drawn with a normal error is written


class Index(SeriesErrors):
    q: Annotated[Parameter, Domain(0, by=("year", "season", "area")), Concentrable] = fixed_at("concentrated")
    q_power: Annotated[Parameter | None, Domain(-1, by=("year",))] = None  # q is times abundance to this power
    q_bias_correction: bool = False
    measure: Literal[
        "biomass", "numbers", "catch_per_effort", "ssb", "depletion", "recruits", "recruitment_deviation", "effort"
    ] = "biomass"
    cumulative: bool = False  # whether it adds up over its season, so that a longer one has more
    standard_errors: DataFile | None = None

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        """Effort adds up, unless the file says otherwise."""
        given = super().spelled_out(given)
        is_effort = isinstance(given, dict) and given.get("measure") == "effort"
        return {"cumulative": True} | given if is_effort else given

    @property
    def needs_effort(self) -> bool:
        return self.measure == "catch_per_effort"

    @property
    def is_of_kept_fish(self) -> bool:
        return self.measure in (*_OF_SELECTED_FISH, "catch_per_effort")

    @property
    def fleet_needs(self) -> tuple[str, ...]:
        return ("catch",) if self.measure == "effort" else ()

    @model_validator(mode="after")
    def _q_can_be_found(self) -> Self:
        if self.q.concentrated and self.errors == "normal":
            raise ValueError("q has no closed form under normal errors. Give it a value or a prior")
        if self.q_bias_correction and not (self.q.concentrated and not (self.sigma and self.sigma.concentrated)):
            raise ValueError("q_bias_correction is for a q that is concentrated, and a sigma that is not. Remove it")
        if self.q_power and self.needs_effort:
            raise ValueError("catch per effort takes its power from the fleet's biomass_power. Remove q_power")
        return self


class IndexSource(SeriesSource):
    kind = "index"
    Settings = Index
    settings: Index
    is_one_a_fleet = True

    @property
    def is_of_abundance(self) -> bool:
        """Whether a harvest rule may take it to rise and fall with the stock."""
        is_of_fish = self.settings.measure not in ("recruitment_deviation", "effort", "depletion")
        return is_of_fish and bool(self.coverage.is_fitted.any())

    @property
    def q(self) -> Parameter:
        return self.settings.q

    def follows_timing(self, is_survey: bool) -> bool:
        return self.settings.measure in _OF_SELECTED_FISH

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        if file := self.settings.standard_errors:
            rows = with_standard_errors(reader, self, rows, file)
        super().read(reader, rows)
        self.unit = self.table.units.get(self.column, "relative")
        self.timing = reader.fleets[self.fleet].timing
        measure = self.settings.measure
        self.corrects_q = self.settings.q_bias_correction
        self.measures_fishing = measure == "effort"
        self.goes_on = self.is_of_abundance or (measure == "effort" and self.fleet in reader.taking_bycatch)
        if measure == "recruitment_deviation" and len(self.axes.area) > 1 and (self.rows["area"] != EVERYWHERE).any():
            raise InputError(f"{self.where}: an index of {measure} is of all areas together. Take its area away.")
        is_at_one_time = self.timing is not None or self.coverage.timing is not None
        can_add_up = measure == "effort" or (measure in _OF_SELECTED_FISH and not is_at_one_time)
        if self.settings.cumulative and not can_add_up:
            raise InputError(
                f"{self.where}: only effort, or biomass or numbers with no timing, can be cumulative. Remove the key."
            )
        if self.coverage.timing is not None and measure not in _OF_SELECTED_FISH:
            raise InputError(
                f"{self.where}: an index of {measure} has no sample_timing or month. Remove that from its rows."
            )

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        q, coverage = value_of(self.q), self.coverage
        if self.settings.needs_effort:
            effort = stock.gears[self.fleet].effort
            assert effort is not None
            return coverage.pooled(q * stock.reported_catch(self.fleet)) / (coverage.pooled(effort.amount) + TINY)
        if not self.settings.q_power:
            return self._pooled(stock, q)
        abundance = self._pooled(stock, ar.ONE) + TINY
        return self._pooled(stock, q) * abundance ** coverage.at_rows(value_of(self.settings.q_power))

    def _pooled(self, stock: Stock, q: Array) -> Array:
        """What it measures, times q, over all that each observation covers."""
        coverage, measure = self.coverage, self.settings.measure
        if self.settings.cumulative:
            return coverage.pooled(stock.calendar.over_each_season(q * self._by_area(stock)))
        if coverage.timing is None:
            return coverage.averaged(q * self._by_area(stock))
        fish = Fish(stock, self.fleet, coverage, "kept", of_catch=False)
        by_sex = ar.total(fish.biomass_by_age() if measure == "biomass" else fish.by_age(), AGE)
        return coverage.by_observation(by_sex * coverage.sampled(q))[..., 0, 0]

    def _by_area(self, stock: Stock) -> Array:
        measure = self.settings.measure
        if measure in _OF_SELECTED_FISH:
            return stock.exploitable(self.fleet, numbers=measure == "numbers")
        if measure == "effort":
            return stock.fishing(self.fleet)
        if measure == "recruits":
            return ar.total(stock.outcome.recruits, SEX)
        if measure == "recruitment_deviation":
            return stock.recruitment_factor / len(stock.areas)  # since the areas are then added up
        is_by_area = len(stock.areas) > 1 and (self.rows["area"] != EVERYWHERE).any()
        ssb = stock.outcome.ssb_by_area if is_by_area else stock.outcome.ssb / len(stock.areas)
        return ssb if measure == "ssb" else ssb / stock.conditions.K

    def as_tabled(self, values: np.ndarray) -> np.ndarray:
        """A table holds no index that is not above zero."""
        return values if self.is_logged else np.maximum(values, _LEAST_SHARE * self.observed.max())

    def describe(self) -> Overview:
        usual = super().describe()
        measure = self.settings.measure.replace("_", " ")
        if self.coverage.timing is not None:
            measure += " at each row's time of year"
        elif self.settings.measure in ("biomass", "numbers", "catch_per_effort"):
            period = "its season" if self.coverage.seasons.any() else "the year"
            measure += f" over {period}" if self.timing is None else f" at {self.timing:.3g} of the year"
        return usual._replace(detail=f"{usual.detail}; {measure}")

    def by_area(self) -> dict[str, np.ndarray]:
        """The positions of each area's fitted values, oldest first, under the name that procedures use.

        A series has one value a year. Of several that would share a year, it has the first.
        """
        fitted = self.coverage.in_order.join(self.coverage.parts_of_the_year().rename("part"), how="inner")
        fitted = fitted.drop_duplicates(["year", "area", "part"])
        has_areas, found = fitted["area"].nunique() > 1, {}
        for (area, part), rows in fitted.groupby(["area", "part"]):
            words = ", ".join(filter(None, [has_areas and (area or "all areas"), part]))
            found[f"{self.fleet} ({words})" if words else self.fleet] = rows.index.to_numpy()
        return found

    def predict_future(self, stock: Stock, value_of: ValueOf) -> Array:
        """Above zero even for an empty sea, since an index has a logarithm."""
        if not self.settings.needs_effort:
            return self.predict(stock, value_of, self.data) + TINY
        # A future catch owes nothing to the effort, which then only weights the areas.
        effort = stock.gears[self.fleet].effort
        assert effort is not None
        weights = effort.amount + TINY
        by_area = value_of(self.q) * stock.catch_per_effort(self.fleet)
        return self.coverage.pooled(by_area * weights) / self.coverage.pooled(weights) + TINY
