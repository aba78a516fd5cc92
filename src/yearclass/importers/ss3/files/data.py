"""The data file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.dynamics.calendar import Calendar
from yearclass.importers.ss3.files.lists import (
    Records,
    no_records,
    read_end,
    read_list,
    read_rising,
    read_rows,
    require,
    require_whole,
)
from yearclass.importers.tokens import Tokens
from yearclass.inputs import limits

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM_YEAR = -999
_USUAL_CATCH_ERROR = 0.01
_ANY_YEAR = (-1_000_000, 1_000_000)
_WHEN = ("year", "month", "fleet")
_SERIES = (*_WHEN, "value", "error")
_MEAN_SIZE = (*_WHEN, "partition", "type", "value", "error")
_SAMPLE = (*_WHEN, "sex", "partition")
_LENGTHS = (*_SAMPLE, "size")
_AGES = (*_SAMPLE, "reader", "length_from", "length_to", "size")
_SIZE_AT_AGE = (*_SAMPLE, "reader", "ignored")


class Bycatch(NamedTuple):
    """What becomes of a bycatch fleet's F in the benchmarks."""

    is_in_yield: bool
    option: int  # it scales with the others, is a given value, or is the mean of some years
    value: float  # or the first year
    last_year: float


@dataclass
class Fleet:
    number: int
    name: str
    type: int
    samples_all_season: bool
    area: int
    counts_numbers: bool
    has_catch_multiplier: bool
    index_units: int = 0
    index_error: int = 0
    discard_units: int = 0
    discard_error: int = 0
    bycatch: Bycatch | None = None


@dataclass(frozen=True)
class SampleRules:
    """How one fleet's compositions are treated."""

    tail: float
    added: float
    sexes_combined: int  # in so many of the first bins
    top_bins: int  # pooled into the bin below them
    likelihood: int
    parameter: int  # which Dirichlet parameter, counted from 1
    least_size: float


@dataclass
class SizeMethod:
    """One way to sort generalised size frequencies."""

    counts_weight: bool
    scale: int  # kg, lb, cm or inches
    added: float
    bins: np.ndarray
    leaves_out_small: bool
    likelihood: int
    parameter: int
    samples: Records


@dataclass
class Data:
    name: str
    first_year: int
    last_year: int
    season_months: list[float]
    subseasons: int
    spawning_month: float
    sexes: int
    counts_females_only: bool  # in the SSB of a model with one sex
    oldest_age: int
    areas: int
    fleets: list[Fleet] = field(default_factory=list)
    catch: pd.DataFrame = field(default_factory=pd.DataFrame)
    index: pd.DataFrame = field(default_factory=pd.DataFrame)
    discards: pd.DataFrame = field(default_factory=lambda: no_records(_SERIES).fields)
    mean_size: pd.DataFrame = field(default_factory=lambda: no_records(_MEAN_SIZE).fields)
    mean_size_df: float = 0.0
    length_classes: np.ndarray = field(default_factory=lambda: np.zeros(0))  # the population's, by lower edge
    class_width: float = 0.0  # the one that a double normal takes as its least plateau
    length_bins: np.ndarray = field(default_factory=lambda: np.zeros(0))
    length_rules: dict[tuple[int, int], SampleRules] = field(default_factory=dict)  # by fleet and partition
    lengths: Records = field(default_factory=lambda: no_records(_LENGTHS))
    age_bins: np.ndarray = field(default_factory=lambda: np.zeros(0))
    ageing: list[np.ndarray] = field(default_factory=list)  # each has the mean and the SD at every age
    age_rules: dict[int, SampleRules] = field(default_factory=dict)
    length_range_method: int = 1
    ages: Records = field(default_factory=lambda: no_records(_AGES))
    size_at_age: Records = field(default_factory=lambda: no_records(_SIZE_AT_AGE))
    size_methods: list[SizeMethod] = field(default_factory=list)
    tag_groups: int = 0
    has_morph_samples: bool = False

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @property
    def calendar(self) -> Calendar:
        return Calendar(tuple(months / sum(self.season_months) for months in self.season_months))

    @property
    def seasons(self) -> range:
        return range(1, len(self.season_months) + 1)

    @property
    def spawning_time(self) -> float:
        return (self.spawning_month - 1) / 12

    @property
    def catching(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.type <= BYCATCH]

    @property
    def dirichlet_likelihoods(self) -> list[int]:
        """The likelihood that each of the compositions' parameters serves."""
        users = [*self.length_rules.values(), *self.age_rules.values(), *self.size_methods]
        first = {user.parameter: user.likelihood for user in reversed(users) if user.parameter}  # type: ignore[attr-defined]
        return [first[number] for number in sorted(first)]

    def catch_of(self, fleet: Fleet) -> pd.DataFrame:
        """By year and season, the equilibrium included. Rows that repeat are added, and the last gives the error.

        A row of season 0 is divided equally between the seasons, and gives no error.
        """
        rows = self.catch[self.catch["fleet"] == fleet.number]
        rows = rows[rows["year"].isin([EQUILIBRIUM_YEAR, *self.years])]
        count, is_of_year = len(self.seasons), rows["season"] == 0
        divided = rows[is_of_year].assign(catch=rows["catch"][is_of_year] / count, error=np.nan)
        rows = pd.concat([rows[~is_of_year], *(divided.assign(season=season) for season in self.seasons)])
        rows = rows.assign(season=rows["season"].clip(upper=count))
        added = rows.groupby(["year", "season"], as_index=False).agg(catch=("catch", "sum"), error=("error", "last"))
        return added.fillna({"error": _USUAL_CATCH_ERROR})


