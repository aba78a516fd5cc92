"""A fit as tables and as a JSON document."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inference.datasets import scalars
from yearclass.model.quantities import MANAGEMENT
from yearclass.modelfile.schema import Spec

if TYPE_CHECKING:
    from yearclass.inference.fit import Fit

SERIES = {
    "ssb": "ssb",
    "depletion": "depletion_series",
    "f": "f",
    "recruits": "recruits",
    "catch": "catch",
    "total_biomass": "total_biomass",
}


def tails(interval: float) -> dict[str, float]:
    """The names and probabilities of an equal-tailed interval's ends: q05 and q95 for 0.9."""
    if not 0 < interval < 1:
        raise InputError(f"The interval is {interval:g}. Give a share between 0 and 1, such as 0.95.")
    return {f"q{round(100 * p, 6):02g}": p for p in ((1 - interval) / 2, (1 + interval) / 2)}


def table(fit: "Fit", interval: float = 0.9, *, yearly: bool = False) -> pd.DataFrame:
    rows = _quantities(fit, tails(interval), yearly=yearly)
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    return frame.drop(columns=["value", "se"], errors="ignore") if fit.kind == "posterior" else frame


def series(fit: "Fit", name: str, interval: float = 0.9) -> pd.DataFrame:
    """A variable over its own dims, with `estimate`, `lower` and `upper`. A mode's interval comes from its SE."""
    low, high = tails(interval).values()
    if fit.kind == "posterior":
        ends = fit.groups["posterior"][name].quantile([0.5, low, high], dim=("chain", "draw"))
        estimate, lower, upper = (ends.isel(quantile=n, drop=True) for n in range(3))
    else:
        estimate = fit.groups["mode"][name].isel(optimum=0, drop=True)
        reach = NormalDist().inv_cdf(high) * (fit.groups["mode_se"][name] if "mode_se" in fit.groups else np.nan)
        if "deviations" in name or (estimate < 0).any():
            lower, upper = estimate - reach, estimate + reach
        else:  # on the log scale, to stay positive
            factor = np.exp((reach / (estimate + 1e-300)).clip(max=50))
            lower, upper = estimate / factor, estimate * factor
    columns = {"estimate": estimate, "lower": lower, "upper": upper}
    if not estimate.dims:
        return pd.DataFrame({key: [float(value)] for key, value in columns.items()})
    return pd.DataFrame({key: value.to_series() for key, value in columns.items()}).reset_index()


def probabilities(fit: "Fit") -> dict[str, float]:
    draws = fit.groups["posterior"]
    return {
        "ssb_below_ssb_msy": float((draws["ssb_last"] < draws["ssb_msy"]).mean()),
        "f_above_f_msy": float((draws["f_last"] > draws["f_msy"]).mean()),
    }


def notes(spec: Spec) -> list[str]:
    """How to read F and MSY for this model."""
    kinds = {"pope": "a harvest fraction (Pope's pulse at mid-year)", "baranov": "an instantaneous rate (Baranov)"}
    found = [f"F is {kinds[spec.catch_equation]}."]
    if percent := spec.reference_points.proxy_spr:
        found.append(f"F{percent:g}% stands in for FMSY: MSY and its SSB are the equilibrium at that F.")
    if spec.reference_points.median_curve:
        found.append("Reference points are on the median stock-recruit curve.")
    return found


def meaning(spec: Spec, name: str) -> tuple[str, str]:
    """What a quantity is, and its unit. Both are empty for an ordinary parameter."""
    text, kind = (f"F at {name[5:]}% SPR", "f") if name.startswith("f_spr") else MANAGEMENT.get(name, ("", ""))
    return text, {"biomass": spec.units.biomass, "numbers": spec.units.numbers, "f": spec.equation.unit}.get(kind, kind)


