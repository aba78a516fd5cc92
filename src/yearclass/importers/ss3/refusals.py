"""The features of a whole model that have no translation. Those of one parameter or fleet are met where that is."""

from collections.abc import Iterator

from yearclass.importers.ss3.biology import INTERPOLATED, LORENZEN
from yearclass.importers.ss3.draft import Draft
from yearclass.importers.ss3.files.data import PREDATOR
from yearclass.importers.ss3.recruitment import BEVERTON_HOLT, CONSTANT, FLAT_TOP, RICKER
from yearclass.importers.ss3.timing import months_of_their_own, opens_late, settlement_time
from yearclass.inputs import limits

_BALLPARK_LAMBDA = 17
_ROUNDED = "which Stock Synthesis rounds to just before the season that it opens (add 0.01 to it)"


def refuse_unsupported(draft: Draft) -> None:
    for feature in _of_the_data(draft):
        draft.refuse(feature, draft.data.name)
    for feature in (*_of_the_biology(draft), *_of_the_dynamics(draft)):
        draft.refuse(feature, draft.control.name)
    forecast, deviations = draft.model.forecast, draft.control.recruitment.deviations
    follows_curve = forecast.recruitment_option == 0 or (
        forecast.recruitment_option,
        forecast.recruitment_multiplier,
    ) == (1, 1)
    if deviations.main.stop <= draft.data.last_year and not follows_curve:
        draft.refuse(
            "an option for forecast recruitment, which acts on the years after the main deviations", "forecast.ss"
        )


def _of_the_data(draft: Draft) -> Iterator[str]:
    data = draft.data
    if sum(data.season_months) < 11.9:
        yield "seasons as years"
    if len(data.seasons) > limits.MAX_SEASONS:
        yield f"more than {limits.MAX_SEASONS} seasons"
    if data.subseasons % 2:
        yield "an odd number of sub-seasons"
    if any(fleet.type == PREDATOR for fleet in data.fleets):
        yield "a predator"
    if data.tag_groups:
        yield "tags"
    if data.has_morph_samples:
        yield "morph compositions"
    for month in sorted(months_of_their_own(data)):
        if opens_late(data, month):
            yield f"an observation in month {month:g}, {_ROUNDED}"


def _of_the_biology(draft: Draft) -> Iterator[str]:
    structure, biology = draft.control.structure, draft.control.biology
    if structure.growth_patterns > 1:
        yield "growth patterns"
    if structure.platoons > 1:
        yield "platoons"
    yield from _of_settlement(draft)
    if biology.m_option > 4:
        yield f"option {biology.m_option} for natural mortality"
    if biology.growth_option > 2:
        yield f"option {biology.growth_option} for growth"
    if biology.cohort_growth[0].changes:
        yield "deviations in a cohort's growth"
    if biology.maturity_option == 5 and not structure.has_empirical_weights:
        yield "option 5 for maturity without empirical weight at age"
    if biology.is_hermaphrodite:
        yield "hermaphroditism"
    if biology.has_seasonal_effects:
        yield "seasonal effects on biology"


def _of_settlement(draft: Draft) -> Iterator[str]:
    timings, calendar = draft.control.structure.settlement_timings, draft.data.calendar
    if len(timings) > 1:
        yield "settlement at several times of the year"
    if any(age or not 1 <= month < 13 for month, age in timings):
        yield "settlement at an age above 0, or in a month outside the year"
    spawning, settles = calendar.moment(draft.data.spawning_time), settlement_time(draft)
    if settles < 1 and spawning.passed and calendar.moment(settles).season == spawning.season:
        yield "settlement in the season of spawning, where that is not at its start"
    settlement = calendar.moment(settles % 1)
    is_in_later_season = settles >= 1 or settlement.season != spawning.season
    if settlement.passed and is_in_later_season and _m_of_recruits_varies(draft):
        yield "settlement partway through a season, with an M of the recruits that differs between seasons or years"
    if opens_late(draft.data, timings[0][0]):
        yield f"settlement in month {timings[0][0]:g}, {_ROUNDED}"


def _m_of_recruits_varies(draft: Draft) -> bool:
    """Stock Synthesis takes them to their settlement with the M of the season that spawned them."""
    biology = draft.control.biology
    is_by_exact_age = biology.m_option in (LORENZEN, INTERPOLATED) or (biology.m_option == 1 and biology.m_ages[0] < 1)
    changes_in_time = any(line.changes for sex in biology.sexes for line in sex.M)
    return changes_in_time or (is_by_exact_age and len(draft.data.seasons) > 1)


def _of_the_dynamics(draft: Draft) -> Iterator[str]:
    recruitment, fishing = draft.control.recruitment, draft.control.fishing
    if recruitment.curve not in (RICKER, BEVERTON_HOLT, CONSTANT, FLAT_TOP):
        yield f"stock-recruit curve {recruitment.curve}"
    if recruitment.deviations.option > 2:
        yield f"option {recruitment.deviations.option} for recruitment deviations"
    if not recruitment.deviations.option and any((recruitment.deviations.estimates or {}).values()):
        yield "early recruitment deviations with no main ones"
    if recruitment.deviations.cycle:
        yield "cycles in recruitment"
    if fishing.ballpark_year >= draft.data.first_year and draft.weight(_BALLPARK_LAMBDA):
        yield "a ballpark F that counts in the last phase"
    if fishing.has_detail:
        yield "detailed settings of F by year"
    if draft.control.selectivity.two_dimensional_sizes:
        yield "deviations in selectivity by year and bin (2D-AR1)"
