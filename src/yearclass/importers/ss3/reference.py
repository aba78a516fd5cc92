"""The benchmarks of forecast.ss, as reference points."""

from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.forecast import Years
from yearclass.importers.ss3.fishing import SCALES, catch_by_period

SPR_PROXY, TRUE_MSY = 1, 2


def reference_points(draft: Draft, fisheries: list[int]) -> Table:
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
    _note_other_means(draft)
    if biology_changes and not draft.model.starter.keeps_virgin_curve:
        table["rescale_curve"] = True
        draft.notes.append(
            "Reference points rescale the stock-recruit curve to the biology of the benchmark years, as the starter "
            "asks. Projections keep the curve of the unfished stock."
        )
    return table | _relative_f(draft, fisheries)


def _condition_years(draft: Draft) -> Years:
    """Those of the biology, unless only the division of recruits changes, which has years of its own."""
    forecast, biology = draft.model.forecast, draft.control.biology
    changing = [line for line in biology.lines if line.changes]
    of_recruits = [line for line in biology.distribution if line.changes]
    if of_recruits and len(changing) == len(of_recruits) and not draft.control.structure.has_empirical_weights:
        return forecast.distribution_years
    if of_recruits and forecast.distribution_years != forecast.biology_years:
        draft.note_of("MSY divides its recruits as in the benchmark years of the biology", "forecast.ss")
    return forecast.biology_years


def _note_other_means(draft: Draft) -> None:
    control, (first, last) = draft.control, draft.model.forecast.selectivity_years
    if any(line.changes for sex in control.biology.sexes for line in sex.weight):
        draft.notes.append("MSY weighs its fish as in the benchmark years, and not as in the last year.")
    for by_length, by_age in zip(control.selectivity.by_length, control.selectivity.by_age, strict=True):
        if first != last and all(any(line.changes for line in own.lines) for own in (by_length, by_age)):
            change = "MSY takes the mean product of selectivity by length and by age, not the product of their means"
            draft.note_of(change, by_length.fleet.name)


def _relative_f(draft: Draft, fisheries: list[int]) -> Table:
    forecast, fleets = draft.model.forecast, [draft.data.fleets[number - 1] for number in fisheries]
    given: Table = {}
    for fleet in fleets:
        by_season = [forecast.relative_f.get((fleet.number, season), 0.0) for season in draft.data.seasons]
        if any(by_season) and (fleet.bycatch is None or fleet.bycatch.option == SCALES):
            given[draft.name(fleet)] = by_season if len(by_season) > 1 else by_season[0]
    if given:
        return {"relative_F": given}
    first, last = sorted(forecast.relative_f_years)
    if any(catch_by_period(draft, fleet)["catch"].loc[first:last].any() for fleet in fleets if not fleet.bycatch):
        return {"years": [first, last]}
    draft.notes.append("The benchmarks' years of relative F have no catch, so the last year with one is used.")
    return {}
