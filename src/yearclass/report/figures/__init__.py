"""Matplotlib figures, each drawn from the table of the same name.

Each function takes a fit, a list of fits or a mapping from labels to fits, and an equal-tailed `interval`.
"""

from yearclass.report import tables
from yearclass.report.figures import ages, biology, compositions, data, parameters, stock

at_age_residuals = ages.AT_AGE_RESIDUALS.of(tables.at_age_residuals)
f_at_age = ages.F_AT_AGE.of(tables.f_at_age)
numbers_at_age = ages.NUMBERS_AT_AGE.of(tables.numbers_at_age)
process_error = ages.PROCESS_ERROR.of(tables.process_error)
growth = biology.GROWTH.of(tables.growth)
movement = biology.MOVEMENT.of(tables.movement)
retention = biology.RETENTION.of(tables.retention)
selectivity = biology.SELECTIVITY.of(tables.selectivity)
selectivity_by_year = biology.SELECTIVITY_BY_YEAR.of(tables.selectivity_by_year)
age_at_length_by_year = data.AGE_AT_LENGTH_BY_YEAR.of(tables.age_at_length_by_year)
age_at_length_fits = data.AGE_AT_LENGTH_FITS.of(tables.age_at_length_fits)
average_compositions = compositions.AVERAGE_COMPOSITIONS.of(tables.average_compositions)
composition_fits = compositions.COMPOSITION_FITS.of(tables.composition_fits)
composition_residuals = compositions.COMPOSITION_RESIDUALS.of(tables.composition_residuals)
at_age_fits = data.AT_AGE_FITS.of(tables.at_age_fits)
catch = data.CATCH.of(tables.catch)
coverage = data.COVERAGE.of(tables.coverage)
discard_fits = data.DISCARD_FITS.of(tables.discard_fits)
index_fits = data.INDEX_FITS.of(tables.index_fits)
index_residuals = data.INDEX_RESIDUALS.of(tables.index_residuals)
sex_ratio_fits = data.SEX_RATIO_FITS.of(tables.sex_ratio_fits)
size_at_age_fits = data.SIZE_AT_AGE_FITS.of(tables.size_at_age_fits)
priors = parameters.PRIORS.of(tables.priors)
depletion = stock.DEPLETION.of(tables.depletion)
exploitable_biomass = stock.EXPLOITABLE_BIOMASS.of(tables.exploitable_biomass)
fishing_mortality = stock.FISHING_MORTALITY.of(tables.fishing_mortality)
kobe = stock.KOBE.of(tables.kobe)
landings = stock.LANDINGS.of(tables.landings)
recruitment = stock.RECRUITMENT.of(tables.recruitment)
recruitment_deviations = stock.RECRUITMENT_DEVIATIONS.of(tables.recruitment_deviations)
ssb = stock.SSB.of(tables.ssb)
ssb_by_area = stock.SSB_BY_AREA.of(tables.ssb_by_area)
stock_recruit = stock.STOCK_RECRUIT.of(tables.stock_recruit)
yield_curve = stock.YIELD_CURVE.of(tables.yield_curve)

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
