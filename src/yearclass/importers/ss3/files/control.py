"""The control file, section by section."""

from dataclasses import dataclass

import pandas as pd

from yearclass.importers.ss3.files.biology import Biology, Structure, read_biology, read_structure
from yearclass.importers.ss3.files.data import Data
from yearclass.importers.ss3.files.fishing import Catchability, Fishing, read_catchability, read_fishing
from yearclass.importers.ss3.files.lines import Line, LineReader, Years
from yearclass.importers.ss3.files.lists import read_end, read_list, require_whole
from yearclass.importers.ss3.files.recruitment import Recruitment, read_recruitment
from yearclass.importers.ss3.files.selectivity import Selectivity, read_selectivity
from yearclass.importers.tokens import Tokens

_LAST_FACTOR_THAT_ADDS = 3  # the variance adjustments after it multiply
_LAST_BY_FLEET = 9  # of the components that have a lambda
SIZE_FREQUENCY = 6


@dataclass
class Control:
    name: str
    structure: Structure
    adjustment_method: int
    biology: Biology
    recruitment: Recruitment
    fishing: Fishing
    catchability: dict[int, Catchability]  # by fleet
    catchability_lines: list[Line]
    selectivity: Selectivity
    variance_adjustments: dict[tuple[int, int], float]  # by factor and fleet
    counts_log_sds: bool
    lambdas: pd.DataFrame

    def variance_adjustment(self, factor: int, fleet: int) -> float:
        return self.variance_adjustments.get((factor, fleet), 0.0 if factor <= _LAST_FACTOR_THAT_ADDS else 1.0)

    def lambda_in(self, phase: int, component: int, fleet: int, method: int) -> float:
        """Each change holds from its phase to the last, so the one that is written last decides."""
        rows = self.lambdas[(self.lambdas["component"] == component) & (self.lambdas["phase"] <= phase)]
        if component <= _LAST_BY_FLEET:
            rows = rows[rows["fleet"] == fleet]
        if component == SIZE_FREQUENCY:
            rows = rows[rows["method"] == method]
        return float(rows["value"].iloc[-1]) if len(rows) else 1.0


def read_control(tokens: Tokens, data: Data, forecast_years: int, years_peeled: int) -> Control:
    reader = LineReader(tokens, (data.first_year, data.last_year + forecast_years))
    structure = read_structure(tokens, data)
    reader.block_designs = _read_block_designs(reader, data)
    adjustment_method = tokens.whole("the method for bounding parameters that change in time", 1, 3)
    of_biology, of_recruitment, of_q, _, of_selectivity = tokens.wholes("the switches for generating lines", 5, 0, 2)
    biology = read_biology(reader, data, structure, of_biology)
    recruitment = read_recruitment(reader, data, of_recruitment, years_peeled)
    fishing = read_fishing(reader, data)
    catchability, catchability_lines = read_catchability(reader, data, of_q)
    selectivity = read_selectivity(reader, data, of_selectivity)
    if tokens.whole("the switch for tag parameters", 0, 1) and data.tag_groups:
        tokens.array("the tag parameters", 3 * data.tag_groups + 2 * len(data.catching), 14)
    variance_adjustments = _read_variance_adjustments(tokens, data)
    last_phase = max(tokens.whole("the last phase of the lambdas"), 1)
    counts_log_sds = tokens.whole("the switch for log SDs in the likelihood", 0, 1) == 1
    lambdas = read_list(tokens, "the lambdas", ("component", "fleet", "phase", "value", "method")).fields
    _read_further_reports(tokens)
    read_end(tokens)
    return Control(
        tokens.name,
        structure,
        adjustment_method,
        biology,
        recruitment,
        fishing,
        catchability,
        catchability_lines,
        selectivity,
        variance_adjustments,
        counts_log_sds,
        lambdas[lambdas["phase"] <= last_phase],
    )


def _read_block_designs(reader: LineReader, data: Data) -> list[list[Years]]:
    tokens = reader.tokens
    counts = tokens.wholes("the numbers of blocks", tokens.whole("the number of block patterns", 0, 1000), 0, 10_000)
    return [[_read_block(reader, data, number) for _ in range(count)] for number, count in enumerate(counts, 1)]


def _read_block(reader: LineReader, data: Data, design: int) -> Years:
    first, last = reader.tokens.wholes(f"the years of block pattern {design}", 2)
    last = {-1: data.last_year, -2: reader.years[1]}.get(last, last)
    if first < data.first_year - 1:
        first = data.first_year
    if last < first:
        raise reader.tokens.fault(f"a block of pattern {design} runs from {first} to {last}. Put its years in order.")
    return first, last


def _read_variance_adjustments(tokens: Tokens, data: Data) -> dict[tuple[int, int], float]:
    what = "the variance adjustments"
    rows = read_list(tokens, what, ("factor", "fleet", "value")).fields
    require_whole(tokens, what, rows, factor=(1, 7), fleet=(1, len(data.fleets)))
    return {(row.factor, row.fleet): row.value for row in rows.itertuples()}


def _read_further_reports(tokens: Tokens) -> None:
    what = "the settings of further standard errors"
    option = tokens.whole("the switch for further standard errors", 0, 2)
    if not option:
        return
    selectivity, _, _, selectivity_bins, growth, growth_ages, numbers, _, numbers_ages = tokens.wholes(what, 9)
    counts = [selectivity_bins * (selectivity > 0), growth_ages * (growth > 0), numbers_ages * (numbers != 0)]
    if option == 2:
        mortality, mortality_ages, _, _ = tokens.wholes(what, 4)
        counts.append(mortality_ages * (mortality > 0))
    tokens.array(what, sum(max(count, 0) for count in counts))
