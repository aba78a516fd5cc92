"""The control file's selectivity and retention, and the parameters of compositions, which stand with them."""

import math
from dataclasses import dataclass, field

from yearclass.importers.ss3.files.data import Data, Fleet
from yearclass.importers.ss3.files.fishing import of_fleet
from yearclass.importers.ss3.files.lines import Line, LineReader

ALWAYS, NEVER = 999.0, -999.0  # as the logit of retention

# Of the patterns whose number of parameters is the same in every model.
_COUNTS = {0: 0, 1: 2, 2: 6, 3: 6, 4: 0, 5: 2, 7: 8, 8: 8, 9: 6, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8}
_COUNTS |= {19: 6, 20: 6, 22: 4, 23: 6, 24: 6, 25: 3, 26: 3}
_DOUBLE_NORMAL = ("peak", "top_logit", "ascend_se", "descend_se", "start_logit", "end_logit")
_RETENTION = ("infl", "width", "asymptote_logit", "maleoffset")
_DOME = ("dome_infl", "dome_width", "dome_maleoffset")
_MORTALITY = ("infl", "width", "level_old", "male_offset")


@dataclass
class Pattern:
    """A fleet's selectivity by length, or by age."""

    fleet: Fleet
    by_age: bool
    place: str
    code: int
    youngest_age: int
    discard_option: int  # below zero, the fleet whose retention it shares
    male_option: int
    special: int
    lines: list[Line] = field(default_factory=list)
    retention: list[Line] = field(default_factory=list)
    mortality: list[Line] = field(default_factory=list)
    male: list[Line] = field(default_factory=list)


@dataclass
class Selectivity:
    by_length: list[Pattern]
    by_age: list[Pattern]
    dirichlet: list[Line]
    two_dimensional_sizes: list[int]  # the number of deviations in each set by year and bin
    lines: list[Line]  # all, in the order of the .par file


def read_selectivity(reader: LineReader, data: Data, generation: int) -> Selectivity:
    by_length = [_read_pattern(reader, fleet, data, by_age=False) for fleet in data.fleets]
    by_age = [_read_pattern(reader, fleet, data, by_age=True) for fleet in data.fleets]
    lines: list[Line] = []
    for pattern in by_length + by_age:
        _read_lines(reader, pattern, data)
        lines += pattern.lines + pattern.retention + pattern.mortality + pattern.male
    dirichlet = []
    for number, likelihood in enumerate(data.dirichlet_likelihoods, 1):
        labels = {2: ["ln(DM_beta)"], 3: ["ln(tweedie_Phi)", "ln(tweedie_Power)"]}.get(likelihood, ["ln(DM_theta)"])
        dirichlet += [reader.long(f"{label}_P{number}") for label in labels]
    for pattern in by_length:
        if pattern.retention and pattern.retention[2].lower >= 0:
            _to_logit(pattern.retention[2])
    reader.read_changes(lines, generation)
    changes = [change for line in lines for change in line.changes]
    sizes, sds = _read_two_dimensional(reader)
    return Selectivity(by_length, by_age, dirichlet, sizes, lines + dirichlet + changes + sds)


def _read_pattern(reader: LineReader, fleet: Fleet, data: Data, *, by_age: bool) -> Pattern:
    tokens, what = reader.tokens, f"the selectivity by {'age' if by_age else 'length'} of fleet {fleet.number}"
    youngest_age, code = divmod(tokens.whole(f"the pattern of {what}", 0, 100 * data.oldest_age + 99), 100)
    place = f"{tokens.name}, line {tokens.line}"
    discard_option = tokens.whole(f"the option for discards in {what}", 1 - fleet.number, 4)
    male_option = tokens.whole(f"the option for males in {what}", 0, 4 if data.sexes == 2 else 0)
    is_mirror = code == 15 or (code == 5 and not by_age)
    special = tokens.whole(f"the special setting of {what}", *((1, fleet.number - 1) if is_mirror else (-1000, 1000)))
    return Pattern(fleet, by_age, place, code, youngest_age * by_age, discard_option, male_option, special)