def read_data(tokens: Tokens) -> Data:
    data = _read_dimensions(tokens)
    _read_catch(tokens, data)
    _read_indices(tokens, data)
    _read_discards(tokens, data)
    _read_mean_size(tokens, data)
    _read_lengths(tokens, data)
    _read_ages(tokens, data)
    _read_size_at_age(tokens, data)
    if tokens.whole("the number of environmental variables", 0):
        read_list(tokens, "the environmental data", ("year", "variable", "value"))
    _read_size_frequencies(tokens, data)
    _read_tags(tokens, data)
    _read_morphs(tokens, data)
    tokens.whole("the switch for selectivity priors")
    read_end(tokens)
    return data


def _read_dimensions(tokens: Tokens) -> Data:
    first_year = tokens.whole("the first year", -100_000, 100_000)
    last_year = tokens.whole("the last year", first_year + 1, first_year + limits.MAX_YEARS - 1)
    season_months = tokens.numbers("the months in each season", tokens.whole("the number of seasons", 1, 366))
    subseasons = tokens.whole("the number of sub-seasons", 2, 366)
    spawning_month = tokens.number("the month of spawning")
    if min(season_months) <= 0:
        raise tokens.fault(f"a season has {min(season_months):g} months. Give each a length above zero.")
    if not 1 <= spawning_month < 13:
        raise tokens.fault(f"the month of spawning is {spawning_month:g}. Give one from 1 to below 13.")
    sexes = tokens.whole("the number of sexes", -1, 2)
    if sexes == 0:
        raise tokens.fault("the number of sexes is 0. Give 1, 2 or -1, or look above for a missing or extra number.")
    oldest_age = tokens.whole("the oldest age", 2, limits.MAX_AGES - 1)
    areas = tokens.whole("the number of areas", 1, limits.MAX_AREAS)
    data = Data(
        tokens.name,
        first_year,
        last_year,
        season_months,
        subseasons,
        spawning_month,
        abs(sexes),
        sexes < 0,
        oldest_age,
        areas,
    )
    for number in range(1, tokens.whole("the number of fleets", 1, limits.MAX_FLEETS) + 1):
        data.fleets.append(_read_fleet(tokens, number, areas))
    for _ in range(sum(fleet.type == BYCATCH for fleet in data.fleets)):
        _read_bycatch(tokens, data)
    return data


