"""The spans of years that move when the data end earlier. They are data, so that a peel compiles nothing."""

import numpy as np

from yearclass.components.recruitment import RecruitmentDeviations
from yearclass.dynamics.axes import Axes
from yearclass.modelfile.schema import Spec
from yearclass.modelfile.years import last_recruitment_deviation

OF_RECRUITMENT = "recruitment_years"
TAKES_RAMP = f"{OF_RECRUITMENT}/takes_ramp"  # one for a mode, and zero for a posterior
SURVEY_YEAR = "survey_year"  # one in that year, and zero in the others


def spans_to(spec: Spec, axes: Axes, last_year: int) -> dict[str, np.ndarray]:
    """For catches that end in `last_year`: the years of recruitment's deviations, and those that a regime names."""
    years = axes.along("year")
    found: dict[str, np.ndarray] = {}
    if deviations := spec.recruitment.deviations:
        own = _of_recruitment(deviations, axes, last_year + axes.has_survey_year)
        found |= {f"{OF_RECRUITMENT}/{name}": by_year.astype(float) for name, by_year in own.items()}
    named = {
        "unfished": spec.recruitment.unfished_years,
        "reference": spec.reference_points.condition_years,
        "reference_selectivity": spec.reference_points.selectivity_years,
        "recruitment": spec.reference_points.recruitment_years,
    }
    for regime, span in named.items():
        if span:
            moved_back = max(min(span[1], axes.last_catch_year) - last_year, 0)
            is_named = (years >= span[0] - moved_back) & (years <= span[1] - moved_back)
            found[f"named_years/{regime}"] = is_named / is_named.sum()
    return found


def survey_year_after(axes: Axes, last_year: int) -> dict[str, np.ndarray]:
    return {SURVEY_YEAR: 1.0 * (axes.along("year") == last_year + 1)} if axes.has_survey_year else {}


def _of_recruitment(deviations: RecruitmentDeviations, axes: Axes, last_year: int) -> dict[str, np.ndarray]:
    """From the first deviation on. What lies near the end of the data keeps its distance from that end."""
    first = min(axes.year[0], deviations.years[0]) if deviations.years else axes.year[0]
    years = np.arange(first, axes.year[-1] + 1).reshape(-1, 1, 1, 1, 1)
    moved_back = axes.year[-1] - last_year
    found = {"window": years <= last_recruitment_deviation(deviations, axes.year[-1], last_year)}
    is_main = is_not_late = found["window"]
    if deviations.main_years:
        is_not_late = years <= deviations.main_years[1] - moved_back
        is_main = is_not_late & (years >= deviations.main_years[0])
    if deviations.sum_to_zero:
        found["main"] = is_main
    if deviations.late_penalty:
        found["late"] = found["window"] & ~is_not_late
    if deviations.bias_ramp:
        found["ramp"] = deviations.bias_ramp.shares(years, moved_back)
    return found
