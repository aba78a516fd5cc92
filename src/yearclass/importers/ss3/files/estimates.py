"""The .par file, which holds a value for every parameter of the control file."""

import itertools
import re
from collections.abc import Iterator

from yearclass.importers.ss3.files.control import Control
from yearclass.importers.ss3.files.data import EQUILIBRIUM_YEAR, Data
from yearclass.importers.ss3.files.fishing import BY_FLEET, PARAMETERS
from yearclass.importers.ss3.files.forecast import Forecast
from yearclass.importers.ss3.files.lines import Line
from yearclass.importers.tokens import Tokens

_HEADING = re.compile(r"(?m)^#\s*([A-Za-z]\w*)(?:\[\d+\])?:")
_OLD_NAMES = {"SR_parm": "SRparm", "recdev1": "recdev", "recdev2": "recdev"}
_NOT_NEEDED = ("dummy_parm", "checksum999", "Fcast_impl_error", "TG_parm")


class MisfitError(Exception):
    """The file is from another model, or from a release with other parameters."""


def read_estimates(text: str, name: str, data: Data, control: Control, forecast: Forecast) -> None:
    """Puts each value beside its parameter, or none if the file does not fit."""
    found = _by_heading(text, name)
    deviations = control.recruitment.deviations
    lines = {
        "MGparm": control.biology.lines,
        "SRparm": control.recruitment.lines,
        "recdev_cycle_parm": deviations.cycle,
        "init_F": control.fishing.initial_lines,
        "Q_parm": control.catchability_lines,
        "selparm": control.selectivity.lines,
    }
    varying = [line for group in lines.values() for line in group if line.deviation_link]
    late = range(deviations.main.stop, data.last_year + forecast.years + 1)
    periods = {"recdev_early": deviations.early}
    if deviations.option:
        periods |= {"recdev": deviations.main, "Fcast_recruitments": late}
    fished = list(_fished(data, control))
    counts = {heading: len(group) for heading, group in (lines | periods).items()}
    counts["F_rate"] = len(fished)
    counts["parm_dev"] = sum(len(line.deviations) for line in varying) + sum(control.selectivity.two_dimensional_sizes)
    for heading in sorted(counts.keys() | found.keys() - set(_NOT_NEEDED)):
        if (has := len(found.get(heading, []))) != (needs := counts.get(heading, 0)):
            raise MisfitError(f"it has {has} values of {heading}, where {control.name} needs {needs}")

    for heading, group in lines.items():
        for line, value in zip(group, found.get(heading, []), strict=True):
            line.estimate = value
    deviations.estimates = {}
    for heading, years in periods.items():
        deviations.estimates |= dict(zip(years, found.get(heading, []), strict=True))
    control.fishing.estimates = dict(zip(fished, found.get("F_rate", []), strict=True))
    _deal_deviations(varying, iter(found.get("parm_dev", [])))


def _by_heading(text: str, name: str) -> dict[str, list[float]]:
    headings = list(_HEADING.finditer(text))
    tokens = Tokens(text, name, ".par file")
    found: dict[str, list[float]] = {}
    for heading, following in zip(headings, [*headings[1:], None], strict=True):
        below = text[heading.end() : following.start() if following else len(text)]
        count = sum(len(line.partition("#")[0].split()) for line in below.split("\n")[1:])
        found.setdefault(_OLD_NAMES.get(heading[1], heading[1]), []).extend(tokens.numbers(heading[1], count))
    if "checksum999" in found and found["checksum999"] != [999]:
        raise MisfitError("it does not end in 999")
    return found


def _fished(data: Data, control: Control) -> Iterator[tuple[int, int, int]]:
    """The fleet, the year and the season of each F that the file lists."""
    if control.fishing.method in (PARAMETERS, BY_FLEET):
        for fleet in data.catching:
            catch = data.catch_of(fleet)
            fished = catch[(catch["catch"] > 0) & (catch["year"] != EQUILIBRIUM_YEAR)]
            yield from ((fleet.number, row.year, row.season) for row in fished.itertuples())


def _deal_deviations(lines: list[Line], values: Iterator[float]) -> None:
    for line in lines:
        line.deviations[:] = list(itertools.islice(values, len(line.deviations)))