def _read_bycatch(tokens: Tokens, data: Data) -> None:
    what = "the settings of a bycatch fleet"
    fleet = data.fleets[tokens.whole(f"the fleet in {what}", 1, len(data.fleets)) - 1]
    if fleet.type != BYCATCH or fleet.bycatch:
        raise tokens.fault(f"fleet {fleet.number} takes no bycatch, or is listed twice. List each bycatch fleet once.")
    is_in_yield = tokens.whole(f"the switch for yield in {what}", 1, 2) == 1
    option = tokens.whole(f"the option for F in {what}", 1, 3)
    value, last_year, _ = tokens.numbers(what, 3)
    fleet.bycatch = Bycatch(is_in_yield, option, value, last_year)


def _read_fleet(tokens: Tokens, number: int, areas: int) -> Fleet:
    of_fleet = f"of fleet {number}"
    fleet_type = tokens.whole(f"the type {of_fleet}", FISHERY, PREDATOR)
    samples_all_season = tokens.number(f"the timing {of_fleet}") < 0
    area = tokens.whole(f"the area {of_fleet}", 1, areas)
    units = tokens.whole(f"the catch units {of_fleet}", *((1, 2) if fleet_type == FISHERY else ()))
    has_multiplier = tokens.whole(f"the switch for a catch multiplier {of_fleet}", 0, 1) == 1
    name = tokens.word(f"the name {of_fleet}")
    return Fleet(number, name, fleet_type, samples_all_season, area, units == 2, has_multiplier)


def _read_catch(tokens: Tokens, data: Data) -> None:
    data.catch = read_list(tokens, "the catch", ("year", "season", "fleet", "catch", "error")).fields
    require_whole(tokens, "the catch", data.catch, year=_ANY_YEAR, season=(0, 999), fleet=(1, len(data.fleets)))
    require(tokens, data.catch, data.catch["catch"] >= 0, "a catch cannot be negative", "catch")


def _read_indices(tokens: Tokens, data: Data) -> None:
    for fleet in data.fleets:
        of_fleet = f"of the index of fleet {fleet.number}"
        tokens.whole(f"the fleet number {of_fleet}")
        fleet.index_units = tokens.whole(f"the units {of_fleet}", 0, 36)
        fleet.index_error = tokens.whole(f"the error type {of_fleet}", -2)
        tokens.whole(f"the switch for standard errors {of_fleet}")
    data.index = _read_observations(tokens, data, "the index data", _SERIES).fields


def _read_discards(tokens: Tokens, data: Data) -> None:
    count = tokens.whole("the number of fleets with discard data", 0, len(data.fleets))
    for _ in range(count):
        fleet = data.fleets[tokens.whole("the number of a fleet with discards", 1, len(data.fleets)) - 1]
        fleet.discard_units = tokens.whole("the units of discards", 1, 3)
        fleet.discard_error = tokens.whole("the error type of discards", -3)
    if count:
        data.discards = _read_observations(tokens, data, "the discard data", _SERIES).fields


def _read_mean_size(tokens: Tokens, data: Data) -> None:
    if tokens.whole("the switch for mean body size", 0, 1):
        data.mean_size_df = tokens.number("the degrees of freedom of mean body size")
        data.mean_size = _read_observations(tokens, data, "the mean body sizes", _MEAN_SIZE).fields
        require_whole(tokens, "the mean body sizes", data.mean_size, partition=(0, 2), type=(1, 2))


