"""Numbers at age with lognormal errors: a fishery's catch, or a survey's index. One observation is one age."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.age_groups import ages_in, group_text
from yearclass.components.likelihoods import HALF_LOG_2PI
from yearclass.components.parameters import Domain, Parameter
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.inputs.body import listed
from yearclass.observations.concentrated import Rng
from yearclass.observations.coverage import RECENT
from yearclass.observations.fish import Fish
from yearclass.observations.rows import BOTH, SAMPLE_KEYS, Reader
from yearclass.observations.seasons import as_seasonal_totals, seasons_of
from yearclass.observations.settings import Observed
from yearclass.observations.source import Data, DataSource, Fitted, Overview, ValueOf

_BY = ("year", "area", "sex", "age")
_AT_ITS_AGES = Domain(0, by=_BY, at_every_age=False)


class AtAge(Observed):
    sigma: Annotated[Parameter, _AT_ITS_AGES]
    # Of the errors at an age and at the next. Further apart, it is the product of those between.
    correlation: Annotated[Parameter | None, Domain(-1, 1, by=("age",))] = None
    plus_group: bool = False  # whether the table's oldest age holds all the older ones

    @property
    def is_of_kept_fish(self) -> bool:
        return True


class CatchAtAge(AtAge):
    multiplier: Annotated[Parameter | None, _AT_ITS_AGES] = None  # the true catch over the recorded one


class IndexAtAge(AtAge):
    q: Annotated[Parameter, _AT_ITS_AGES]
    power: Annotated[Parameter | None, _AT_ITS_AGES] = None  # to which the numbers are raised


class AtAgeSource(DataSource):
    """A subclass writes `predict`. The dispersion is the SD on the log scale."""

    layout: ClassVar[Literal["at_age"]] = "at_age"
    settings: AtAge
    is_series_in_time = False
    is_one_a_fleet = True

    @property
    def ages(self) -> np.ndarray:
        return self.other_columns["age"].to_numpy(int)

    @property
    def dispersion_parameters(self) -> list[Parameter]:
        return [parameter for parameter in (self.settings.sigma, self.settings.correlation) if parameter]

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        self._read_ages(reader, rows)
        self.zeros = rows[rows["value"] == 0]  # which have no logarithm, and so are not fitted
        if len(self.zeros) == len(rows):
            raise InputError(f'{self.table.name}: fleet "{self.fleet}" has no value above zero. Remove it.')
        super().read(reader, rows[rows["value"] > 0])
        for key, parameter in self.settings:
            if isinstance(parameter, Parameter):
                self._check_parameter(parameter, f"{self.where}.{key}", may_lack_ages=key == "correlation")

    def structure(self) -> list[Any]:
        return [*super().structure(), self.ages.tolist(), self.plus_age, self._before.tolist()]

    def in_cells(self, by_age: Array) -> Array:
        """From an array by year, season, area, sex and age to its sum over what each observation covers."""
        return self._of_occasions(self.coverage.sampled(by_age))

    def at_cells(self, parameter: Array) -> Array:
        """For each observation, the value of a parameter."""
        axes, rows = self.axes, self.rows
        areas = np.array([axes.area.index(area) if area else 0 for area in rows["area"]])
        sexes = np.array([axes.sex.index(sex) if sex != BOTH else 0 for sex in rows["sex"]])
        return ar.elements(
            parameter, (rows["year"].to_numpy() - axes.year[0], 0, areas, sexes, self.ages - axes.age[0])
        )

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        """With correlation, each term is that of an age given the one before, so that they add up to the whole."""
        expected, sd = predicted + TINY, self.at_cells(value_of(self.settings.sigma))
        errors = ar.log(data["observed"] / expected) / sd
        if self.settings.correlation is None:
            return Fitted(expected, sd, errors**2 / 2 + ar.log(sd), {})
        correlation = self._with_the_one_before(value_of(self.settings.correlation))
        terms = self.uncorrelated(errors, correlation) ** 2 / 2 + ar.log(sd) + ar.log1p(-(correlation**2)) / 2
        return Fitted(expected, sd, terms, {}, correlation)

    def constant(self, fitted: Fitted) -> np.ndarray:
        return HALF_LOG_2PI + np.log(self.observed)

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(fitted.expected), np.shape(fitted.dispersion))
        errors = self.correlated(rng.standard_normal(shape), fitted.correlation)
        return fitted.expected * np.exp(np.clip(fitted.dispersion * errors, -100, 100))

    def uncorrelated(self, errors: Array, correlation: Array) -> Array:
        """What is new in each standard normal error, given that of the age before."""
        if correlation is None:
            return errors
        return (errors - correlation * ar.take(errors, self._before, -1)) / ar.sqrt(1 - correlation**2)

    def correlated(self, independent: np.ndarray, correlation: np.ndarray | None) -> np.ndarray:
        """The reverse."""
        if correlation is None:
            return independent
        errors = independent * np.sqrt(1 - correlation**2)
        for age in np.unique(self.ages):
            own = self.ages == age
            errors[..., own] += correlation[..., own] * errors[..., self._before[own]]
        return errors

    def as_rows(self, values: np.ndarray, drawn_from: Fitted | None = None) -> pd.DataFrame:
        """The zeros of its own years stay."""
        rows = super().as_rows(values)
        zeros = self.zeros[self.zeros["year"].isin(self.axes.year)].assign(fleet=self.fleet)
        return pd.concat([rows, zeros[list(rows)]], ignore_index=True) if len(zeros) else rows

    def blank_rows(self) -> pd.DataFrame:
        return super().as_rows(self.observed)

    def residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        return np.log(observed / fitted.expected) / fitted.dispersion

    def summary_residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        return self.uncorrelated(self.residuals(observed, fitted), fitted.correlation)

    def by_sample_and_age(self, values: np.ndarray) -> pd.DataFrame:
        """From one value an observation to a row for each sample."""
        keys = ["area", "sex", "season", "year", "timing"]
        return self._samples.assign(age=self.ages, value=values).pivot(index=keys, columns="age", values="value")

    def series(self) -> dict[str, np.ndarray]:
        """One for each age."""
        found = {}
        for name, positions in self.coverage.series(self.label).items():
            for age in np.unique(self.ages[positions]):
                label = name.replace(self.label, f"{self.label} {self.age_text(age)}", 1)
                found[label] = positions[self.ages[positions] == age]
        return found

    def continuing(self) -> np.ndarray:
        """The latest of each age, since the last year may have a gap."""
        rows = self._samples.assign(age=self.ages)[self.coverage.is_fitted].sort_values("year", kind="stable")
        latest = rows.drop_duplicates(["area", "sex", "season", "age"], keep="last")
        return np.sort(latest.index[latest["year"] > self.axes.year[-1] - RECENT].to_numpy())

    def describe(self) -> Overview:
        detail = f"ages {self.ages.min()} to {self.age_text(self.ages.max())}"
        if len(self.zeros):
            detail += f"; {len(self.zeros)} zeros left out"
        return Overview(float(self.observed.sum()), self.unit, detail)

    def age_text(self, age: int) -> str:
        return f"{age}+" if age == self.plus_age else str(age)

    @property
    def _details_in_words(self) -> list[str]:
        return [f", age {self.age_text(age)}" for age in self.ages]

    @property
    def _samples(self) -> pd.DataFrame:
        """What the ages of one sample have in common."""
        timing = self.coverage.timing
        return self.rows.assign(season=self.coverage.seasons, timing=0.0 if timing is None else timing)

    @cached_property
    def _before(self) -> np.ndarray:
        """For each fitted observation, the position of the next younger one of its sample. Failing that, its own."""
        fitted = self._samples.assign(age=self.ages)[self.coverage.is_fitted].sort_values("age", kind="stable")
        younger = fitted.index.to_series().groupby([fitted[key] for key in (*SAMPLE_KEYS, "season", "timing")]).shift()
        own = self.rows.index.to_series()
        return younger.reindex(own.index).fillna(own).to_numpy(int)

    def _subset(self, positions: np.ndarray) -> Self:
        new = super()._subset(positions)
        vars(new).pop("_before", None)
        return new

    def _with_the_one_before(self, with_next_age: Array) -> Array:
        """Each observation's correlation: the product over the ages that lie between the two."""
        first, gaps = self.ages[self._before] - self.axes.age[0], self.ages - self.ages[self._before]
        correlation = 1.0 * (gaps > 0)
        for step in range(max(gaps.max(), 1)):
            link = ar.elements(with_next_age, (0, 0, 0, 0, np.where(step < gaps, first + step, 0)))
            correlation = correlation * (1 + (link - 1) * (step < gaps))
        return correlation

    def _of_occasions(self, by_age: Array) -> Array:
        observation, occasion, area, sex = self.coverage.members
        ages, oldest = self.ages[observation], self.axes.age[-1]
        counts = np.where(ages == self.plus_age, oldest - ages + 1, 1)
        older = np.concatenate([np.arange(count) for count in counts])
        observation, occasion, area, sex, ages = np.repeat([observation, occasion, area, sex, ages], counts, axis=1)
        picked = ar.elements(by_age, (occasion, 0, area, sex, ages + older - self.axes.age[0]))
        return ar.group_sum(ar.broadcast(picked, observation.shape), observation, len(self.rows))

    def _read_ages(self, reader: Reader, rows: pd.DataFrame) -> None:
        name, ages, oldest = self.table.name, self.axes.age, int(rows["age"].max())
        if len(stray := rows[~rows["age"].isin(ages)]):
            raise InputError(
                f"{name}, row {stray['row'].iloc[0]}: found age {stray['age'].iloc[0]:g}, but the model has "
                f"{ages[0]} to {ages[-1]}. Add it into a plus group, remove it, or widen the model's ages."
            )
        is_open = rows["open_end"] > 0 if "open_end" in rows else rows["age"] < 0
        if len(stray := rows[is_open != (is_open.any() & (rows["age"] == oldest))]):
            raise InputError(
                f'{name}, {listed(stray["row"].unique().tolist())}: a "+" is for the oldest age of fleet '
                f'"{self.fleet}", {oldest}, and for that in every year. Add or remove it.'
            )
        self.plus_age = oldest if self.settings.plus_group or is_open.any() else None

    def _check_parameter(self, parameter: Parameter, where: str, *, may_lack_ages: bool) -> None:
        self.check_parameter(parameter, where)
        if "sex" in parameter.axes and (self.rows["sex"] == BOTH).any():
            raise InputError(f"{where}: it is by sex, but the data are of both sexes. Remove by, or add a sex column.")
        for part in () if may_lack_ages else parameter.parts:
            named = {age for group in part.age_groups for age in ages_in(group)}
            if named and (lacking := set(self.ages) - named):
                raise InputError(f"{where}: it has no value at age {group_text(lacking)}. Add that to a group.")


