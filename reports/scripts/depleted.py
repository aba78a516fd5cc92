"""Catches and an index of stocks fished far down, simulated with no code of the package's, for the starter's model."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from yearclass.modelfile.folder import copy_bundled

AGES, YEARS = np.arange(1, 21), np.arange(1985, 2025)
K, M, H, CV, INDEX_YEARS = 36_000, 0.2, 0.75, 0.15, 30
WEIGHT = 1e-5 * (80 * (1 - np.exp(-0.2 * (AGES + 0.5)))) ** 3
MATURITY, SELECTIVITY = (1 / (1 + 19.0 ** ((midpoint - AGES) / 1.5)) for midpoint in (4, 3))
# F through the years, as a share of its highest.
PATTERNS = {
    "rising": ([0, 0.5, 1], [0.02, 0.35, 1]),
    "held": ([0, 0.45, 1], [0.02, 1, 1]),
    "cut": ([0, 0.6, 0.72, 0.8, 1], [0.02, 1, 1, 0.3, 0.3]),
}
DEVIATIONS = "deviations = { sd = 0.4 }"


class Stock(NamedTuple):
    pattern: str
    lowest: float  # depletion
    sd: float = 0.4
    edit: tuple[str, str] = ("", "")  # of the model file


STOCKS = {
    "F rising, to 5% of K": Stock("rising", 0.05),
    "F held, to 7%": Stock("held", 0.07),
    "F cut after 7%": Stock("cut", 0.07),
    "F rising, to 7%, SD estimated": Stock(
        "rising", 0.07, edit=(DEVIATIONS, 'deviations.sd = { prior = "lognormal", median = 0.4, sd = 0.4 }')
    ),
    "F rising, to 10%, Baranov": Stock("rising", 0.10, edit=('"pope"', '"baranov"')),
    "F rising, to 5%, no deviations": Stock("rising", 0.05, 0, (DEVIATIONS, "")),
    "F held, to 10%, no deviations": Stock("held", 0.10, 0, (DEVIATIONS, "")),
}


def history(F, deviations):
    """Catch, mean exploitable biomass and depletion, by year."""
    per_recruit = np.exp(-M * (AGES - 1))
    per_recruit[-1] /= 1 - np.exp(-M)
    R0 = K / (per_recruit @ (WEIGHT * MATURITY))
    numbers, depletion, rows = R0 * per_recruit, 1.0, []
    for f, deviation in zip(F, deviations, strict=True):
        numbers[0] = R0 * 4 * H * depletion / (1 - H + (5 * H - 1) * depletion) * np.exp(deviation)
        depletion = numbers @ (WEIGHT * MATURITY) / K
        Z = M + f * SELECTIVITY
        exploitable = (numbers * -np.expm1(-Z) / Z) @ (WEIGHT * SELECTIVITY)
        rows.append((f * exploitable, exploitable, depletion))
        survivors = numbers * np.exp(-Z)
        numbers = np.concatenate([[0], survivors[:-2], [survivors[-2:].sum()]])
    return np.array(rows).T


def write(name, folder, seed):
    stock, rng = STOCKS[name], np.random.default_rng([seed, list(STOCKS).index(name)])
    pattern = np.interp(np.linspace(0, 1, len(YEARS)), *PATTERNS[stock.pattern])
    deviations = stock.sd * rng.standard_normal(len(YEARS))
    highest = brentq(lambda f: history(f * pattern, deviations)[2].min() - stock.lowest, 0, 5)
    catch, exploitable, _ = history(highest * pattern, deviations)
    index = exploitable / K * np.exp(CV * rng.standard_normal(len(YEARS)))
    copy_bundled("catch_and_index", folder)
    pd.DataFrame({"year": YEARS, "catch": catch}).to_csv(folder / "catch.csv", index=False)
    pd.DataFrame({"year": YEARS, "value": index, "cv": CV})[-INDEX_YEARS:].to_csv(folder / "index.csv", index=False)
    (folder / "truth.csv").unlink()
    model = folder / "model.toml"
    model.write_text(model.read_text(encoding="utf-8").replace(*stock.edit), encoding="utf-8")
    return folder
