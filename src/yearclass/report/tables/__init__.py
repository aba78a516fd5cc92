"""The numbers behind each figure, as tidy DataFrames.

Each function takes a fit, a list of fits or a mapping from labels to fits, and an equal-tailed `interval`. `estimate`
is the posterior median or the mode. A table is empty where the model has nothing of its kind. An ensemble gives
its members' rows, after its own in `ssb`, `depletion`, `fishing_mortality`, `recruitment` and `kobe`.
"""

from yearclass.report.tables.ages import f_at_age, numbers_at_age, process_error
from yearclass.report.tables.areas import movement, ssb_by_area
from yearclass.report.tables.biology import growth, retention, selectivity, selectivity_by_year
from yearclass.report.tables.compositions import (
    age_at_length_by_year,
    age_at_length_fits,
    average_compositions,
    composition_fits,
    composition_residuals,
)
from yearclass.report.tables.data import (
    at_age_fits,
    at_age_residuals,
    catch,
    coverage,
    discard_fits,
    index_fits,
    index_residuals,
    sex_ratio_fits,
    size_at_age_fits,
)
from yearclass.report.tables.parameters import priors
from yearclass.report.tables.stock import (
    depletion,
    exploitable_biomass,
    fishing_mortality,
    kobe,
    landings,
    recruitment,
    recruitment_deviations,
    ssb,
    stock_recruit,
    yield_curve,
)

__all__ = [
    "age_at_length_by_year",
    "age_at_length_fits",
    "at_age_fits",
    "at_age_residuals",
    "average_compositions",
    "catch",
    "composition_fits",
    "composition_residuals",
    "coverage",
    "depletion",
    "discard_fits",
    "exploitable_biomass",
    "f_at_age",
    "fishing_mortality",
    "growth",
    "index_fits",
    "index_residuals",
    "kobe",
    "landings",
    "movement",
    "numbers_at_age",
    "priors",
    "process_error",
    "recruitment",
    "recruitment_deviations",
    "retention",
    "selectivity",
    "selectivity_by_year",
    "sex_ratio_fits",
    "size_at_age_fits",
    "ssb",
    "ssb_by_area",
    "stock_recruit",
    "yield_curve",
]