def _read_lengths(tokens: Tokens, data: Data) -> None:
    method = tokens.whole("the method for the population's length bins", 1, 3)
    if method == 2:
        data.class_width, least, most = tokens.numbers("the width and range of the population's length bins", 3)
        if not (data.class_width > 0 and 1 <= (most - least) / data.class_width < limits.MAX_BINS):
            raise tokens.fault(f"the population's length bins must number 2 to {limits.MAX_BINS:,}. Check their width.")
        widths = np.full(int((most - least) / data.class_width + 1) - 1, data.class_width)
        data.length_classes = np.cumsum([least, *widths])  # with the rounding that Stock Synthesis has
    elif method == 3:
        data.length_classes = _read_bins(tokens, "the population's length bins")
    has_lengths = tokens.whole("the switch for length data", 1 if method == 1 else 0, 2)
    if has_lengths:
        data.length_rules = _read_listed_rules(tokens, data) if has_lengths == 2 else _read_length_rules(tokens, data)
        data.length_bins = _read_bins(tokens, "the length bins of the data")
        bins = data.sexes * len(data.length_bins)
        data.lengths = _read_samples(tokens, data, "the length samples", _LENGTHS, bins)
    if method == 1:
        data.length_classes = data.length_bins.copy()
    if data.length_classes[0] == 0:
        data.length_classes[0] = 0.001
    if method != 2:
        data.class_width = float(np.diff(data.length_classes)[len(data.length_classes) // 2 - 1])


def _read_bins(tokens: Tokens, what: str) -> np.ndarray:
    return read_rising(tokens, what, tokens.whole(f"the number of {what.removeprefix('the ')}", 2, limits.MAX_BINS))


def _read_rules(tokens: Tokens, what: str) -> SampleRules:
    return SampleRules(
        tail=tokens.number(f"the tail compression of {what}"),
        added=tokens.number(f"the constant added to {what}"),
        sexes_combined=max(tokens.whole(f"the bins that combine the sexes in {what}"), 0),
        top_bins=max(tokens.whole(f"the top bins that are compressed in {what}"), 0),
        likelihood=tokens.whole(f"the error type of {what}", 0, 3),
        parameter=tokens.whole(f"the Dirichlet parameter of {what}", 0, 10 * limits.MAX_FLEETS),
        least_size=max(tokens.number(f"the least sample size of {what}"), 0.001),
    )


def _read_length_rules(tokens: Tokens, data: Data) -> dict[tuple[int, int], SampleRules]:
    by_fleet = {fleet.number: _read_rules(tokens, f"the lengths of fleet {fleet.number}") for fleet in data.fleets}
    return {(fleet, partition): rules for fleet, rules in by_fleet.items() for partition in range(3)}


def _read_listed_rules(tokens: Tokens, data: Data) -> dict[tuple[int, int], SampleRules]:
    """A negative fleet stands for that fleet and all after it, in every partition."""
    what, count = "the list of rules for lengths", len(data.fleets)
    unstated = SampleRules(0.0, 0.0, 0, 0, 0, 0, 0.001)
    found = {(fleet, partition): unstated for fleet in range(1, count + 1) for partition in range(3)}
    while (fleet := tokens.whole(f"the fleet in {what}", -9999, count)) != -9999:
        partition = tokens.whole(f"the partition in {what}", 0, 2)
        rules = _read_rules(tokens, what)
        found |= {key: rules for key in found if key == (fleet, partition) or 0 < -fleet <= key[0]}
    tokens.array(what, 8)
    return found


def _read_ages(tokens: Tokens, data: Data) -> None:
    count = tokens.whole("the number of age bins", 0, limits.MAX_AGES)
    if not count:
        return
    data.age_bins = read_rising(tokens, "the age bins", count)
    for number in range(1, tokens.whole("the number of ageing errors", 0, 1000) + 1):
        data.ageing.append(tokens.array(f"ageing error {number}", 2, data.oldest_age + 1))
    data.age_rules = {fleet.number: _read_rules(tokens, f"the ages of fleet {fleet.number}") for fleet in data.fleets}
    data.length_range_method = tokens.whole("the method for ranges of length in age samples", 1, 3)
    data.ages = _read_samples(tokens, data, "the age samples", _AGES, data.sexes * count)
    require_whole(tokens, "the age samples", data.ages.fields, reader=(1, len(data.ageing)))


def _read_size_at_age(tokens: Tokens, data: Data) -> None:
    if tokens.whole("the switch for mean size at age", 0, 1):
        what, readers = "the mean sizes at age", len(data.ageing)
        data.size_at_age = _read_observations(tokens, data, what, _SIZE_AT_AGE, 2 * data.sexes * len(data.age_bins))
        rows = data.size_at_age.fields
        require_whole(tokens, what, rows, sex=(0, 3), partition=(0, 2), reader=(-readers, readers))
        require(tokens, rows, rows["reader"] != 0, f"in {what}, the ageing error cannot be 0")


def _read_size_frequencies(tokens: Tokens, data: Data) -> None:
    what = "size frequency methods"
    stated = count = tokens.whole(f"the number of {what}", -1, 1000)
    if stated < 0:
        count = tokens.whole(f"the number of {what}", 0, 1000)
    bin_counts = tokens.wholes(f"the numbers of bins of the {what}", count, 2, limits.MAX_BINS)
    units = tokens.wholes(f"the units of the {what}", count, 1, 2)
    scales = tokens.wholes(f"the scales of the {what}", count, 1, 4)
    added = tokens.numbers(f"the constants of the {what}", count)
    sample_counts = tokens.wholes(f"the numbers of samples of the {what}", count, 0)
    likelihoods = parameters = [0] * count
    if stated < 0:
        likelihoods = tokens.wholes(f"the error types of the {what}", count, 0, 3)
        parameters = tokens.wholes(f"the Dirichlet parameters of the {what}", count, 0, 10 * limits.MAX_FLEETS)
    bins = [read_rising(tokens, f"the bins of size frequency method {at + 1}", n) for at, n in enumerate(bin_counts)]
    for at in range(count):
        what = f"the samples of size frequency method {at + 1}"
        samples = read_rows(tokens, what, sample_counts[at], ("method", *_LENGTHS), data.sexes * bin_counts[at])
        samples = _checked_samples(tokens, what, _in_years(tokens, data, what, samples))
        data.size_methods.append(
            SizeMethod(
                counts_weight=units[at] == 1,
                scale=scales[at],
                added=added[at],
                bins=np.abs(bins[at]),
                leaves_out_small=bool(bins[at][0] >= 0),
                likelihood=likelihoods[at],
                parameter=parameters[at],
                samples=samples,
            )
        )


def _read_tags(tokens: Tokens, data: Data) -> None:
    if option := tokens.whole("the switch for tags", 0, 2):
        data.tag_groups = tokens.whole("the number of tag groups", 0)
        recaptures = tokens.whole("the number of recaptures", 0)
        tokens.wholes("the settings of the tag data", 1 + option)
        tokens.array("the tag releases", data.tag_groups, 8)
        tokens.array("the recaptures", recaptures, 5)


def _read_morphs(tokens: Tokens, data: Data) -> None:
    data.has_morph_samples = tokens.whole("the switch for morph compositions", 0, 1) == 1
    if data.has_morph_samples:
        samples, morphs = tokens.wholes("the numbers of morph samples and morphs", 2, 0)
        tokens.number("the constant added to morph compositions")
        tokens.array("the morph compositions", samples, 5 + morphs)


def _read_observations(tokens: Tokens, data: Data, what: str, fields: tuple[str, ...], bins: int = 0) -> Records:
    return _in_years(tokens, data, what, read_list(tokens, what, fields, bins))


def _in_years(tokens: Tokens, data: Data, what: str, records: Records) -> Records:
    """Without the rows before the first year. A negative fleet marks a row that is not fitted."""
    require_whole(tokens, what, records.fields, year=_ANY_YEAR)
    records = records.where(records.fields["year"] >= data.first_year)
    rows, count = records.fields, len(data.fleets)
    require_whole(tokens, what, rows, fleet=(-count, count))
    require(tokens, rows, rows["fleet"] != 0, f"in {what}, the fleet cannot be 0")
    require(tokens, rows, rows["month"].abs() % 1000 < 13, f"in {what}, the month must be below 13", "month")
    rows["is_fitted"] = rows["fleet"] > 0
    rows["fleet"] = rows["fleet"].abs()
    return records


def _read_samples(tokens: Tokens, data: Data, what: str, fields: tuple[str, ...], bins: int) -> Records:
    return _checked_samples(tokens, what, _read_observations(tokens, data, what, fields, bins))


def _checked_samples(tokens: Tokens, what: str, samples: Records) -> Records:
    rows = samples.fields
    require_whole(tokens, what, rows, sex=(0, 3), partition=(0, 2))
    require(tokens, rows, rows["size"] > 0, f"in {what}, the sample size must be above zero", "size")
    require(tokens, rows, (samples.values >= 0).all(axis=1), f"in {what}, no count may be negative")
    return samples
