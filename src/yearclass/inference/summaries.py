"""Estimates and intervals from a fit or an ensemble."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from yearclass.errors import InputError
from yearclass.inference.datasets import scalars
from yearclass.inference.mixture import Assessed, Mixture, Pooled
from yearclass.inference.record import Mixing
from yearclass.inference.result import FitResult
from yearclass.model.quantities import MANAGEMENT, SERIES

_UNMEASURED = Mixing(np.nan, np.nan, np.nan)


def tails(interval: float) -> dict[str, float]:
    """The names and probabilities of an equal-tailed interval's ends: q05 and q95 for 0.9."""
    if not 0 < interval < 1:
        raise InputError(f"The interval is {interval:g}. Give a share between 0 and 1, such as 0.95.")
    return {f"q{round(100 * p, 6):02g}": p for p in ((1 - interval) / 2, (1 + interval) / 2)}


def quantities(fit: Assessed, ends: dict[str, float], *, yearly: bool = False) -> dict[str, dict[str, float]]:
    """For each: its value and SE at the mode, after any posterior's median, these quantiles, moments and mixing."""
    if isinstance(fit, Mixture):
        return {name: _of_pooled(draws, ends) for name, draws in _mixed_draws(fit, yearly)}
    errors = dict(scalars(fit.groups["mode_se"], yearly=yearly)) if "mode_se" in fit.groups else {}
    rows = {
        name: {"value": float(by_optimum[0]), "se": float(errors.get(name, np.nan))}
        for name, by_optimum in scalars(fit.groups["mode"], yearly=yearly)
    }
    if fit.record.posterior is None:
        return rows
    levels = {"median": 0.5} | ends
    for name, draws in scalars(fit.groups["posterior"], yearly=yearly):
        quantiles = dict(zip(levels, np.quantile(draws, list(levels.values())), strict=True))
        moments = {"mean": draws.mean(), "sd": draws.std()}
        mixing = fit.record.posterior.mixing.get(name, _UNMEASURED)
        rows[name] = quantiles | moments | mixing._asdict() | rows[name]
    return rows


def table(fit: Assessed, interval: float = 0.9, *, yearly: bool = False) -> pd.DataFrame:
    rows = quantities(fit, tails(interval), yearly=yearly)
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    return frame.drop(columns=["value", "se"]) if fit.kind == "posterior" else frame


def series(fit: Assessed, name: str, interval: float = 0.9) -> pd.DataFrame:
    """A variable over its own dims, with `estimate`, `lower` and `upper`. A mode's interval comes from its SE."""
    low, high = tails(interval).values()
    if isinstance(fit, Mixture):
        found = fit.draws(name).quantiles(0.5, low, high)
        frame = pd.DataFrame(found.reshape(3, -1).T, columns=["estimate", "lower", "upper"])
        return pd.DataFrame({"year": fit.years}).join(frame) if found.ndim > 1 else frame
    if fit.kind == "posterior":
        quantiles = fit.groups["posterior"][name].quantile([0.5, low, high], dim=("chain", "draw"))
        middle, lower, upper = (quantiles.isel(quantile=n, drop=True) for n in range(3))
    else:
        middle, lower, upper = _at_mode(fit, name, NormalDist().inv_cdf(high))
    columns = {"estimate": middle, "lower": lower, "upper": upper}
    if not middle.dims:
        return pd.DataFrame({key: [float(value)] for key, value in columns.items()})
    return pd.DataFrame({key: value.to_series() for key, value in columns.items()}).reset_index()


def estimate(fit: Assessed, name: str, interval: float) -> dict[str, float]:
    """A management quantity's `estimate`, `lower` and `upper`. Where M varies, it is the mean in the summary."""
    if name == "M" and isinstance(fit, FitResult) and "M_mean" in fit.groups["mode"]:
        name = "M_mean"
    row = series(fit, name, interval).iloc[0]
    return {key: float(row[key]) for key in ("estimate", "lower", "upper")}


def management_names(fit: Assessed) -> list[str]:
    """Those that this fit has."""
    if isinstance(fit, Mixture):
        return fit.quantity_names
    return [name for name in MANAGEMENT if name in fit.groups["mode"] or name == "M"]


def by_year(fit: Assessed, name: str) -> dict[int, float]:
    """A series at the mode, or its medians."""
    if isinstance(fit, Mixture):
        return dict(zip(fit.years, fit.draws(name).quantiles(0.5)[0], strict=True))
    group = fit.groups[fit.kind]
    values = group[name].to_numpy()
    middle = values[0] if fit.kind == "mode" else np.median(values, axis=(0, 1))
    return dict(zip(group["year"].to_numpy().tolist(), middle, strict=True))


def series_names(fit: FitResult) -> dict[str, str]:
    """Those that this fit has, by their JSON keys."""
    added = fit.extension.reported if fit.extension else ()
    return {key: name for key, name in SERIES.items() if name in fit.groups["mode"] and name not in added}


def probabilities(fit: Assessed) -> dict[str, float]:
    found = {"ssb_below_ssb_msy": 0.0, "f_above_f_msy": 0.0}
    for _, member, weight in fit.counted:
        draws = member.groups["posterior"]
        found["ssb_below_ssb_msy"] += weight * float((draws["ssb_last"] < draws["ssb_msy"]).mean())
        found["f_above_f_msy"] += weight * float((draws["f_over_f_msy"] > 1).mean())
    return {name: min(probability, 1.0) for name, probability in found.items()}


def _mixed_draws(mixture: Mixture, yearly: bool) -> Iterator[tuple[str, Pooled]]:
    yield from ((name, mixture.draws(name)) for name in mixture.quantity_names)
    for name in mixture.series_names.values() if yearly else ():
        by_member, shares = mixture.draws(name)
        for position, year in enumerate(mixture.years):
            yield f"{name}[{year}]", Pooled([own[position] for own in by_member], shares)


def _of_pooled(draws: Pooled, ends: dict[str, float]) -> dict[str, float]:
    levels = {"median": 0.5} | ends
    quantiles = dict(zip(levels, draws.quantiles(*levels.values()), strict=True))
    return quantiles | {"mean": float(draws.mean), "sd": float(draws.sd), "between_models": draws.between_models}


def _at_mode(fit: FitResult, name: str, errors_each_side: float) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    value = fit.groups["mode"][name].isel(optimum=0, drop=True)
    error = fit.groups["mode_se"][name] if "mode_se" in fit.groups else np.nan
    reach = errors_each_side * error
    if "deviations" in name or name == "process_error" or (value < 0).any():
        return value, value - reach, value + reach
    factor = np.exp((reach / (value + 1e-300)).clip(max=50))  # on the log scale, to stay positive
    return value, value / factor, value * factor
