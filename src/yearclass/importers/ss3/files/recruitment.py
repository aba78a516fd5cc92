"""The control file's stock-recruit curve and recruitment deviations."""

from dataclasses import dataclass, field

from yearclass.importers.ss3.files.data import Data
from yearclass.importers.ss3.files.lines import Line, LineReader
from yearclass.importers.tokens import Tokens

_SHAPE_LABELS = {
    2: ["SR_Ricker_beta"],
    3: ["SR_BH_steep"],
    4: ["SR_SCAA_null"],
    5: ["SR_hockey_infl", "SR_hockey_min_R"],
    6: ["SR_BH_flat_steep"],
    7: ["SR_surv_zfrac", "SR_surv_Beta"],
    8: ["SR_steepness", "SR_Shepherd_c"],
    9: ["SR_RkrPower_steep", "SR_RkrPower_gamma"],
    10: ["SR_BH_steep_derived", "SR_BH_ln(alpha)", "SR_BH_ln(beta)"],
}


@dataclass
class Deviations:
    option: int
    main: range
    main_phase: int
    early: range
    early_phase: int = -4
    late_phase: int = 0
    late_weight: float = 1.0
    ramp_years: tuple[float, ...] = ()
    ramp_top: float = 1.0  # or a code below zero
    cycle: list[Line] = field(default_factory=list)
    bounds: tuple[float, float] = (-5.0, 5.0)
    given: dict[int, float] = field(default_factory=dict)  # by year
    estimates: dict[int, float] | None = None  # from the .par file


@dataclass
class Recruitment:
    curve: int
    starts_on_curve: bool
    log_r0: Line
    shape: list[Line]
    sigma: Line
    regime: Line
    rho: Line
    deviations: Deviations
    lines: list[Line]  # all, in the order of the .par file


def read_recruitment(reader: LineReader, data: Data, generation: int, years_peeled: int) -> Recruitment:
    tokens = reader.tokens
    curve = tokens.whole("the option for the stock-recruit curve", 2, 10)
    starts_on_curve = tokens.whole("the switch for steepness in the initial equilibrium", 0, 1) == 1
    tokens.whole("the unused switch of the stock-recruit curve")
    labels = ["SR_LN(R0)", *_SHAPE_LABELS[curve], "SR_sigmaR", "SR_regime", "SR_autocorr"]
    log_r0, *shape, sigma, regime, rho = lines = [reader.long(label) for label in labels]
    reader.read_changes([log_r0, *shape, regime], generation)
    lines = lines + [change for line in lines for change in line.changes]
    deviations = _read_deviations(reader, data, data.last_year - years_peeled)
    return Recruitment(curve, starts_on_curve, log_r0, shape, sigma, regime, rho, deviations, lines)


def _read_deviations(reader: LineReader, data: Data, last_year: int) -> Deviations:
    tokens, earliest = reader.tokens, data.first_year - data.oldest_age
    option = tokens.whole("the option for recruitment deviations", 0, 4)
    first = max(tokens.whole("the first year of the main deviations"), earliest)
    stated_last = tokens.whole("the last year of the main deviations")
    last = min(stated_last, last_year)
    if option and last < first:
        raise tokens.fault(f"the main deviations run from {first} to {last}. Give years within the model, in order.")
    main = range(first, last + 1)
    deviations = Deviations(option, main, tokens.whole("the phase of the main deviations"), range(first, first))
    deviations.ramp_years = (data.first_year - 1000, earliest, stated_last, data.last_year + 1)
    if not tokens.whole("the switch for the advanced options of deviations", 0, 1):
        return deviations
    deviations.early = _read_early_years(tokens, main, earliest)
    deviations.early_phase = int(tokens.number("the phase of the early deviations"))
    deviations.late_phase = int(tokens.number("the phase of the forecast deviations"))
    deviations.late_weight = tokens.number("the lambda of the late deviations")
    deviations.ramp_years = tuple(tokens.numbers("the years of the bias adjustment", 4))
    deviations.ramp_top = tokens.number("the greatest bias adjustment")
    cycle = tokens.whole("the period of cycles in recruitment", 0, 1000)
    deviations.bounds = (tokens.number("the least deviation"), tokens.number("the greatest deviation"))
    count = tokens.whole("the number of deviations that are given", 0, 10_000)
    deviations.cycle = [reader.long(f"RecrDev_Cycle_{number}") for number in range(1, cycle + 1)]
    for _ in range(count):
        year = tokens.whole("the year of a given deviation")
        deviations.given[year] = tokens.number("a given deviation")
    return deviations


def _read_early_years(tokens: Tokens, main: range, earliest: int) -> range:
    first = tokens.whole("the first year of the early deviations", high=max(main.start - 1, 0))
    if first == 0:
        return range(main.start, main.start)
    return range(max(first + main.start if first < 0 else first, earliest), main.start)
