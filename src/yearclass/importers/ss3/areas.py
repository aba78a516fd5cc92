"""How recruits are divided between areas, and how fish move."""

import math

from yearclass.importers.ss3.draft import Draft, Table
from yearclass.importers.ss3.files.biology import Movement
from yearclass.importers.ss3.files.lines import MULTIPLY, Line
from yearclass.importers.ss3.parameters import FROM_LOG, POSITIVE, Scale, parameter
from yearclass.importers.ss3.timing import settlement_time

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
    elif own.season - 1 == calendar.moment(draft.data.spawning_time).season and _settles_next_season(draft):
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
    """The first that is old enough as the season's last sub-season opens."""
    data, least_age = draft.data, draft.control.structure.first_moving_age
    time = data.calendar.starts[season] + data.calendar.lengths[season] * (1 - 1 / data.subseasons)
    return max(math.ceil(round(least_age - time + settlement_time(draft) % 1, 9)), 0) if least_age > 0 else 0


def _settles_next_season(draft: Draft) -> bool:
    calendar, time = draft.data.calendar, settlement_time(draft)
    seasons_on = calendar.moment(time % 1).season + calendar.seasons * (time >= 1)
    return seasons_on == calendar.moment(draft.data.spawning_time).season + 1
