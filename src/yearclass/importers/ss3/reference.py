"""The benchmarks of forecast.ss, as reference points."""

import numpy as np

from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.fishing import POPE
from yearclass.importers.ss3.files.forecast import Years
from yearclass.importers.ss3.fishing import SCALES, catch_by_period

SPR_PROXY, TRUE_MSY = 1, 2
MOVES_LATER = (
    "MSY moves the fish that end a year as the fitted years do: at their next age. Stock Synthesis's "
    "benchmarks move them a year younger, which can change MSY by a few percent."
)


def reference_points(draft: Draft, fisheries: list[int], has_regime: bool) -> Table:
    forecast, control = draft.model.forecast, draft.control
    if forecast.has_control_rule:
        draft.notes.append(
            "The forecast and its control rule are left out. `yearclass project` takes a policy of its own."
        )
    if not forecast.has_benchmarks:
        return {}
    table: Table = {}
    if 0.01 <= forecast.spr_target < 1:
        table["spr"] = [rounded(100 * forecast.spr_target)]
    if forecast.msy_method <= SPR_PROXY and table:
        table["proxy_spr"] = table["spr"][0]
    elif forecast.msy_method != TRUE_MSY:
        draft.notes.append(f"MSY is the true one, in place of method {forecast.msy_method} of forecast.ss.")
    biology_changes = control.structure.has_empirical_weights or any(line.changes for line in control.biology.lines)
    if biology_changes:
        table["condition_years"] = sorted(_condition_years(draft))
    is_one_year = len({*table.get("condition_years", ()), *forecast.selectivity_years}) == 1
    if any(line.changes for line in control.selectivity.lines) and not (biology_changes and is_one_year):
        table["selectivity_years" if biology_changes else "condition_years"] = sorted(forecast.selectivity_years)
    if has_regime:
        table["with_regime"] = False
    _note_other_means(draft)
    if biology_changes and (control.recruitment.regime.changes or not draft.model.starter.keeps_virgin_curve):
        table["rescale_curve"] = True
        draft.notes.append(
            "Reference points rescale the stock-recruit curve to the biology of the benchmark years, as Stock "
            "Synthesis does here. Projections keep the curve of the unfished stock."
        )
    return table | _relative_f(draft, fisheries)


def moves_as_the_year_ends(draft: Draft) -> bool:
    return any(route.season == len(draft.data.seasons) for route in draft.control.structure.movements)


def _condition_years(draft: Draft) -> Years:
    """Those of the biology, unless only the division of recruits or movement changes, which have years of their own."""
    forecast, biology = draft.model.forecast, draft.control.biology
    changing = [line for line in biology.lines if line.changes]
    of_movement = [line for route in draft.control.structure.movements for line in route.lines]
    of_places = [line for line in (*biology.distribution, *of_movement) if line.changes]
    if of_places and len(changing) == len(of_places) and not draft.control.structure.has_empirical_weights:
        return forecast.distribution_years
    if of_places and forecast.distribution_years != forecast.biology_years:
        draft.note_of(
            "MSY divides its recruits and moves its fish as in the benchmark years of the biology", "forecast.ss"
        )
    return forecast.biology_years


def _note_other_means(draft: Draft) -> None:
    control, (first, last) = draft.control, draft.model.forecast.selectivity_years
    if moves_as_the_year_ends(draft):
        draft.notes.append(MOVES_LATER)
    if any(line.changes for sex in control.biology.sexes for line in sex.weight):
        draft.notes.append("MSY weighs its fish as in the benchmark years, and not as in the last year.")
    for by_length, by_age in zip(control.selectivity.by_length, control.selectivity.by_age, strict=True):
        if first != last and all(any(line.changes for line in own.lines) for own in (by_length, by_age)):
            change = "MSY takes the mean product of selectivity by length and by age, not the product of their means"
            draft.note_of(change, by_length.fleet.name)


def _relative_f(draft: Draft, fisheries: list[int]) -> Table:
    forecast, fleets = draft.model.forecast, [draft.data.fleets[number - 1] for number in fisheries]
    given: Table = {}
    is_pope = draft.control.fishing.method == POPE  # whose F is a season's harvest fraction, and not a rate
    spans = draft.data.calendar.lengths if is_pope else [1.0] * len(draft.data.seasons)
    for fleet in fleets:
        by_season = [forecast.relative_f.get((fleet.number, season), 0.0) for season in draft.data.seasons]
        by_season = [rounded(F / span) for F, span in zip(by_season, spans, strict=True)]
        has_relative_f = fleet.bycatch.option == SCALES if fleet.bycatch else any(by_season)
        if has_relative_f:
            given[draft.name(fleet)] = by_season if len(by_season) > 1 else by_season[0]
    if any(np.any(F) for F in given.values()):
        return {"relative_F": given}
    first, last = sorted(forecast.relative_f_years)
    if any(catch_by_period(draft, fleet)["catch"].loc[first:last].any() for fleet in fleets if not fleet.bycatch):
        return {"years": [first, last]}
    draft.notes.append("The benchmarks' years of relative F have no catch, so the last year with one is used.")
    return {}
