"""The control file's first part: the structure of the stock, its mortality, growth and maturity."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from yearclass.importers.ss3.files.data import PREDATOR, Data
from yearclass.importers.ss3.files.lines import Line, LineReader
from yearclass.importers.ss3.files.lists import read_rising
from yearclass.importers.tokens import Tokens

_BY_MAIN_EFFECTS, _BY_SETTLEMENT = 2, 3  # how recruits are distributed
_FECUNDITY_LABELS = {
    1: ("Eggs/kg_inter", "Eggs/kg_slope_wt"),
    2: ("Eggs_scalar", "Eggs_exp_len"),
    3: ("Eggs_scalar", "Eggs_exp_wt"),
    4: ("Eggs_intercept", "Eggs_slope_len"),
    5: ("Eggs_intercept", "Eggs_slope_Wt"),
}


@dataclass
class OfSex:
    """The lines of one sex. Those of maturity and fecundity are the females' alone."""

    M: list[Line]
    growth: list[Line]
    spread: list[Line]
    weight: list[Line]
    maturity: list[Line]
    fecundity: list[Line]


class Settlement(NamedTuple):
    month: float
    area: int
    age: int


@dataclass
class Movement:
    season: int
    origin: int
    destination: int
    ages: list[float]  # the last of the young, and the first of the old
    lines: list[Line] = field(default_factory=list)


@dataclass
class Structure:
    has_empirical_weights: bool
    growth_patterns: int
    platoons: int
    estimates_platoon_ratio: bool
    distribution_method: int
    settlements: list[Settlement]
    movements: list[Movement]
    first_moving_age: float

    @property
    def settlement_timings(self) -> list[tuple[float, int]]:
        """The distinct months and ages."""
        return list(dict.fromkeys((one.month, one.age) for one in self.settlements)) or [(1.0, 0)]


@dataclass
class Biology:
    m_option: int = 0
    m_ages: list[float] = field(default_factory=list)  # of the breakpoints, or of reference
    m_at_age: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by sex
    growth_option: int = 1
    young_age: float = 0.0
    old_age: float = 999.0
    plus_group_decay: float = 0.0
    added_sd: float = 0.0
    spread_option: int = 0
    maturity_option: int = 1
    maturity_table: np.ndarray = field(default_factory=lambda: np.zeros(0))
    first_mature_age: int = 0
    fecundity_option: int = 1
    is_hermaphrodite: bool = False
    offset_option: int = 1
    has_seasonal_effects: bool = False
    sexes: list[OfSex] = field(default_factory=list)  # of the first growth pattern
    distribution: list[Line] = field(default_factory=list)  # of recruits
    recruits_by_area: dict[int, Line] = field(default_factory=dict)  # of the areas that have any
    cohort_growth: list[Line] = field(default_factory=list)
    ageing: list[Line] = field(default_factory=list)
    catch_multipliers: dict[int, Line] = field(default_factory=dict)  # by fleet
    female_share: list[Line] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)  # all, in the order of the .par file


def read_structure(tokens: Tokens, data: Data) -> Structure:
    has_empirical_weights = tokens.whole("the switch for empirical weight at age", 0, 1) == 1
    patterns = tokens.whole("the number of growth patterns", 1, 100)
    platoons = tokens.whole("the number of platoons", 1, 5)
    estimates_ratio = platoons > 1 and tokens.numbers("the spread and shares of the platoons", 1 + platoons)[0] < 0
    method = tokens.whole("the method for distributing recruits", 2, 4)
    tokens.whole("the switch for recruitment by area")
    count = tokens.whole("the number of settlements", 0, 1000)
    tokens.whole("the unused switch for settlement")
    settlements = [_read_settlement(tokens, data) for _ in range(count)]
    count = tokens.whole("the number of movements", 0, 10_000) if data.areas > 1 else 0
    first_age = tokens.number("the first age that moves") if count else 0.0
    movements = [_read_movement(tokens, data) for _ in range(count)]
    return Structure(
        has_empirical_weights, patterns, platoons, estimates_ratio, method, settlements, movements, first_age
    )


def _read_settlement(tokens: Tokens, data: Data) -> Settlement:
    tokens.whole("the growth pattern of a settlement")
    month = tokens.number("the month of a settlement")
    return Settlement(month, tokens.whole("the area of a settlement", 1, data.areas), tokens.whole("its age", 0))


def _read_movement(tokens: Tokens, data: Data) -> Movement:
    season = tokens.whole("the season of a movement", 1, len(data.seasons))
    tokens.whole("the growth pattern of a movement")
    origin, destination = tokens.wholes("the areas of a movement", 2, 1, data.areas)
    return Movement(season, origin, destination, tokens.numbers("the ages of a movement", 2))


