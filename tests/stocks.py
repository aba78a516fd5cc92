"""Small made-up stocks. Their observations are placeholders until `simulate` replaces them."""

import functools
import itertools
import tomllib

import numpy as np
import pandas as pd
import tomli_w
from scipy.optimize import brentq

import yearclass as yc
from yearclass.modelfile.overrides import merged

YEARS = range(2001, 2021)
CATCH = np.interp(YEARS, [2001, 2008, 2014, 2020], [150, 520, 380, 200]).round()
SMALL = tomllib.loads("""
format = 1
name = "A small made-up stock"
ages = [1, 8]
M = 0.25
weight = { form = "table", values = [0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0] }
maturity = { form = "logistic", midpoint = 3, width = 1.5 }
catch_equation = "pope"

[recruitment]
form = "beverton_holt"
K = { prior = "lognormal", median = 4000, sd = 0.5 }
h = 0.75
deviations = { sd = 0.3, years = [2002, 2019] }

[fleets.trawl]
catch = "catch.csv"
ages = { file = "ages.csv", sample_size = 80 }
selectivity = { form = "logistic", midpoint = { prior = "normal", mean = 3, sd = 0.5 }, width = 1.5 }

[fleets.survey]
timing = 0.25
index = { file = "index.csv", q = { prior = "lognormal", median = 0.5, sd = 1 }, sigma = 0.15 }
selectivity = { form = "logistic", midpoint = 1.5, width = 1 }

[truth]
K = 4000
"trawl.selectivity.midpoint" = 3
q = 0.5
""")


def table(value, **keys):
    """Every combination of the keys, with the columns in `value`."""
    return pd.DataFrame(itertools.product(*keys.values()), columns=list(keys)).assign(**value)


def small_stock(folder, *changes, **tables):
    """Write the small stock, with each of `changes` merged in as a scenario's would be. A table replaces NAME.csv."""
    folder.mkdir(exist_ok=True)
    document = functools.reduce(merged, map(tomllib.loads, changes), SMALL)
    (folder / "model.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    usual = {
        "catch": table({"catch": CATCH}, year=YEARS),
        "index": table({"value": np.linspace(3000, 1000, len(YEARS))}, year=YEARS),
        "ages": table({"count": 10}, year=YEARS, age=range(1, 9)),
    }
    for name, frame in (usual | tables).items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def depleted_stock(folder, *changes):
    """Catch and an index alone, simulated from the small stock fished down to 7% of K."""
    own = """
    fleets.trawl.ages = false
    fleets.trawl.selectivity.midpoint = 3
    recruitment.deviations = false
    recruitment.h = { prior = "beta", alpha = 6, beta = 2.5, lower = 0.2, upper = 1 }
    fleets.survey.index.q = "concentrated"
    M = 0.15
    truth.h = 0.75
    """

    def simulated(last_catch):
        catch = table({"catch": last_catch * np.linspace(3, 1, len(YEARS))}, year=YEARS)
        return yc.load(small_stock(folder, own, *changes, catch=catch)).simulate(seed=1)

    def excess(last_catch):
        return simulated(last_catch).truth.set_index("name")["value"]["depletion"] - 0.07

    return simulated(brentq(excess, 20, 1000, xtol=0.1))


def changed(assessment, changes):
    """With a nest of keys merged in, as a scenario's would be."""
    description = assessment._problem.description
    return yc.Assessment(description.with_document(merged(description.document, changes)))
