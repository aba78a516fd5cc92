"""Do data drawn from the prior, and from the fitted model, look like the real data?"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.checks import series
from yearclass.checks.case import DRAWS, Case, combined, fitted_at
from yearclass.checks.result import WARN_P, CannotRun, CheckResult, adjusted, approximate, records, verdict_of
from yearclass.errors import joined
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.composition import CompositionSource

if TYPE_CHECKING:
    from yearclass.style import Chart

_MEANING = {
    "scatter": "scatter more than the fitted model allows: raise their sigma or lower their sample size",
    "means": "have means that scatter more than their likelihood allows: see whether `weights` makes up for it",
    "drift": "stay on one side of the fit for too long: let q or selectivity change in time",
    "shape": "differ in overall shape from the fit: try another form of selectivity, or check growth and M",
    "prior_level": "lie outside what the priors predict: check the units and the priors",
}


def check(case: Case) -> CheckResult:
    if not case.sources:
        raise CannotRun("The model has no observations to predict.")
    rng = case.rng("predictive")
    count = max(DRAWS, 250 * len(case.sources))  # enough for the least p-value to survive adjustment
    prior = fitted_at(case.problem, case.problem.space.draw(rng, count), rng)
    rows, bands = [], {}
    for name, source in case.sources.items():
        fitted = _rows(case.draws[name], np.arange(count) % len(case.draws[name].terms))
        after = source.draw(fitted, rng)
        before = series.single(source, source.draw(_rows(prior[name], _usable(prior[name])), rng))
        real, drawn = discrepancies(source, source.observed, fitted), discrepancies(source, after, fitted)
        tests = {key: _tail(drawn[key] >= real[key]) for key in real}
        if source.part == "catch" and case.fit.kind == "mode":
            tests.pop("drift", None)  # a mode's F all but matches each catch, and leaves a smooth trace of residual
        observed = series.single(source, source.observed)
        tests["prior_level"] = _level_test(source, observed, before)
        ends = [np.quantile(each, [0.05, 0.5, 0.95], axis=0) for each in (before, series.single(source, after))]
        inside = [((low <= observed) & (observed <= high)).mean() for low, _, high in ends]
        rows.append(
            {"source": source.label, "n": len(observed), "prior_coverage": inside[0], "coverage": inside[1]}
            | {f"p_{key}": tests.get(key, np.nan) for key in _MEANING}
            | {"approximate": not source.proper}
        )
        quantity = series.axis_label(case.problem, source)
        for label, at in series.split(source).items():
            bands[label] = (series.years_of(source)[at], observed[at], *(end[:, at] for end in ends), quantity)
    table = pd.DataFrame(rows)
    tested = table[[f"p_{key}" for key in _MEANING]].to_numpy()
    p = adjusted(tested.ravel()).reshape(tested.shape)
    table["adjusted_p"] = np.nanmin(p, axis=1)
    values = {
        "min_adjusted_p": np.nanmin(p),
        "given": case.fit.kind,
        "sources": records(table, "source"),
    }
    message = _message(table, p, case.fit.kind) + approximate(table["source"][table["approximate"]])
    return CheckResult(
        "predictive", verdict_of(p.ravel()), message, values, table, partial(_figure, bands, case.fit.kind)
    )


def discrepancies(source: Source, observed: np.ndarray, fitted: Fitted) -> dict[str, np.ndarray]:
    """Measures of misfit, one value a draw. Larger is worse."""
    z = series.standardised(source, observed, fitted)
    found = {"scatter": (z**2).sum(axis=-1)}
    pairs = np.concatenate([[at[:-1], at[1:]] for at in series.split(source).values()], axis=1)
    if pairs.shape[1] > 1:
        found["drift"] = (z[:, pairs[0]] * z[:, pairs[1]]).sum(axis=-1) / found["scatter"]
    if isinstance(source, CompositionSource):
        found["means"] = found["scatter"]
        # Freeman and Tukey's distance, which a lone fish in a rare bin cannot dominate.
        size = source.effective_size(fitted)[..., None]
        real, expected = size * observed, size * fitted.expected
        found["scatter"] = ((np.sqrt(real) - np.sqrt(expected)) ** 2).sum(axis=(1, 2))
        found["shape"] = sum(
            ((np.sqrt(real[:, at].sum(axis=1)) - np.sqrt(expected[:, at].sum(axis=1))) ** 2).sum(axis=-1)
            for at in series.split(source).values()
        )
    return found


def _rows(fitted: Fitted, chosen: np.ndarray) -> Fitted:
    return combined([fitted], lambda parts: parts[0][chosen])


def _usable(fitted: Fitted) -> np.ndarray:
    """A wide prior can give a stock whose predictions overflow."""
    return np.isfinite(fitted.terms).all(axis=-1)


def _tail(as_extreme: np.ndarray) -> float:
    return (1 + as_extreme.sum()) / (1 + len(as_extreme))


def _level_test(source: Source, observed: np.ndarray, drawn: np.ndarray) -> float:
    """Two-sided, for the median observation. A concentrated q matches any level, which leaves nothing to test."""
    if (q := getattr(source, "q", None)) and q.concentrated:
        return np.nan
    level, levels = np.median(observed), np.median(drawn, axis=-1)
    return min(1.0, 2 * _tail(levels >= level), 2 * _tail(levels <= level))


def _message(table: pd.DataFrame, p: np.ndarray, kind: str) -> str:
    if not np.nanmin(p) < WARN_P:
        covered = np.average(table["coverage"], weights=table["n"])
        return f"Data drawn from the {kind} look like the real data, {covered:.0%} of which lie in their 90% intervals."
    # A wrong shape or a drift also adds scatter, so name the cause before the symptom.
    key = next(key for key in ("prior_level", "shape", "drift", "scatter", "means") if _flagged(p, key).any())
    own = _flagged(p, key)
    others = table["source"][(table["adjusted_p"] < WARN_P) & ~own]
    also = f" The table shows misfit in {joined(others)} too." if len(others) else ""
    return f"The data of {joined(table['source'][own])} {_MEANING[key]}.{also}"


def _flagged(p: np.ndarray, key: str) -> np.ndarray:
    return p[:, list(_MEANING).index(key)] < WARN_P


def _figure(bands: dict[str, Any], kind: str) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    figure, axes = panels(len(bands), height=2.2)
    for axis, (label, (years, observed, prior, fitted, quantity)) in zip(axes, bands.items(), strict=True):
        axis.vlines(years, fitted[0], fitted[2], color=COLOURS[0], alpha=0.5, lw=3, label=f"90% given the {kind}")
        axis.plot(years, fitted[1], color=COLOURS[0], lw=1)
        axis.plot(years, observed, "o", color="black", ms=3, label="observed")
        axis.margins(y=0.25)
        low, high = axis.get_ylim()  # the prior's band can be far wider than the data
        axis.fill_between(years, prior[0], prior[2], color=GREY, alpha=0.15, lw=0, label="90% given the prior")
        axis.set(title=label, ylabel=quantity, ylim=(max(low, 0), high))
        series.year_axis(axis)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
