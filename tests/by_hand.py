"""The small stock under Baranov, worked out with none of the product's code."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from stocks import small_stock

import yearclass as yc

AGES = np.arange(1, 9)
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0])
R0, H = 2000, 0.75
# Nothing is left to estimate, and nothing to estimate it from.
KNOWN = f"""
catch_equation = "baranov"
truth = false
recruitment = {{ K = false, R0 = {R0}, deviations = false }}
fleets.survey = false
fleets.trawl = {{ ages = false, selectivity.midpoint = 3 }}
"""


class AtMsy(NamedTuple):
    msy: float
    f_msy: float


def known_stock(folder, changes="", **tables):
    """`changes` apply on top of `KNOWN`."""
    return yc.load(small_stock(folder, KNOWN, changes, **tables))


def values(fit):
    return fit.summary()["value"]


def logistic(midpoint, width=1.5):
    return 1 / (1 + 19 ** ((midpoint - AGES) / width))


def survivors(Z):
    """Of one recruit, with a plus group."""
    Z = Z * np.ones(len(AGES))
    numbers = np.exp(-np.cumsum([0, *Z[:-1]]))
    numbers[-1] /= 1 - np.exp(-Z[-1])
    return numbers


def ssb_per_recruit(Z):
    return survivors(Z) @ (logistic(3) * WEIGHT)


def yield_per_recruit(M, rate):
    return survivors(M + rate) @ (WEIGHT * rate / (M + rate) * (1 - np.exp(-M - rate)))


def at_msy(M=0.25, selectivity=None, K=None, level=1.0, areas=((1.0, 1.0),)):
    """`level` multiplies the stock-recruit curve. Each of `areas` is a share of the recruits, and a relative F."""
    selectivity = logistic(3) if selectivity is None else selectivity
    K = K or R0 * ssb_per_recruit(0.25)

    def catch(F):
        spawning = sum(share * ssb_per_recruit(M + F * own * selectivity) for share, own in areas)
        caught = sum(share * yield_per_recruit(M, F * own * selectivity) for share, own in areas)
        ssb = (4 * H * R0 * level * spawning - K * (1 - H)) / (5 * H - 1)
        return ssb / spawning * caught

    best = minimize_scalar(lambda F: -catch(F), bounds=(0.01, 1.5), method="bounded", options={"xatol": 1e-10})
    return AtMsy(-best.fun, best.x)
