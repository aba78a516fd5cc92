"""Keeping fixed values and priors within the values that a parameter can take."""

from dataclasses import replace

import numpy as np

from yearclass.components.parameters import Domain, Parameter
from yearclass.components.priors import PRIORS, Beta, Dirichlet, Gamma, Normal, Prior
from yearclass.errors import InputError

_INSIDE = 1e-6  # how far a prior's bound is moved off a value that the parameter cannot take


def require_within(values: np.ndarray, domain: Domain, where: str) -> None:
    low = values >= domain.lower if domain.closed in ("lower", "both") else values > domain.lower
    high = values <= domain.upper if domain.closed in ("upper", "both") else values < domain.upper
    if not (low & high).all():
        raise InputError(f"{where}: found {values[~(low & high)][0]:g}, but it must be {domain}.")


def prior_and_start(
    parameter: Parameter, settings: dict[str, np.ndarray], domain: Domain, size: int, where: str
) -> tuple[Prior, np.ndarray | None]:
    """`settings` holds the prior's keys, each with `size` entries. The start is on the prior's scale."""
    kind = PRIORS[parameter.prior or ""]
    logged = parameter.prior == "lognormal" or parameter.scale == "log"
    start = settings.pop("start", None)
    for key in sorted(settings.keys() & {"sd", "alpha", "beta", "median"}):
        require_within(settings[key], Domain(0), f"{where}.{key}")
    if kind is Dirichlet:
        if start is not None:
            require_within(start, Domain(0), f"{where}.start")
        shares = settings["alpha"] if start is None else start
        return Dirichlet(np.zeros(size), np.ones(size), False, **settings), shares / shares.sum()
    if kind is Gamma:
        require_within(settings["mean"], Domain(0), f"{where}.mean")
    if (logged or kind is Gamma) and domain.lower < 0:
        domain = replace(domain, lower=0, closed="upper" if domain.closed in ("upper", "both") else "neither")
    usual = (0.0, 1.0) if parameter.prior == "beta" else (domain.lower, domain.upper)
    lower = settings.pop("lower", np.full(size, float(usual[0])))
    upper = settings.pop("upper", np.full(size, float(usual[1])))
    _require_sound_bounds(lower, upper, parameter.scale == "log", domain, where)
    if start is not None and (outside := (start < lower) | (start > upper) | (logged & (start <= 0))).any():
        at = np.argmax(outside)
        raise InputError(
            f"{where}: the prior, {lower[at]:g} to {upper[at]:g}, excludes the start {start[at]:g}. Move one."
        )
    margin = _INSIDE * np.minimum(upper - lower, 1)
    if domain.closed not in ("lower", "both") and not (logged and domain.lower == 0):
        lower = np.where(lower == domain.lower, lower + margin, lower)
    if domain.closed not in ("upper", "both"):
        upper = np.where(upper == domain.upper, upper - margin, upper)
    if kind is Beta:
        settings |= _ends_of_beta(settings, lower, upper, logged, where)
    if "median" in settings:
        settings["mean"] = np.log(settings.pop("median"))
    if logged:
        with np.errstate(divide="ignore"):
            lower = np.log(lower)
            upper = np.log(upper)
            start = None if start is None else np.log(start)
    if "mean" in settings:
        beyond = np.maximum(lower - settings["mean"], settings["mean"] - upper)
        if (beyond > (5 if issubclass(kind, Normal | Gamma) else 1.7) * settings["sd"]).any():
            raise InputError(
                f"{where}: the prior's centre lies far outside its bounds, or the values allowed ({domain}). "
                "Move the centre or the bounds."
            )
    return kind(lower, upper, logged, **settings), start


def _ends_of_beta(
    settings: dict[str, np.ndarray], lower: np.ndarray, upper: np.ndarray, logged: bool, where: str
) -> dict[str, np.ndarray]:
    """On the prior's scale."""
    ends = {"minimum": settings.get("minimum", lower), "maximum": settings.get("maximum", upper)}
    if (ends["minimum"] > lower).any() or (ends["maximum"] < upper).any():
        raise InputError(f"{where}: minimum and maximum are the ends of the beta. Put them at or beyond its bounds.")
    if logged:
        require_within(ends["minimum"], Domain(0), f"{where}.minimum")
    return {key: np.log(end) if logged else end for key, end in ends.items()}


def _require_sound_bounds(lower: np.ndarray, upper: np.ndarray, log_uniform: bool, domain: Domain, where: str) -> None:
    if (crossed := lower >= upper).any():
        at = np.argmax(crossed)
        raise InputError(
            f"{where}: the prior runs from {lower[at]:g} to {upper[at]:g}. Put lower below upper; "
            f"the parameter must be {domain}."
        )
    if log_uniform and lower.min() <= 0:
        raise InputError(f"{where}: on the log scale, lower must be above 0, and it is {lower.min():g}. Raise it.")
    if lower.min() < domain.lower or upper.max() > domain.upper:
        raise InputError(
            f"{where}: the prior runs from {lower.min():g} to {upper.max():g}, but the parameter must be {domain}. "
            "Set lower and upper within that."
        )
