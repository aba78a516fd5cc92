"""The control file's fishing mortality and catchability."""

from dataclasses import dataclass, field

from yearclass.importers.ss3.files.data import EQUILIBRIUM_YEAR, Data, Fleet
from yearclass.importers.ss3.files.lines import Line, LineReader
from yearclass.importers.ss3.files.lists import read_list, read_rows, require_whole
from yearclass.importers.tokens import Tokens

POPE, PARAMETERS, HYBRID, BY_FLEET = 1, 2, 3, 4
STAYS_HYBRID = 99  # as a phase
_DETAIL = ("fleet", "year", "season", "F", "error", "phase")
_LINK_LABELS = {3: ["Q_power"], 4: ["Q_mirror_scale"], 5: ["Q_offset"], 6: ["Q_offset", "Q_power"]}


@dataclass
class Fishing:
    ballpark_year: int
    ballpark: float
    method: int
    maximum: float
    starts: dict[int, float] = field(default_factory=dict)  # of F as parameters, by fleet
    phases: dict[int, int] = field(default_factory=dict)
    has_detail: bool = False
    initial: dict[int, dict[int, Line]] = field(default_factory=dict)  # by fleet and season
    initial_lines: list[Line] = field(default_factory=list)  # in the order of the .par file
    estimates: dict[tuple[int, int, int], float] | None = None  # from the .par file, by fleet, year and season


@dataclass
class Catchability:
    link: int
    link_detail: int
    has_bias_adjustment: bool
    floats: bool
    q: Line
    link_lines: list[Line]
    extra_sd: Line | None


def read_fishing(reader: LineReader, data: Data) -> Fishing:
    tokens = reader.tokens
    ballpark = tokens.number("the ballpark F")
    ballpark_year = tokens.whole("the year of the ballpark F")
    method = tokens.whole("the method for F", POPE, BY_FLEET)
    fishing = Fishing(ballpark_year, ballpark, method, tokens.number("the greatest F"))
    if method == PARAMETERS:
        start, phase = tokens.number("the starting F"), tokens.whole("the phase of F")
        fishing.starts = {fleet.number: start for fleet in data.catching}
        fishing.phases = {fleet.number: phase for fleet in data.catching}
        count = tokens.whole("the number of detailed settings of F", 0)
        fishing.has_detail = len(read_rows(tokens, "the detailed settings of F", count, _DETAIL).fields) > 0
    elif method == HYBRID:
        tokens.whole("the number of tuning steps of F")
    elif method == BY_FLEET:
        _read_by_fleet(tokens, fishing, data)
    for season in data.seasons:
        for fleet in data.catching:
            catch = data.catch_of(fleet)
            if catch["catch"][(catch["year"] == EQUILIBRIUM_YEAR) & (catch["season"] == season)].any():
                line = reader.short(f"InitF_seas_{season}_flt_{fleet.number}{fleet.name}")
                fishing.initial.setdefault(fleet.number, {})[season] = line
                fishing.initial_lines.append(line)
    return fishing


def _read_by_fleet(tokens: Tokens, fishing: Fishing, data: Data) -> None:
    what = "the list of F by fleet"
    while (fleet := tokens.whole(f"the fleet in {what}", high=len(data.fleets))) >= 0:
        fishing.starts[fleet] = tokens.number(f"the starting F in {what}")
        fishing.phases[fleet] = tokens.whole(f"the phase in {what}")
    tokens.numbers(what, 2)
    tokens.whole("the number of tuning steps of F")
    if fleet == -9998:
        fishing.has_detail = len(read_list(tokens, "the detailed settings of F", _DETAIL, end=-1).fields) > 0


def read_catchability(reader: LineReader, data: Data, generation: int) -> tuple[dict[int, Catchability], list[Line]]:
    """By fleet, and all the lines in the order of the .par file."""
    tokens, what = reader.tokens, "the settings of q"
    rows = read_list(tokens, what, ("fleet", "link", "detail", "extra_sd", "bias", "floats"), end=0).fields
    require_whole(tokens, what, rows, fleet=(1, len(data.fleets)), link=(1, 6), detail=(-999, 999))
    settings = {row.fleet: row for row in rows.itertuples()}
    if unmatched := sorted(set(settings) ^ set(data.index["fleet"])):
        has, lacks = ("settings of q", "index data") if unmatched[0] in settings else ("index data", "settings of q")
        raise tokens.fault(f"fleet {unmatched[0]} has {has}, but no {lacks}. Give it both, or neither.")
    found, lines = {}, []
    for number, row in sorted(settings.items()):
        fleet = data.fleets[number - 1]
        q = reader.long(of_fleet("Q_base" if fleet.index_error == -1 else "LnQ_base", fleet))
        link_lines = [reader.long(of_fleet(label, fleet)) for label in _LINK_LABELS.get(row.link, [])]
        extra_sd = reader.long(of_fleet("Q_extraSD", fleet)) if row.extra_sd > 0 else None
        found[number] = Catchability(row.link, row.detail, row.bias != 0, row.floats > 0, q, link_lines, extra_sd)
        lines += [q, *link_lines, *([extra_sd] if extra_sd else [])]
    reader.read_changes([own.q for own in found.values()], generation)
    return found, lines + [change for line in lines for change in line.changes]


def of_fleet(label: str, fleet: Fleet) -> str:
    return f"{label}_{fleet.name}({fleet.number})"
