"""The one interface to data. The fit, simulation, the closed loop, the checks and the report use nothing else."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.parameters import Parameter
from yearclass.components.section import identifier
from yearclass.dynamics.axes import Axes
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.inputs import Kind, TableKey
from yearclass.inputs.body import listed
from yearclass.observations.concentrated import Groups, Rng
from yearclass.observations.coverage import Coverage
from yearclass.observations.fish import Fish
from yearclass.observations.pools import Parts, read_periods
from yearclass.observations.rows import EVERYWHERE, SAMPLE_KEYS, Reader
from yearclass.observations.seasons import at_timing, is_timed
from yearclass.observations.settings import Observed

ValueOf = Callable[[Parameter], Array]
Data = dict[str, Array]


class Fitted(NamedTuple):
    """Arrays end in (observation,), or (observation, cell) for a composition's `expected`."""

    expected: Array
    dispersion: Array  # an SD, sigma or theta; None if the likelihood has none
    terms: Array  # minus the log-likelihood, without constant, weight or mask
    concentrated: dict[str, Array]  # by parameter name, one value a group
    correlation: Array = None  # of each error with that of the observation which it follows

    def at_points(self, chosen: np.ndarray) -> "Fitted":
        """Some rows of what `DataSource.for_each_point` gives."""
        return ar.each(lambda values: values[chosen], self)

    def of_observation(self, position: int) -> "Fitted":
        """Likewise, one column."""
        return ar.each(lambda values: values[:, [position]], self)


class Overview(NamedTuple):
    """For a user to see that a table was read as they meant it."""

    total: float
    unit: str
    detail: str


