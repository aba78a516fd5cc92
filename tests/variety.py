"""Variants of the small stock that between them use every part of the engine."""

# A TOML inline table cannot be broken over lines.
# ruff: noqa: E501

import numpy as np
import pandas as pd
from stocks import CATCH, YEARS, small_stock, table

import yearclass as yc

SEXES, AREAS = ["female", "male"], ["north", "south"]
GROWTH = """
growth = { linf = { prior = "normal", mean = 50, sd = 2 }, k = 0.3, t0 = -0.5, spread = { prior = "lognormal", median = 0.1, sd = 0.2 } }
length_classes = { first = 11, last = 59, width = 2 }
"""


def counts(frame, seed=0):
    return frame.assign(count=np.random.default_rng(seed).integers(0, 20, len(frame)))


VARIANTS = {
    "plain": ("", {}),
    "two fleets under Baranov": (
        """
        catch_equation = "baranov"
        spawning_time = 0.4
        M = { prior = "lognormal", median = 0.25, sd = 0.1, deviations = { form = "random_walk", sd = 0.02 } }
        initial.depletion = { prior = "beta", alpha = 8, beta = 2 }
        recruitment = { form = "ricker", lag = 2, deviations = { form = "ar1", rho = { prior = "uniform", lower = 0, upper = 0.9 }, sd = { prior = "lognormal", median = 0.3, sd = 0.3 }, bias_correction = true } }
        fleets.trawl.ages = { likelihood = "dirichlet_multinomial", theta = { prior = "lognormal", median = 1, sd = 1 }, ageing_error = "error.csv" }
        fleets.lines = { catch = "catch.csv", selectivity = { form = "double_normal", peak = { prior = "normal", mean = 5, sd = 0.5 }, rise_sd = 1.5, fall_sd = 3 } }
        fleets.survey.index = { measure = "numbers", q = { blocks = [2001, 2011] }, sigma = "concentrated" }
        """,
        {
            "catch": table({"catch": np.tile(CATCH / 2, 2)}, fleet=["trawl", "lines"], year=YEARS),
            "error": table({"probability": (0.92 * np.eye(8) + 0.01).ravel()}, age=range(1, 9), read_age=range(1, 9)),
        },
    ),
    "sexes and areas": (
        GROWTH
        + """
        sexes = 2
        areas = ["north", "south"]
        weight = { form = "power", a = 1.5e-5, b = 3 }
        weight_through_key = "always"
        maturity = { form = "logistic", on = "length", midpoint = 30, width = 8 }
        recruitment.split = { prior = "dirichlet", by = "area", alpha = 8, deviations = { sd = 0.1, years = [2001, 2006] } }
        initial = { F = { prior = "uniform", lower = 0, upper = 0.2 }, deviations = { sd = 0.2, by = "sex", ages = [1, 4] } }
        fleets.survey.index = { q = "concentrated", sigma = "concentrated" }
        fleets.survey.ages = { file = "ages.csv", likelihood = "logistic_normal" }
        [fleets.trawl]
        ages = false
        lengths = { file = "lengths.csv", labels = "lower", sexes = "joint", likelihood = "adjusted_lognormal_predicted", floor = 1e-4 }
        sex_ratio = { file = "sex_ratio.csv", sample_size = 50 }
        selectivity = { on = "length", width = 6, midpoint = { mean = 28, sd = 2, by = "sex", deviations = { sd = 1, scale = "linear", years = [2005, 2009], interpolate = [2007] } } }
        """,
        {
            "catch": table({"catch": np.tile(CATCH / 2, 2)}, area=AREAS, year=YEARS),
            "index": table({"value": np.linspace(3, 1, 40)}, area=AREAS, year=YEARS),
            "ages": counts(table({}, year=["2003-2005", "2010"], sex=SEXES, age=range(1, 9))),
            "lengths": counts(table({}, year=range(2005, 2010), area=AREAS, sex=SEXES, length=range(20, 52, 4))),
            "sex_ratio": table({"prop_female": 0.46}, year=[2004, 2012]),
        },
    ),
    "fitted catch": (
        GROWTH
        + """
        catch_equation = "baranov"
        sexes = 2
        M = { file = "biology.csv" }
        initial.first_year_F = true
        recruitment = { form = "shepherd", gamma = { prior = "uniform", lower = 1, upper = 2 } }
        fleets.survey.index = { sigma = false, additional_sigma = { prior = "uniform", lower = 0.01, upper = 1 } }
        fleets.survey.selectivity = { form = "gamma", shape = { prior = "uniform", lower = 2, upper = 4 }, scale = 2, normalise = "maximum" }
        fleets.survey.lengths = { file = "lengths.csv", labels = "lower", likelihood = "lognormal" }
        [fleets.trawl]
        catch.sigma = 0.1
        F = { prior = "uniform", scale = "log", lower = 0.005, upper = 2, by = ["year", "sex"] }
        selectivity = { form = "table", values = { prior = "uniform", lower = 0, upper = 1, by = "age", fixed = { 5 = 1, 6 = 1 } } }
        sex_ratio = { file = "sex_ratio.csv", likelihood = "normal", of = "vulnerable", sample_size = 50 }
        """,
        {
            "catch": table({"catch": np.where(np.arange(20) == 7, 0, CATCH)}, year=YEARS),
            "index": table({"value": np.linspace(3000, 1000, 20), "cv": np.linspace(0.1, 0.3, 20)}, year=YEARS),
            "lengths": counts(table({}, year=[2005, 2015], length=range(20, 52, 4))),
            "biology": pd.DataFrame({"length": range(11, 60, 2), "m": np.linspace(0.5, 0.2, 25)}),
            "sex_ratio": table({"prop_female": 0.46}, year=[2004, 2012]),
        },
    ),
    "twenty years without catch": (
        "first_year = 1981\nfleets.trawl.selectivity = { form = 'table', values = [0, 0.2, 0.6, 1, 1, 1, 0.5, 0] }",
        {},
    ),
    "no catch at first under Baranov": (
        "first_year = 1981\ncatch_equation = 'baranov'\ninitial.depletion = 0.9\n"
        "fleets.trawl.selectivity = { form = 'table', values = [0, 0.2, 0.6, 1, 1, 1, 0.5, 0] }",
        {},
    ),
}


def variant(folder, name):
    changes, tables = VARIANTS[name]
    return yc.load(small_stock(folder, changes, **tables))