def readable(fit: "Fit", interval: float = 0.9) -> pd.DataFrame:
    """The summary as text, with units, and without the fixed parameters other than M and h."""
    frame, variables = table(fit, interval), fit.problem.variables
    concentrated = fit.problem.concentrated
    fixed = {
        element for v in variables.values() if v.name not in concentrated for element in np.delete(v.elements(), v.free)
    }
    frame = frame[[name in MANAGEMENT or name not in fixed for name in frame.index]].drop(
        columns=["mean", "sd"], errors="ignore"
    )
    formats = {"rhat": "{:.3f}".format, "ess_bulk": "{:,.0f}".format, "ess_tail": "{:,.0f}".format}
    text = pd.DataFrame(
        {c: ["" if pd.isna(x) else formats.get(c, number)(x) for x in frame[c]] for c in frame}, frame.index
    )
    text.loc[text.index.isin(fixed), text.columns[1:]] = ["fixed"] + [""] * (text.shape[1] - 2)
    described = [meaning(fit.description.spec, name) for name in frame.index]
    return text.assign(unit=[unit for _, unit in described], meaning=[what for what, _ in described])


def number(value: float) -> str:
    """Four figures or so, without an exponent over the usual range."""
    if not math.isfinite(value):
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e10 else f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


def document(fit: "Fit", interval: float = 0.9) -> dict[str, Any]:
    mode, optima = fit.record["mode"], dict(scalars(fit.groups["mode"]))
    found: dict[str, Any] = {
        "name": fit.description.spec.name,
        "scenario": fit.description.scenario,
        "kind": fit.kind,
        "simulated": fit.description.simulated,
        "converged": fit.converged,
        "warnings": fit.warnings,
        "notes": notes(fit.description.spec),
        "units": fit.description.spec.units.model_dump() | {"f": fit.description.spec.equation.unit},
        "quantities": _quantities(fit, tails(0.9) | tails(interval), yearly=False),
        "series": {key: _by_year(fit, name) for key, name in SERIES.items()},
        "objective": mode["objectives"][0],
        "aic": mode["aic"],
        "n_parameters": mode["parameters"],
        "at_bound": mode["at_bound"],
        "modes": [
            {
                "objective": objective["total"],
                "starts": starts,
                "quantities": {k: {"value": v[n]} for k, v in optima.items()},
            }
            for n, (objective, starts) in enumerate(zip(mode["objectives"], mode["starts"], strict=True))
        ],
        "settings": fit.settings,
    }
    if fit.kind == "posterior":
        found |= {"divergences": fit.record["posterior"]["divergences"], "probabilities": probabilities(fit)}
    return plain(found)


def plain(item: Any) -> Any:
    """Built-in types that strict JSON can hold: text keys, and None for a number that is not finite."""
    if isinstance(item, dict):
        return {str(key): plain(value) for key, value in item.items()}
    if isinstance(item, np.ndarray | np.generic):
        return plain(item.tolist())
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    return None if item is pd.NA or (isinstance(item, float) and not math.isfinite(item)) else item


def _by_year(fit: "Fit", name: str) -> dict[int, float]:
    values = fit.groups[fit.kind][name].to_numpy()
    middle = values[0] if fit.kind == "mode" else np.median(values, axis=(0, 1))
    return dict(zip(fit.groups[fit.kind]["year"].to_numpy().tolist(), middle, strict=True))


def _quantities(fit: "Fit", ends: dict[str, float], *, yearly: bool) -> dict[str, dict[str, float]]:
    errors = dict(scalars(fit.groups["mode_se"], yearly=yearly)) if "mode_se" in fit.groups else {}
    rows = {
        name: {"value": float(values[0]), "se": float(errors.get(name, np.nan))}
        for name, values in scalars(fit.groups["mode"], yearly=yearly)
    }
    if fit.kind == "posterior":
        mixing, unmeasured = fit.record["posterior"]["mixing"], dict.fromkeys(("rhat", "ess_bulk", "ess_tail"), np.nan)
        for name, draws in scalars(fit.groups["posterior"], yearly=yearly):
            quantiles = dict(zip(("median", *ends), np.quantile(draws, [0.5, *ends.values()]), strict=True))
            rows[name] = (
                quantiles | {"mean": draws.mean(), "sd": draws.std()} | mixing.get(name, unmeasured) | rows[name]
            )
    return rows
