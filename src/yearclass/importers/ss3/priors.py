"""A parameter's prior, as Stock Synthesis scores it and as a model file states it."""

import math
from typing import NamedTuple

import numpy as np

from yearclass.components.priors import Beta, Gamma
from yearclass.importers.ss3.files.lines import Line

SYMMETRIC_BETA, BETA, LOGNORMAL, LOGNORMAL_MEAN, GAMMA, NORMAL = range(1, 7)
_MARGIN = 0.0001  # by which its betas reach beyond the bounds


class Stated(NamedTuple):
    """A prior on the line's own scale."""

    family: str
    settings: dict[str, float]


def stated_prior(line: Line, weight: float) -> Stated:
    """`weight` is the lambda of the priors, which is a power of each one's density."""
    kind, mean, sd = _kind(line) if weight > 0 else 0, line.prior_mean, line.prior_sd
    if kind == NORMAL:
        return Stated("normal", {"mean": mean, "sd": abs(sd) / math.sqrt(weight)})
    if kind in (LOGNORMAL, LOGNORMAL_MEAN):
        return Stated("lognormal", {"median": math.exp(_log_median(line)), "sd": abs(sd) / math.sqrt(weight)})
    if kind == GAMMA:
        shape, scale = 1 + weight * ((mean / sd) ** 2 - 1), sd**2 / mean / weight
        return Stated("gamma", {"mean": shape * scale, "sd": math.sqrt(shape) * scale})
    if kind in (SYMMETRIC_BETA, BETA):
        alpha, beta = (1 + weight * (shape - 1) for shape in _beta_shapes(line))
        ends = {"minimum": line.lower - _MARGIN, "maximum": line.upper + _MARGIN}
        return Stated("beta", {"alpha": alpha, "beta": beta, **ends})
    return Stated("uniform", {})


def their_penalty(line: Line, value: float) -> float:
    """With the constant that Stock Synthesis keeps."""
    kind, mean, sd = _kind(line), line.prior_mean, line.prior_sd
    if kind == NORMAL:
        return ((value - mean) / sd) ** 2 / 2
    if kind in (LOGNORMAL, LOGNORMAL_MEAN):
        return ((math.log(value) - _log_median(line)) / sd) ** 2 / 2
    if kind == GAMMA:
        shape, scale = (mean / sd) ** 2, sd**2 / mean
        return shape * math.log(scale) + math.lgamma(shape) + (1 - shape) * math.log(value) + value / scale
    if kind not in (SYMMETRIC_BETA, BETA):
        return 0.0
    alpha, beta = _beta_shapes(line)

    def at(x: float, margin: float = _MARGIN) -> float:
        return (1 - alpha) * math.log(x - line.lower + margin) + (1 - beta) * math.log(line.upper - x + margin)

    return at(value) - (at(mean) if kind == BETA else at((line.lower + line.upper) / 2, 0.0))


def constant_dropped(line: Line, weight: float) -> float:
    """What our objective lacks of that penalty, at any value."""
    family, settings = stated_prior(line, weight)
    if family not in ("beta", "gamma"):
        return 0.0
    middle = (line.lower + line.upper) / 2
    ours = {"beta": Beta, "gamma": Gamma}[family](np.array(line.lower), np.array(line.upper), False, **settings)
    return weight * their_penalty(line, middle) - float(ours.penalty(middle))


def _kind(line: Line) -> int:
    """Stock Synthesis ignores a prior that has no value at the lower bound."""
    if (line.prior_type in (LOGNORMAL, LOGNORMAL_MEAN) and line.lower <= 0) or (
        line.prior_type == GAMMA and line.lower < 0
    ):
        return 0
    return line.prior_type


def _log_median(line: Line) -> float:
    return line.prior_mean - line.prior_sd**2 / 2 * (line.prior_type == LOGNORMAL_MEAN)


def _beta_shapes(line: Line) -> tuple[float, float]:
    if line.prior_type == SYMMETRIC_BETA:
        return 1 + line.prior_sd, 1 + line.prior_sd
    below, above = line.prior_mean - line.lower, line.upper - line.prior_mean
    concentration = below * above / line.prior_sd**2 - 1
    return concentration * below / (below + above), concentration * above / (below + above)
