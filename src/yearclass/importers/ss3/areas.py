"""How recruits are divided between areas, and how fish move."""

import math

import numpy as np

from yearclass.importers.ss3.draft import Draft, Table
from yearclass.importers.ss3.files.biology import Movement
from yearclass.importers.ss3.files.lines import MULTIPLY, Line
from yearclass.importers.ss3.parameters import FROM_LOG, POSITIVE, Scale, parameter
from yearclass.importers.ss3.timing import rounded_seasons, settlement_time, settlement_within_year

_AS_THE_FIRST_MOVEMENT, _AS_THE_YOUNG = -9999, -9998  # as the value of a line


def split(draft: Draft) -> Table:
    by_area = draft.control.biology.recruits_by_area
    placed = list(by_area.values()) if len(by_area) > 1 else []
    for line in draft.control.biology.distribution:
        if line.deviation_link and not any(line is one for one in placed):
            draft.refuse("deviations in a share of recruits that cancels out", line.named_place)
    if draft.data.areas == 1:
        return {}
    if not placed:
        return {"split_by_area": {str(next(iter(by_area), 1)): 1}}
    return {"split_by_area": {str(area): parameter(draft, line, POSITIVE, FROM_LOG) for area, line in by_area.items()}}


def movement(draft: Draft) -> Table:
    """The fish that end the year move as the next age does, but not in the equilibrium that they start from."""
    routes = {}
    for one in draft.control.structure.movements:
        season = f"_season_{one.season}" * (draft.data.calendar.seasons > 1)
        routes[f"from_{one.origin}_to_{one.destination}{season}"] = _route(draft, one)
    return {"movement": routes, "moves_after_ageing": True} if routes else {}


def _route(draft: Draft, own: Movement) -> Table:
    calendar, (young, old) = draft.data.calendar, own.lines
    table: Table = {"origin": str(own.origin), "destination": str(own.destination)}
    if calendar.seasons > 1:
        table["seasons"] = [own.season]
    if first_age := _first_age(draft, own.season - 1):
        table["first_age"] = first_age
    elif _ends_as_recruits_wait(draft, own.season - 1):
        draft.refuse("movement of recruits before they settle", young.named_place)

    # The odds of leaving are stated for a whole year.
    scale = Scale(offset=math.log(calendar.lengths[own.season - 1]) * (own.origin != own.destination))
    for line in own.lines:
        _refuse_odd_line(draft, line, scale)
    table["log_odds"] = parameter(draft, young, scale=scale)
    if not draft.is_fixed_at(old, _AS_THE_YOUNG):
        last_young, first_old = own.ages
        is_ramp = last_young < first_old
        table["ages"] = [last_young, first_old] if is_ramp else [math.floor(last_young), math.floor(last_young) + 1]
        table["log_odds_old"] = parameter(draft, old, scale=scale)
    return table


def _refuse_odd_line(draft: Draft, line: Line, scale: Scale) -> None:
    if draft.value(line) == _AS_THE_FIRST_MOVEMENT:
        draft.refuse("a movement that copies the first one's parameters", line.named_place)
    is_multiplied = (line.blocks and line.block_form == MULTIPLY) or line.deviation_link % 10 == 1
    if is_multiplied and scale.offset:
        draft.refuse("blocks or deviations that multiply a seasonal movement", line.named_place)


def _first_age(draft: Draft, season: int) -> int:
    """The first that is old enough as the season's last sub-season opens. A tie falls as Stock Synthesis rounds it."""
    data, least_age = draft.data, draft.control.structure.first_moving_age
    if least_age <= 0:
        return 0
    starts, lengths = rounded_seasons(data)
    into_season = (data.subseasons - 1) / data.subseasons * lengths[season]
    ages = np.arange(math.ceil(least_age) + 3) + starts[season] + into_season - settlement_within_year(draft)
    return int(np.argmax(ages >= least_age))


def _ends_as_recruits_wait(draft: Draft, season: int) -> bool:
    """Stock Synthesis puts them in their season as they are spawned, so that the move which opens it takes them too."""
    calendar, time = draft.data.calendar, settlement_time(draft)
    settling, spawning = calendar.moment(time % 1).season, calendar.moment(draft.data.spawning_time).season
    settles_later = time >= 1 or settling != spawning
    return settles_later and (season + 1) % calendar.seasons == settling