def read_biology(reader: LineReader, data: Data, structure: Structure, generation: int) -> Biology:
    tokens, biology = reader.tokens, Biology()
    m_labels = _read_mortality(tokens, biology, data, structure)
    growth_labels = _read_growth(tokens, biology, data, structure)
    _read_maturity(tokens, biology, data, structure)

    def read(*labels: str) -> list[Line]:
        lines = [reader.long(label) for label in labels]
        biology.lines += lines
        return lines

    kind = ("CV", "CV", "SD", "SD", "lnSD")[biology.spread_option]
    for sex in ("Fem", "Mal")[: data.sexes]:
        of_females = [("Mat50%", "Mat_slope"), _FECUNDITY_LABELS[biology.fecundity_option]]
        groups = [m_labels, growth_labels, (f"{kind}_young", f"{kind}_old"), ("Wtlen_1", "Wtlen_2")]
        groups += of_females if sex == "Fem" else [(), ()]
        for pattern in range(1, structure.growth_patterns + 1):
            own = OfSex(*(read(*(f"{label}_{sex}_GP_{pattern}" for label in group)) for group in groups))
            if pattern == 1:
                biology.sexes.append(own)
    if biology.is_hermaphrodite:
        read("Herm_Infl_age", "Herm_stdev", "Herm_asymptote")
    biology.distribution = read(*_distribution_labels(data, structure))
    biology.recruits_by_area = _by_area(biology.distribution, structure)
    biology.cohort_growth = read("CohortGrowDev")
    for one in structure.movements:
        route = f"seas_{one.season}_GP_1_from_{one.origin}_to_{one.destination}"
        one.lines = read(f"MoveParm_A_{route}", f"MoveParm_B_{route}")
    read(*["Platoon_SD_Ratio"] * structure.estimates_platoon_ratio)
    if any(definition[1, 0] < 0 for definition in data.ageing):
        biology.ageing = read(*(f"AgeKeyParm{number}" for number in range(1, 8)))
    for fleet in data.catching:
        if fleet.has_catch_multiplier:
            (biology.catch_multipliers[fleet.number],) = read(f"Catch_Mult:_{fleet.number}_{fleet.name}")
    biology.female_share = read(*(f"FracFemale_GP_{at + 1}" for at in range(structure.growth_patterns)))
    seasons = len(data.season_months)
    predators = sum(fleet.type == PREDATOR for fleet in data.fleets)
    read(*["M2_pred"] * (predators * (1 + seasons if seasons > 1 else 1)))

    reader.read_changes(biology.lines, generation)
    biology.lines += [change for line in biology.lines for change in line.changes]
    seasonal = sum(switch > 0 for switch in tokens.wholes("the switches for seasonal biology", 10))
    biology.has_seasonal_effects = seasonal > 0
    biology.lines += [reader.short("a seasonal effect") for _ in range(seasonal * seasons)]
    return biology


def _read_mortality(tokens: Tokens, biology: Biology, data: Data, structure: Structure) -> tuple[str, ...]:
    """Returns the labels of its parameters."""
    option = biology.m_option = tokens.whole("the option for natural mortality", 0, 6)
    if option == 0:
        return ("NatM_uniform",)
    if option == 1:
        count = tokens.whole("the number of breakpoints of M", 1, data.oldest_age + 1)
        biology.m_ages = read_rising(tokens, "the ages of the breakpoints of M", count).tolist()
        return tuple(f"NatM_break_{number}" for number in range(1, count + 1))
    if option in (2, 6):
        biology.m_ages = tokens.numbers("the reference age of Lorenzen M", 1 if option == 2 else 2)
        return ("NatM_Lorenzen",)
    if option == 5:
        return ("NatM",) * (6 if tokens.whole("the option for M by maturity", 1, 3) == 3 else 4)
    biology.m_at_age = tokens.array("M at age", structure.growth_patterns * data.sexes, data.oldest_age + 1)
    return ()


def _read_growth(tokens: Tokens, biology: Biology, data: Data, structure: Structure) -> tuple[str, ...]:
    """Returns the labels of its parameters."""
    option = biology.growth_option = tokens.whole("the option for growth", 1, 8)
    labels: tuple[str, ...] = ()
    if option == 6:
        tokens.array("length at age", structure.growth_patterns * data.sexes, data.oldest_age + 1)
    elif option != 7:
        biology.young_age, biology.old_age = tokens.numbers("the two ages of the growth curve", 2)
        biology.plus_group_decay, _ = tokens.numbers("the settings of growth in the plus group", 2)
        labels = ("L_at_Amin", "L_at_Amax", "VonBert_K")
        if option in (2, 8):
            labels += ("Richards",)
        elif option > 2:
            count = tokens.whole("the number of ages with a K of their own", 0, data.oldest_age + 1)
            labels += ("Age_K",) * len(tokens.wholes("the ages with a K of their own", count))
    biology.added_sd = tokens.number("the constant added to the SD of length")
    biology.spread_option = tokens.whole("the option for the spread of length", 0, 4)
    return labels


def _read_maturity(tokens: Tokens, biology: Biology, data: Data, structure: Structure) -> None:
    option = biology.maturity_option = tokens.whole("the option for maturity", 1, 6)
    if option in (3, 4, 6):
        count = len(data.length_classes) if option == 6 else data.oldest_age + 1
        biology.maturity_table = tokens.array("the table of maturity", structure.growth_patterns, count)[0]
    biology.first_mature_age = tokens.whole("the first mature age", 0, data.oldest_age)
    biology.fecundity_option = tokens.whole("the option for fecundity", 1, 5)
    biology.is_hermaphrodite = tokens.whole("the option for hermaphroditism", -1, 1) != 0
    if biology.is_hermaphrodite:
        tokens.numbers("the settings of hermaphroditism", 2)
    biology.offset_option = tokens.whole("the option for offsets of the males", 1, 3)


def _distribution_labels(data: Data, structure: Structure) -> list[str]:
    if structure.distribution_method == _BY_MAIN_EFFECTS:
        return [
            *(f"RecrDist_GP_{pattern + 1}" for pattern in range(structure.growth_patterns)),
            *(f"RecrDist_Area_{area + 1}" for area in range(data.areas)),
            *(f"RecrDist_month_{month:g}" for month, _ in structure.settlement_timings),
        ]
    if structure.distribution_method == _BY_SETTLEMENT:
        return [f"RecrDist_GP_1_area_{one.area}_month_{one.month:g}" for one in structure.settlements]
    return []


def _by_area(lines: list[Line], structure: Structure) -> dict[int, Line]:
    areas = [one.area for one in structure.settlements]
    if structure.distribution_method == _BY_MAIN_EFFECTS:
        return {area: lines[structure.growth_patterns + area - 1] for area in sorted(areas)}
    return dict(zip(areas, lines, strict=False))
