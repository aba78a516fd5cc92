"""A made-up stock of any size, with what agencies' models have: two sexes, Baranov's equation, and estimated growth."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

FIRST_YEAR, AGES, EDGES = 1700, np.arange(1, 21), np.arange(10, 70, 2)


def flat(lower, upper, start):
    return {"prior": "uniform", "lower": lower, "upper": upper, "start": start}


def fleet(is_survey):
    own = {
        "selectivity": {"form": "logistic", "on": "length", "midpoint": flat(10, 60, 30), "width": flat(1, 30, 8)},
        "lengths": {"file": "lengths.csv", "labels": "lower"},
    }
    if is_survey:
        return own | {"timing": 0.5, "index": {"file": "index.csv", "measure": "biomass", "q": "concentrated"}}
    return own | {"catch": {"file": "catch.csv"}}


def write(years, fleets, rows):
    """In this folder. Half of the fleets are surveys, and the first of those has so many rows of age at length."""
    rng, span = np.random.default_rng(0), FIRST_YEAR + np.arange(years)
    fisheries, surveys = ([f"{kind}{number}" for number in range(fleets // 2)] for kind in ("fishery", "survey"))

    def table(**columns):
        return pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False)

    def with_counts(samples, bins):
        return samples.join(pd.DataFrame(rng.poisson(5, (len(samples), len(bins))), columns=bins))

    aged = table(length_from=EDGES[5:25], sex=["female", "male"], year=span).sample(rows, random_state=0)
    aged = aged.assign(length_to=aged["length_from"] + 2, fleet=surveys[0]).reset_index(drop=True)
    tables = {
        "catch": table(year=span, fleet=fisheries).assign(catch=1000 / len(fisheries)),
        "index": table(year=span, fleet=surveys).assign(value=1.0, cv=0.2),
        "lengths": with_counts(table(year=span, fleet=fisheries + surveys), EDGES),
        "age_at_length": with_counts(aged, AGES),
    }
    for name, frame in tables.items():
        frame.to_csv(f"{name}.csv", index=False)
    model = {
        "format": 1,
        "name": "made up",
        "ages": [1, 20],
        "sexes": 2,
        "catch_equation": "baranov",
        "M": flat(0.05, 0.5, 0.2),
        "length_classes": {"first": 11, "last": 69, "width": 2},
        "growth": {"linf": flat(40, 80, 55), "k": flat(0.05, 0.5, 0.2), "t0": 0, "spread": flat(0.02, 0.3, 0.1)},
        "weight": {"form": "power", "a": 1e-5, "b": 3},
        "maturity": {"form": "logistic", "on": "age", "midpoint": 4, "width": 2},
        "recruitment": {"form": "beverton_holt", "K": flat(5e3, 1e5, 2e4), "h": 0.8, "deviations": {"sd": 0.5}},
        "fleets": {name: fleet(name in surveys) for name in fisheries + surveys},
    }
    model["fleets"][surveys[0]]["age_at_length"] = {"file": "age_at_length.csv"}
    Path("model.toml").write_text(tomli_w.dumps(model), encoding="utf-8")