class DataSource:
    """One fleet's data of one kind.

    A kind names itself and its table, and writes `predict`, `score`, `constant` and `draw`. The other methods suit one
    number an observation, with an SD as its dispersion.
    """

    kind: ClassVar[str]  # its key under a fleet in the model file, and its part of the objective
    Settings: ClassVar[type[Observed]] = Observed  # what may stand under that key
    layout: ClassVar[Kind] = "index"  # how its table is read
    column: ClassVar[str] = "value"  # which holds the observations
    by_length: ClassVar[bool] = False  # whether it needs the key from ages to lengths
    is_additive: ClassVar[bool] = False  # whether the sum of its observations means something
    sets_f: ClassVar[bool] = False  # whether it is there to fix the fishing, more than to tell of the stock
    is_one_a_fleet: ClassVar[bool] = False
    common_data: ClassVar[tuple[str, ...]] = ()  # the keys of `data` that do not have one entry an observation

    pool_means: ClassVar[tuple[str, ...]] = ()  # the means that it can take over a pool of periods
    is_density = True  # whether `draw` draws from the likelihood itself
    is_series_in_time = True  # and not many observations a year, each of another length or age
    measures_fishing = False  # whether it tells how hard its fleet fished
    goes_on = True  # whether it can be made again in the years to come
    tells_sexes_apart = False  # in the catch
    matches_any_level = False  # whether a concentrated scale makes the level of the data uninformative

    def __init__(self, reader: Reader, fleet: str, settings: Observed, axes: Axes, name: str | None = None) -> None:
        """`name` is its key under the fleet, where that is more than its kind."""
        self.fleet, self.axes, self.own_name = fleet, axes, name or self.kind
        self.settings: Any = settings
        self.name = f"{identifier(fleet)}.{self.own_name}"
        self.key = TableKey(settings.file, settings.sheet, self.layout)
        self.where = reader.where("fleets", fleet, self.own_name)
        self.table, rows = reader.rows(fleet, settings, self.layout, axes)
        self.unit = self.table.units.get(self.column, "")
        self.groups: dict[str, Groups] = {}  # by concentrated parameter
        self._periods = self._read_periods(reader, rows)
        self.read(reader, self._placed(reader, self.table.name, rows))
        self._find_parts()

    # Reading

    @classmethod
    def unmet_need(cls, *, sexes: int, has_length_classes: bool) -> str | None:
        """Why a model like this cannot have such data."""
        return None

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        """Take in the fleet's rows of the table. Any number that `predict` or `score` reads must go into `data`."""
        self.take_rows(rows, rows[self.column].to_numpy(float))

    def take_rows(self, rows: pd.DataFrame, observed: np.ndarray) -> None:
        """With one row an observation."""
        self.coverage = Coverage(rows, self.axes)
        known = [*SAMPLE_KEYS, "fleet", "row", self.column]
        self.other_columns = rows.drop(columns=known, errors="ignore").reset_index(drop=True)
        # These can change without a new compilation.
        self.data: dict[str, np.ndarray] = {
            "weight": self.settings.weight * self.is_in_likelihood,
            "observed": observed,
        }

    def follows_timing(self, is_survey: bool) -> bool:
        """Whether its observations are made at the fleet's time of year, where the fleet has one."""
        return is_survey

    def _placed(self, reader: Reader, table: str, rows: pd.DataFrame) -> pd.DataFrame:
        """With the season of the fleet's timing, where that applies."""
        if "sample_timing" in rows and 0 < rows["sample_timing"].count() < len(rows):
            stray = rows["row"][rows["sample_timing"].isna()].tolist()
            raise InputError(
                f'{table}, {listed(stray)}: other rows of fleet "{self.fleet}" have a month or a sample_timing. '
                "Fill it in, or put these in a table of their own."
            )
        placement = reader.fleets[self.fleet]
        timing = placement.timing if self.follows_timing(placement.fishery is None) else None
        return at_timing(table, rows, self.fleet, timing, self.axes.calendar)

    def _read_periods(self, reader: Reader, rows: pd.DataFrame) -> pd.DataFrame | None:
        pools = self.settings.pools
        if pools and pools.mean not in self.pool_means:
            means = " or ".join(f'"{mean}"' for mean in self.pool_means)
            fix = f"Its mean may be {means}." if means else "This kind of data has none. Remove the key."
            raise InputError(f"{self.where}.pools: it cannot pool periods in this way. {fix}")
        periods = read_periods(reader, self.fleet, pools, self.table, rows, self.axes)
        if periods is None:
            return None
        if is_timed(periods) != is_timed(rows):
            raise InputError(f"{self.where}.pools: give a month or a sample_timing in both tables, or in neither.")
        return self._placed(reader, pools.file, periods)

    def _find_parts(self) -> None:
        """A pooled observation is predicted as several, one for each period, by a source that holds those."""
        self.parts: Parts | None = None
        if self._periods is not None:
            self.parts = Parts.of(self.rows.join(self.other_columns), self._periods)
            self._of_parts = self._subset(self.parts.observation)
            self._of_parts.coverage = Coverage(self.parts.rows, self.axes)

    def check_parameter(self, parameter: Parameter | None, where: str, *, pooled: bool = False) -> None:
        """Note the groups of a concentrated parameter. Unless `pooled` first, it needs one area an observation."""
        if parameter is None:
            return
        if "area" in parameter.axes and not pooled and (self.rows["area"] == EVERYWHERE).any():
            raise InputError(
                f"{where}: it is by area, but the data cover all areas at once. Remove by, or add an area column."
            )
        if parameter.concentrated:
            self.groups[parameter.name] = Groups.of(parameter, self.coverage, where)

    @property
    def rows(self) -> pd.DataFrame:
        """The year, last_year, area and sex of each observation."""
        return self.coverage.rows

    @property
    def last_years(self) -> np.ndarray:
        """That each observation tells of."""
        return self.parts.last_years if self.parts else self.rows["last_year"].to_numpy()

    def seasons_and_areas(self) -> np.ndarray:
        """By season and area, whether any observation covers it."""
        coverage = self._coverage_of_parts
        is_covered = np.zeros((len(self.axes.season), len(self.axes.area)), dtype=bool)
        is_covered[coverage.occasions.season[coverage.members.occasion], coverage.members.area] = True
        return is_covered

    @property
    def _coverage_of_parts(self) -> Coverage:
        return self._of_parts.coverage if self.parts else self.coverage

    @property
    def is_in_likelihood(self) -> np.ndarray:
        """One or zero for each observation, as its table has it."""
        return self.coverage.is_fitted.astype(float)

    @property
    def needs_sizes(self) -> bool:
        """Whether it reads more of its gear than what that does at each age."""
        return self.by_length or self.coverage.timing is not None

    @property
    def observed(self) -> np.ndarray:
        return self.data["observed"]

    @property
    def parameters(self) -> list[Parameter]:
        return [setting for _, setting in self.settings if isinstance(setting, Parameter)]

    @property
    def dispersion_parameters(self) -> list[Parameter]:
        """Those that data with no noise would drive to a limit."""
        return []

    @property
    def estimates_dispersion(self) -> bool:
        return any(parameter.prior or parameter.concentrated for parameter in self.dispersion_parameters)

    def structure(self) -> list[Any]:
        """All that a compiled function depends on, beside the settings and the shapes of `data`."""
        coverage = self._coverage_of_parts
        found = [*coverage.occasions, *coverage.members, coverage.seasons, *(self.parts[1:] if self.parts else ())]
        return [self.name, self.rows.to_numpy().tolist(), coverage.timing is None, *(one.tolist() for one in found)]

    # Predicting and scoring, on NumPy or PyTensor arrays

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        """What each observation is expected to be, but for any concentrated scale."""
        raise NotImplementedError

    def fish(self, stock: Stock) -> Fish:
        """Those that it samples, for a kind whose settings say which part `of` the catch."""
        ignores_f = self.settings.pools and self.settings.pools.mean == "by_abundance"
        return Fish(stock, self.fleet, self.coverage, self.settings.of, of_catch=not ignores_f)

    def predict_pooled(self, parts: Parts, of_parts: Self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        """The mean over each observation's parts. `data` are those of the parts."""
        raise NotImplementedError

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        raise NotImplementedError

    def evaluate(self, stock: Stock, value_of: ValueOf, data: Data, rng: Rng = None) -> Fitted:
        if self.parts is None:
            return self.score(self.predict(stock, value_of, data), value_of, data, rng)
        by_part = dict(data)
        for key in data.keys() - set(self.common_data):
            by_part[key] = ar.take(data[key], self.parts.observation, -self.data[key].ndim)
        predicted = self.predict_pooled(self.parts, self._of_parts, stock, value_of, by_part)
        return self.score(predicted, value_of, data, rng)

    def for_each_point(self, fitted: Fitted, count: int) -> Fitted:
        """With a leading axis of so many points on every array, and one value an observation or cell."""
        shape = (count, *self.observed.shape)
        others = ar.each(
            lambda values: np.broadcast_to(values, shape[:2]), fitted._replace(expected=None, concentrated={})
        )
        return others._replace(expected=np.broadcast_to(fitted.expected, shape))

    def constant(self, fitted: Fitted) -> np.ndarray:
        """What `terms` lacks of minus the log density."""
        raise NotImplementedError

    @property
    def likelihood_scale(self) -> str:
        """Log-likelihoods compare only on one scale: probabilities of "counts", or a "density" of the numbers."""
        return "density"

    def too_few(self, kept: np.ndarray) -> np.ndarray:
        """Of the `kept` observations, those whose concentrated sigma would go to zero, or nearly."""
        return np.zeros_like(kept)

    def conditional_cvs(self, fitted: Fitted) -> dict[str, np.ndarray]:
        """The relative SE that each concentrated value would have if all the other parameters were known."""
        return {}

    # Drawing

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        """New values in the place of `observed`."""
        raise NotImplementedError

    def with_weight_in_errors(self, fitted: Fitted) -> tuple[Self, Fitted]:
        """The same data at a weight of one: a weight of w becomes errors with 1 / w times the variance.

        Errors whose size is estimated already match the scatter of the data, whatever the weight, and so stay.
        """
        weight = np.where(self.data["weight"] > 0, self.data["weight"], 1.0)  # what is not fitted has its own errors
        if self.estimates_dispersion or (weight == 1).all():
            return self, fitted
        new = copy.copy(self)
        new.data = self.data | {"weight": np.ones_like(weight)}
        return new, new.widen(fitted, weight)

    def widen(self, fitted: Fitted, weight: np.ndarray) -> Fitted:
        """For that new source, which may change its own `data` too."""
        return fitted._replace(dispersion=fitted.dispersion / np.sqrt(weight))

    def as_rows(self, values: np.ndarray, drawn_from: Fitted | None = None) -> pd.DataFrame:
        """The fleet's rows of a tidy table that holds these values."""
        return self.rows.join(self.other_columns).assign(**{self.column: values}, fleet=self.fleet)

    # Summarising

    @property
    def label(self) -> str:
        return f"{self.fleet} {self.kind_in_words}"

    @property
    def observation_labels(self) -> list[str]:
        """Each is unique."""
        labels = pd.Series(self.coverage.labels) + self._details_in_words
        repeat = labels.groupby(labels).cumcount() + 1
        return labels.where(repeat == 1, labels + " #" + repeat.astype(str)).tolist()

    @property
    def _details_in_words(self) -> list[str]:
        return [""] * len(self.rows)

    @property
    def kind_in_words(self) -> str:
        """With any ending that tells it from the fleet's others."""
        return self.own_name.replace("_", " ")

    @property
    def summary_name(self) -> str:
        """What `summarise` gives. It is in `unit`."""
        return self.kind_in_words

    @property
    def cell_values(self) -> np.ndarray:
        """The age or length of each cell of an observation; none where an observation is one number."""
        return np.zeros(0)

    def series(self) -> dict[str, np.ndarray]:
        return self.coverage.series(self.label)

    def describe(self) -> Overview:
        observed = self.observed
        return Overview(float(observed.sum()), self.unit, f"{observed.min():,.5g} to {observed.max():,.5g}")

    def residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        """In SDs, with the shape of `observed`."""
        return (observed - fitted.expected) / fitted.dispersion

    def summarise(self, values: np.ndarray) -> np.ndarray:
        """One number an observation, from values with the shape of `observed`."""
        return values

    def summary_residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        """Of those numbers, in the SDs that the likelihood gives them."""
        return self.residuals(observed, fitted)

    def log_residuals(self, fitted: Fitted) -> np.ndarray | None:
        """Of those numbers, for the runs test. None leaves the source out of it."""
        observed = self.summarise(self.observed)
        if not (self.is_series_in_time and (observed > 0).all()):
            return None
        return np.log(observed / self.summarise(fitted.expected))

    def only(self, positions: np.ndarray) -> Self:
        """The source of these observations alone."""
        new = self._subset(positions)
        new._find_parts()
        return new

    def _subset(self, positions: np.ndarray) -> Self:
        new = copy.copy(self)
        new.other_columns = self.other_columns.iloc[positions].reset_index(drop=True)
        new.coverage = Coverage(self.rows.iloc[positions].reset_index(drop=True).join(new.other_columns), self.axes)
        new.data = {key: x if key in self.common_data else x[positions] for key, x in self.data.items()}
        new.groups = {name: own._replace(of_each=own.of_each[positions]) for name, own in self.groups.items()}
        return new

    def without_unfitted(self, fitted: Fitted) -> tuple[Self, Fitted]:
        """Of what `for_each_point` gives, the observations that are in the likelihood."""
        if self.coverage.is_fitted.all():
            return self, fitted
        kept = np.flatnonzero(self.coverage.is_fitted)
        return self.only(kept), ar.each(lambda values: values[:, kept], fitted)

    # Extending to new years

    def continuing(self) -> np.ndarray:
        """The positions of the observations that are made again in each year to come."""
        return self.coverage.continuing() if self.goes_on else np.zeros(0, dtype=int)

    def extended(self, positions: np.ndarray, years: Sequence[int]) -> Self:
        """The source of these new years alone, in each of which the observations at `positions` are made again."""
        new = self._subset(np.tile(positions, len(years)))
        if self.parts:  # a new observation stands for its own period alone
            new.other_columns, new.parts, new._periods = new.other_columns.assign(pool=""), None, None
        year_of_each = np.repeat(years, len(positions))
        new.axes = replace(self.axes, year=tuple(years))
        rows = new.rows.assign(year=year_of_each, last_year=year_of_each)
        new.coverage = Coverage(rows.join(new.other_columns), new.axes)
        return new

    def blank_rows(self) -> pd.DataFrame:
        """Every row that a table could need for these observations. Their values are there to be replaced."""
        return self.as_rows(self.observed)

    def as_tabled(self, values: np.ndarray) -> np.ndarray:
        """From values with the shape of `observed`, behind any leading axes, to one for each of the `blank_rows`."""
        return values

    def forecast(self, stock: Stock, value_of: ValueOf, concentrated: Data) -> Fitted:
        """For an `extended` source of one year: what to draw its data from. The terms mean nothing."""
        return self.evaluate(stock, value_of, self.data)

    def carried(self, parameter: Parameter | None, concentrated: Data) -> Array:
        """For each observation, the value that a parameter was concentrated at in the fit. One for any other."""
        if parameter is None or parameter.name not in self.groups:
            return 1.0
        return self.groups[parameter.name].each(concentrated[parameter.name])