def _read_lines(reader: LineReader, pattern: Pattern, data: Data) -> None:
    def read(prefix: str, suffixes: tuple[str, ...]) -> list[Line]:
        return [reader.long(of_fleet(f"{prefix}_{suffix}", pattern.fleet)) for suffix in suffixes]

    axis, short, letter = ("Age", "AgeSel", "A") if pattern.by_age else ("Size", "SzSel", "L")
    if pattern.code in (2, 20, 24):
        pattern.lines = read(f"{axis}_DblN", _DOUBLE_NORMAL)
    elif pattern.code in (1, 12):
        pattern.lines = read(axis, ("inflection", "95%width"))
    else:
        pattern.lines = read(f"{axis}Sel", tuple(f"P{at + 1}" for at in range(_count(reader, pattern, data))))
    if pattern.discard_option in (1, 2, 4):
        pattern.retention = read(f"Retain_{letter}", _RETENTION + (_DOME if pattern.discard_option == 4 else ()))
    if pattern.discard_option in (2, 4):
        pattern.mortality = read(f"DiscMort_{letter}", _MORTALITY)
    if pattern.male_option in (1, 2):
        pattern.male = read(short, ("MaleDogleg", "MaleatZero", "MaleatDogleg", "MaleatMaxage"))
    elif pattern.male_option:
        offsets = ("Infl", "Slope") if pattern.code == 1 else ("Peak", "Ascend", "Descend", "Final")
        pattern.male = read(f"{short}_{'Male' if pattern.male_option == 3 else 'Fem'}", (*offsets, "Scale"))


def _count(reader: LineReader, pattern: Pattern, data: Data) -> int:
    code, special = pattern.code, abs(pattern.special)
    walk = (special or data.oldest_age) + 1
    by_sex = 2 + data.sexes * (1 + special)
    varying = {6: 2 + special, 14: data.oldest_age + 1, 17: walk, 21: 2 * special, 27: 3 + 2 * special}
    varying |= {41: 2 + walk, 42: 5 + 2 * special, 43: 4 + special, 44: by_sex, 45: by_sex}
    if code not in _COUNTS | varying:
        raise reader.tokens.fault(
            f"fleet {pattern.fleet.number} has selectivity pattern {code}, which Stock Synthesis 3.30 does not have. "
            "Correct it, or look above for a missing or extra number."
        )
    return (_COUNTS | varying)[code]


def _to_logit(asymptote: Line) -> None:
    """Bounds that are not below zero mark an asymptote of retention that is written as a share, as it was in 3.24."""

    def converted(share: float) -> float:
        if share <= asymptote.lower:
            return -10.0
        if share >= asymptote.upper:
            return 10.0
        return math.log(share / (1 - share)) if share < 1 else ALWAYS

    asymptote.initial, asymptote.prior_mean = converted(asymptote.initial), converted(asymptote.prior_mean)
    asymptote.lower, asymptote.upper = -10.0, 10.0


def _read_two_dimensional(reader: LineReader) -> tuple[list[int], list[Line]]:
    tokens, what = reader.tokens, "the settings of deviations in selectivity by year and bin"
    sizes: list[int] = []
    lines: list[Line] = []
    if not tokens.whole("the switch for deviations in selectivity by year and bin", 0, 1):
        return sizes, lines
    while (row := tokens.wholes(what, 11, -9999, 9999))[0] >= 0:
        _, first_year, last_year, first_bin, last_bin, last_sd, has_rho, *_ = row
        sizes.append((last_year - first_year + 1) * (last_bin - first_bin + 1))
        count = min(max(last_sd, first_bin), last_bin) - first_bin + 1 + 2 * (has_rho == 1)
        lines += [reader.short("sigmasel") for _ in range(count)]
    return sizes, lines