class CatchAtAgeSource(AtAgeSource):
    """Of the fish that are kept, which is all of them unless the fleet has a retention."""

    kind = "catch_at_age"
    Settings = CatchAtAge
    settings: CatchAtAge
    measures_fishing = True

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, as_seasonal_totals(self.table.name, rows))
        self.unit = reader.units["numbers"]

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        gear = stock.gears[self.fleet]
        kept = stock.sampled(self.fleet) * gear.selection.retained
        recorded = self.in_cells(kept if gear.reported is None else kept * gear.reported)
        multiplier = self.settings.multiplier
        return recorded / self.at_cells(value_of(multiplier)) if multiplier else recorded

    def weight_as_recorded(self, stock: Stock, value_of: ValueOf) -> np.ndarray:
        """Of the model's catch, by year, season, area, sex and age."""
        weight = stock.sampled(self.fleet) * stock.gears[self.fleet].selection.catch_weight
        multiplier = value_of(self.settings.multiplier) if self.settings.multiplier else 1.0
        return weight / np.where(multiplier > 0, multiplier, 1.0)

    @cached_property
    def is_blank(self) -> np.ndarray:
        """Likewise: whether its table has no number there, not even a zero."""
        axes = self.axes
        blank = np.ones(axes.shape("year", "season", "area", "sex", "age"), dtype=bool)
        rows = pd.concat([self.rows.join(self.other_columns), self.zeros], ignore_index=True)
        for row, season in zip(rows.itertuples(), seasons_of(rows), strict=True):
            age = int(row.age) - axes.age[0]
            blank[
                row.year - axes.year[0],
                season - 1 if season else slice(None),
                axes.area.index(row.area) if row.area else slice(None),
                axes.sex.index(row.sex) if row.sex != BOTH else slice(None),
                slice(age, None if row.age == self.plus_age else age + 1),
            ] = False
        return blank


