"""forecast.ss, as far as it bears on the fit and on the reference points."""

from dataclasses import dataclass, field

from yearclass.importers.ss3.files.data import Data
from yearclass.importers.ss3.files.lists import read_list, require_whole
from yearclass.importers.tokens import Tokens

Years = tuple[int, int]

_LISTED_YEARS = -12345
_RELATIVE_F = 11  # in that list


@dataclass
class Forecast:
    has_benchmarks: bool
    msy_method: int
    spr_target: float
    biology_years: Years
    selectivity_years: Years
    relative_f_years: Years
    distribution_years: Years  # of recruits between areas
    relative_f: dict[tuple[int, int], float] = field(default_factory=dict)  # by fleet and season, in place of years
    years: int = 0
    has_control_rule: bool = False
    recruitment_option: int = 0  # it acts from the end of the main deviations, and so may reach into the fit
    recruitment_multiplier: float = 1.0
    has_implementation_error: bool = False


def read_forecast(tokens: Tokens, data: Data) -> Forecast:
    benchmarks = tokens.whole("the switch for benchmarks", 0, 3)
    msy_method = tokens.whole("the method for MSY", 0, 5)
    if msy_method == 5:
        tokens.whole("the units of MEY")
        read_list(tokens, "the costs and prices", ("fleet", "cost", "price", "adjust"))
    spr_target = tokens.number("the SPR target")
    tokens.numbers("the biomass target and limit", 2 if benchmarks == 3 else 1)
    years = [_read_years(tokens, "the benchmark years", data) for _ in range(5)]
    biology, selectivity, relative_f, distribution, _ = years
    follows_forecast = tokens.whole("the basis of the benchmarks' relative F", 0, 2) == 2
    method = tokens.whole("the forecast's method", -1, 5)
    has_benchmarks = benchmarks > 0 or 1 <= method <= 3
    forecast = Forecast(has_benchmarks, msy_method, spr_target, biology, selectivity, relative_f, distribution)
    if method <= 0:
        forecast.years = method + 1  # a method of 0 still makes a forecast of one year
        return forecast
    forecast.years = tokens.whole("the number of forecast years", 1, 10_000)
    tokens.number("the forecast's F")
    forecast_f_years = _read_forecast_years(tokens, data)
    _read_control_rule(tokens, forecast)
    given = _read_relative_f(tokens, data)
    if follows_forecast:
        forecast.relative_f_years, forecast.relative_f = forecast_f_years, given
    return forecast


def _read_years(tokens: Tokens, what: str, data: Data) -> Years:
    return _in_model(tokens.whole(what), data), _in_model(tokens.whole(what), data)


def _in_model(year: int, data: Data) -> int:
    if year == -999:
        return data.first_year
    if year <= 0:
        year += data.last_year
    return min(max(year, data.first_year), data.last_year)


def _read_forecast_years(tokens: Tokens, data: Data) -> Years:
    """Those of relative F."""
    what = "the forecast's ranges of years"
    if tokens.whole(what) != _LISTED_YEARS:
        tokens.whole(what)
        relative_f = _read_years(tokens, what, data)
        tokens.wholes(what, 2)
        tokens.whole("the switch for the forecast's selectivity")
        return relative_f
    rows = read_list(tokens, what, ("factor", "method", "first", "last")).fields
    require_whole(tokens, what, rows, factor=(1, 12), first=(-9999, 9999), last=(-9999, 9999))
    years = data.last_year, data.last_year
    for row in rows[rows["factor"] == _RELATIVE_F].itertuples():
        years = _in_model(row.first, data), _in_model(row.last, data)
    return years


def _read_control_rule(tokens: Tokens, forecast: Forecast) -> None:
    forecast.has_control_rule = tokens.whole("the control rule's method") > 0
    tokens.number("the control rule's inflection")
    if tokens.number("the control rule's cutoff") < 0:
        tokens.number("the control rule's protection level")
    if tokens.number("the control rule's buffer") < 0:
        read_list(tokens, "the buffers by year", ("year", "buffer"), end=-1)
    tokens.numbers("the forecast's loop controls", 2)
    forecast.recruitment_option = max(int(tokens.number("the option for forecast recruitment")), 0)
    forecast.recruitment_multiplier = tokens.number("the value for forecast recruitment")
    tokens.number("the forecast's fifth loop control")
    tokens.whole("the first year of caps and allocations")
    forecast.has_implementation_error = tokens.number("the SD of implementation error") > 0
    tokens.wholes("the settings of the rebuilder", 3)


def _read_relative_f(tokens: Tokens, data: Data) -> dict[tuple[int, int], float]:
    is_listed = tokens.whole("the basis of the forecast's relative F", 1, 2) == 2
    tokens.whole("the basis of forecast catch")
    if not is_listed:
        return {}
    rows = read_list(tokens, "the relative F", ("season", "fleet", "F")).fields
    require_whole(tokens, "the relative F", rows, fleet=(1, len(data.fleets)), season=(1, len(data.seasons)))
    return {(int(row.fleet), int(row.season)): float(row.F) for row in rows.itertuples()}
