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
    "discards and sizes": (
        """
        catch_equation = "baranov"
        sexes = 2
        M_curve = { form = "lorenzen", age = 4 }
        growth = { form = "richards", shape = 0.8, linf = { prior = "normal", mean = 50, sd = 2 }, l1 = 18, spread = 0.12, spread_old = 0.07, plus_group = { decay = 0.2 }, k = { value = 0.3, male = { prior = "normal", mean = 0, sd = 0.1, effect = "log_ratio" } } }
        length_classes = { first = 11, last = 59, width = 2, keys_a_year = 4 }
        weight = { form = "power", a = 1.5e-5, b = 3 }
        weight_through_key = "always"
        fecundity = { form = "power", of = "weight", a = 1, b = 1.2 }
        units.spawning_output = "eggs"
        recruitment.deviations = { years = [1997, 2020], bias_correction = true, bias_ramp = { rise = [1998, 2004], fall = [2016, 2020], top = 0.8 }, sum_to_zero = true, main_years = [2001, 2018] }
        [fleets.trawl]
        catch.unit = "numbers"
        initial_F = { prior = "lognormal", median = 0.05, sd = 0.5 }
        equilibrium_catch = { file = "start.csv", sigma = 0.2 }
        selectivity = { form = "smooth_double_normal", on = "length", peak = { prior = "normal", mean = 34, sd = 2 }, plateau_logit = -1, log_rise_width = 4.5, log_fall_width = 5, last_logit = 0 }
        retention = { form = "logistic_step", on = "length", scale = 2, midpoint = { value = 26, periods.2011 = { prior = "normal", mean = 29, sd = 2 } } }
        discard_mortality = { form = "table", values = 0.5 }
        discards = { file = "discards.csv", measure = "share_of_weight" }
        ages = { sexes = "joint", file = "joint.csv", combine_sexes_to = 2, added_constant = 1e-4, ageing_sd = { form = "rise", start = 1, first = 0.2, last = 0.8 } }
        lengths_discarded = { file = "lengths.csv", labels = "lower", of = "discarded", sample_size = 200 }
        mean_size = { file = "means.csv", measure = "weight", errors = "normal", sigma = 0.05 }
        [fleets.survey]
        selectivity = { form = "mirror", of = "trawl.selectivity" }
        age_selectivity = { form = "random_walk", steps = { 2 = { prior = "normal", mean = 0.3, sd = 0.2 }, 3 = { same_as = "survey.age_selectivity.steps.2" } } }
        index = { q = "concentrated", sigma = false, extra_sd = { prior = "gamma", mean = 0.05, sd = 0.03 } }
        age_at_length = { file = "at_length.csv", sample_size = 60, likelihood = "dirichlet_multinomial_saturating", theta = 100 }
        sizes = { file = "sizes.csv", labels = "lower", measure = "weight", sample_size = 100 }
        size_at_age = { file = "at_age.csv", measure = "length" }
        """,
        {
            "start": table({"catch": 100}, year=[2001]),
            "index": table(
                {"value": np.linspace(3000, 1000, 20), "cv": 0.2, "in_likelihood": [1] * 17 + [0, 1, 1]}, year=YEARS
            ),
            "discards": table({"value": 0.05, "cv": 0.3}, year=[2005, 2010, 2015, 2020]),
            "joint": counts(table({}, year=[2006, 2020], sex=SEXES, age=range(1, 9))),
            "lengths": counts(table({}, year=[2008, 2020], replicate=["a", "b"], length=range(16, 36, 4))),
            "means": table({"value": 0.8}, year=[2003, 2012, 2020]),
            "at_length": counts(
                table(
                    {"length_to": lambda rows: rows["length_from"] + 6},
                    year=[2010, 2015, 2020],
                    length_from=[24, 30, 36],
                    age=range(1, 9),
                )
            ),
            "sizes": counts(table({"sample_timing": 0.8}, year=[2009, 2020], length=[0.1, 0.4, 0.7, 1.0])),
            "at_age": table({"value": 35, "n": 20}, year=[2007, 2020], sex=SEXES, age=[2, 4, 6]),
        },
    ),
    "numbers at age": (
        """
        catch_equation = "baranov"
        sexes = 2
        mean_f_ages = [3, 6]
        before_spawning = { F = 0.2, M = 0.4 }
        process_error = { form = "ar1", rho = 0.3, ages = [2, 4], sd = { prior = "lognormal", median = 0.1, sd = 0.3, age_groups = [2, "3-4"] } }
        fleets.survey.index_at_age = { file = "seen.csv", q = { prior = "lognormal", median = 0.5, sd = 1, age_groups = [1, "2-4"] }, power = 0.9, sigma = 0.3, correlation = 0.5, plus_group = true }
        [fleets.trawl]
        catch = false
        ages = false
        selectivity = false
        landings.fraction = { form = "logistic", midpoint = 2, width = 1 }
        catch_at_age = { file = "caught.csv", sigma = 0.2 }
        F_at_age = { prior = "lognormal", median = 0.1, sd = 0.5, age_groups = [2, 3, "4-8"], deviations = { form = "random_walk", sd = 0.1, by = "age", age_correlation.rho = 0.7 } }
        """,
        {
            "caught": table({"value": 40.0}, year=YEARS, age=range(2, 9)).drop(index=9),
            "seen": table({"value": 200.0}, year=YEARS[8:], sex=SEXES, age=range(1, 5)).drop(index=2),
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