class IndexAtAgeSource(AtAgeSource):
    kind = "index_at_age"
    Settings = IndexAtAge
    settings: IndexAtAge

    @property
    def q(self) -> Parameter:
        return self.settings.q

    def follows_timing(self, is_survey: bool) -> bool:
        return True

    def by_area(self) -> dict[str, np.ndarray]:
        """As a procedure sees them: a series for each age, with the first value of any year that has several."""
        found, years = {}, self.rows["year"].to_numpy()
        for name, positions in self.series().items():
            first = positions[np.unique(years[positions], return_index=True)[1]]
            found[name.replace(self.label, f"{self.fleet} age", 1)] = first
        return found

    def log_residuals(self, fitted: Fitted) -> np.ndarray:
        return np.log(self.observed / fitted.expected)

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.unit = self.unit or "relative"

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        if self.coverage.timing is None:
            present = stock.present(self.fleet) * stock.gears[self.fleet].selection.retained
            numbers = self.in_cells(stock.calendar.over_each_season(present)) / self._share_of_year
        else:
            numbers = self._of_occasions(Fish(stock, self.fleet, self.coverage, "kept", of_catch=False).by_age())
        if power := self.settings.power:
            numbers = (numbers + TINY) ** self.at_cells(value_of(power))
        return self.at_cells(value_of(self.q)) * numbers

    @property
    def _share_of_year(self) -> np.ndarray:
        """That each observation covers."""
        return np.array([1.0, *self.axes.calendar.lengths])[self.coverage.seasons]
