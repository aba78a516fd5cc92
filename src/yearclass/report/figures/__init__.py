"""Matplotlib figures, each drawn from the table of the same name.

Each function takes a fit, a list of fits or a mapping from labels to fits, and an equal-tailed `interval`.
"""

from yearclass.report.figures import biology, compositions, data, parameters, stock

growth = biology.GROWTH.function()
selectivity = biology.SELECTIVITY.function()
selectivity_by_year = biology.SELECTIVITY_BY_YEAR.function()
average_compositions = compositions.AVERAGE_COMPOSITIONS.function()
composition_fits = compositions.COMPOSITION_FITS.function()
composition_residuals = compositions.COMPOSITION_RESIDUALS.function()
catch = data.CATCH.function()
coverage = data.COVERAGE.function()
index_fits = data.INDEX_FITS.function()
index_residuals = data.INDEX_RESIDUALS.function()
sex_ratio_fits = data.SEX_RATIO_FITS.function()
priors = parameters.PRIORS.function()
depletion = stock.DEPLETION.function()
exploitable_biomass = stock.EXPLOITABLE_BIOMASS.function()
fishing_mortality = stock.FISHING_MORTALITY.function()
kobe = stock.KOBE.function()
recruitment = stock.RECRUITMENT.function()
recruitment_deviations = stock.RECRUITMENT_DEVIATIONS.function()
ssb = stock.SSB.function()
stock_recruit = stock.STOCK_RECRUIT.function()
yield_curve = stock.YIELD_CURVE.function()

__all__ = [
    "average_compositions",
    "catch",
    "composition_fits",
    "composition_residuals",
    "coverage",
    "depletion",
    "exploitable_biomass",
    "fishing_mortality",
    "growth",
    "index_fits",
    "index_residuals",
    "kobe",
    "priors",
    "recruitment",
    "recruitment_deviations",
    "selectivity",
    "selectivity_by_year",
    "sex_ratio_fits",
    "ssb",
    "stock_recruit",
    "yield_curve",
]
