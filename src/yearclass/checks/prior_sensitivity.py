"""Which answers come from the priors?

Three views, since each is blind somewhere. Prior against posterior shows what the data left as it was. Power-scaling
shows the pull of a prior's shape. A flat prior has no shape, and acts through its bounds, so those are moved.
"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.advice.fits import estimate
from yearclass.checks.case import DRAWS, FEWEST_DRAWS, Case, pointwise
from yearclass.checks.result import CannotRun, CheckResult, Verdict, records
from yearclass.checks.series import with_unit
from yearclass.errors import joined
from yearclass.inference.cautions import BOUND_SHIFT, bound_shifts
from yearclass.inference.compat import power_sensitivity
from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inference.fit import Fit
from yearclass.inference.summaries import meaning
from yearclass.model.quantities import derive
from yearclass.modelfile.overrides import split_name

if TYPE_CHECKING:
    from yearclass.style import Chart

SENSITIVE = 0.05  # Kallioinen et al. (2024)
UNINFORMED = 0.8  # the width of the posterior's 90% interval, as a share of the prior's
_QUANTITIES = {"h": "h", "M": "M", "K": "K", "depletion": "depletion", "msy": "MSY"}
_ENDS = [0.05, 0.5, 0.95]


def check(case: Case) -> CheckResult:
    fit, problem = case.fit, case.problem
    if not problem.space.size:
        raise CannotRun("Every parameter is fixed, so there is no prior to test.")
    drawn = derive(problem, problem.space.draw(case.rng("prior"), DRAWS))
    prior, fitted = _quantities(as_dataset(drawn, {"draw": DRAWS})), _quantities(fit.groups[fit.kind])
    fixed = [name for name in prior if np.ptp(prior[name].dropna()) <= 1e-9 * prior[name].abs().max()]
    prior, fitted = prior.drop(columns=fixed), fitted.drop(columns=fixed)
    if prior.empty:
        raise CannotRun("None of h, M, K, depletion and MSY depends on an estimated parameter.")
    table = prior.quantile(_ENDS).set_axis(["prior_q05", "prior_median", "prior_q95"]).T
    if fit.kind == "posterior":
        table = table.join(fitted.quantile(_ENDS).set_axis(["q05", "estimate", "q95"]).T).join(_perturbed(fit, fitted))
    else:
        table = table.join(_from_errors(fit, list(prior)))
    # The other three follow from several parameters, and their priors are mostly stocks that collapse.
    is_parameter = table.index.isin([_sets(variable.name) for variable in problem.space.free])
    table.insert(6, "width_ratio", (table["q95"] - table["q05"]) / (table["prior_q95"] - table["prior_q05"]))
    table["reading"] = [_reading(row, own) for (_, row), own in zip(table.iterrows(), is_parameter, strict=True)]
    table = table.rename_axis("quantity").reset_index()
    dependent = table["quantity"][table["reading"] != ""].tolist()
    verdict, message = _judged(table, fit)
    if assumed := [_QUANTITIES[name] for name in fixed]:
        message += f" Fixed, and so not tested: {joined(assumed)}."
    values = {"depends_on_prior": dependent, "fixed": fixed, "quantities": records(table, "quantity")}
    units = {name: meaning(problem.spec, name)[1] for name in prior} | {"depletion": "SSB / K"}
    draw = partial(_figure, table, prior, fitted if fit.kind == "posterior" else None, units)
    return CheckResult("prior_sensitivity", verdict, message, values, table, draw)


def _quantities(dataset: Any) -> pd.DataFrame:
    return pd.DataFrame({name: v.ravel() for name, v in scalars(dataset) if name in _QUANTITIES})[list(_QUANTITIES)]


def _perturbed(fit: Fit, answers: pd.DataFrame) -> pd.DataFrame:
    """Deviations keep their distribution: it is part of the model, and scaling it would only change their SD."""
    space, x = fit.problem.space, fit.points()
    if len(x) < FEWEST_DRAWS:
        raise CannotRun(f"Power-scaling needs {FEWEST_DRAWS} draws, and this fit has {len(x)}. Raise --draws.")
    stated, draws, nothing = space.stated(x), answers.to_numpy(), np.zeros(len(x))
    priors = {v.name: -space.priors[v.name].penalty(stated[v.name]).sum(-1) for v in space.free if not v.is_deviation}
    each = pd.DataFrame({name: power_sensitivity(draws, term) for name, term in priors.items()}, answers.columns)
    likelihood = sum((terms.sum(axis=-1) for terms in pointwise(fit).values()), nothing)
    columns = {
        "prior_power": power_sensitivity(draws, sum(priors.values(), nothing)),
        "likelihood_power": power_sensitivity(draws, likelihood),
        "strongest_prior": each.idxmax(axis=1).where(each.max(axis=1) > 0, "") if priors else "",
    }
    moved = bound_shifts(fit.problem, x, draws).items()
    named = {f"the {side} bound on {space.names[axis]}": shift.max(axis=0) for (axis, side), shift in moved}
    shifts = pd.DataFrame(named, answers.columns, dtype=float)
    columns["bound_shift"] = shifts.max(axis=1).fillna(0)
    columns["bounds"] = [joined(row[row > BOUND_SHIFT].nlargest(3).index) for _, row in shifts.iterrows()]
    return pd.DataFrame(columns, answers.columns)


def _from_errors(fit: Fit, names: list[str]) -> pd.DataFrame:
    found = pd.DataFrame([estimate(fit, name, 0.9) for name in names], names, ["lower", "estimate", "upper"])
    bounded = [_sets(name) for name in fit.record["mode"]["at_bound"]]
    return found.rename(columns={"lower": "q05", "upper": "q95"}).assign(at_bound=found.index.isin(bounded))


def _sets(parameter: str) -> str:
    """The quantity that a parameter sets: M for `M[female]`, and K for R0."""
    whole = split_name(parameter)[0]
    return "K" if whole == "R0" else whole


def _reading(row: pd.Series, is_parameter: bool) -> str:
    """What the quantity owes to the priors; empty if nothing."""
    if row.get("at_bound"):
        return "on a bound of the prior"
    if is_parameter and row["width_ratio"] > UNINFORMED:
        return "hardly narrowed by the data"
    if row.get("bounds"):
        return f"held in by {row['bounds']}"
    if not row.get("prior_power", 0) >= SENSITIVE:
        return ""
    how = "pulled between the data and" if row["likelihood_power"] >= SENSITIVE else "set by"
    return f"{how} the prior on {row['strongest_prior']}"


def _judged(table: pd.DataFrame, fit: Fit) -> tuple[Verdict, str]:
    table = table.assign(name=table["quantity"].map(_QUANTITIES))[::-1]  # the advice first
    flagged = table[table["reading"] != ""]
    more = " Power-scaling, and the effect on depletion and MSY, need a posterior: run `yearclass sample`."
    if flagged.empty:
        if fit.kind == "mode":
            return None, "At the mode, no estimate of h, M or K is left to its prior." + more
        return "pass", f"The data, more than the priors, set {joined(table['name'])}."
    reasons = "; ".join(
        f"{joined(part['name'])} {'are' if len(part) > 1 else 'is'} {reading}"
        for reading, part in flagged.groupby("reading", sort=False)
    )
    if fit.kind == "mode":
        return "warn", f"At the mode, {reasons}, so the advice, MSY included, may depend on the priors." + more
    names = joined(flagged["name"])
    return "warn", (
        f"The answer for {names} depends on the priors: {reasons}. Justify them, and report runs with others."
    )


def _figure(table: pd.DataFrame, prior: pd.DataFrame, posterior: pd.DataFrame | None, units: dict[str, str]) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    figure, axes = panels(len(table), columns=3, height=2.2)
    for axis, row in zip(axes, table.itertuples(), strict=True):
        shown = [prior[row.quantity].dropna(), *([] if posterior is None else [posterior[row.quantity]])]
        ends = np.array([draws.quantile([0.005, 0.995]) for draws in shown])
        low, high = min(ends.min(), row.estimate), max(ends.max(), row.estimate)
        edges, colour = np.linspace(low, high, 41), COLOURS[bool(row.reading)]
        if row.quantity in ("K", "msy") and high > 10 * low and row.estimate > 0:
            edges = np.geomspace(max(low, row.estimate / 100), high, 41)
            axis.set_xscale("log")
            axis.xaxis.get_major_locator().set_params(subs=(1, 3) if edges[-1] < 80 * edges[0] else (1,))
            axis.xaxis.set_major_formatter("{x:,g}")
            axis.xaxis.set_minor_formatter("")
        for draws, label, own in zip(shown, ("prior", "posterior"), (GREY, colour), strict=False):
            axis.stairs(np.histogram(draws, edges)[0] / len(draws), edges, fill=True, alpha=0.5, color=own, label=label)
        if posterior is None:
            axis.axvline(row.estimate, color=colour, label="mode")
            axis.axvspan(*np.clip([row.q05, row.q95], edges[0], edges[-1]), color=colour, alpha=0.15, lw=0)
        axis.set(title=_QUANTITIES[row.quantity] + (": depends on priors" if row.reading else ""), yticks=[])
        axis.set(xlabel=with_unit(_QUANTITIES[row.quantity], units[row.quantity]), ylabel="Share of draws")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
