"""What a manager reads first: the stock's status in sentences, the key quantities, and the warnings."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from yearclass.inference import summaries
from yearclass.inference.result import FitResult
from yearclass.inference.summaries import estimate
from yearclass.model.quantities import STATUS
from yearclass.report import notes
from yearclass.report.checks.result import CheckResult, check_title
from yearclass.report.meanings import mean_recruitment, meaning, reference, share_at_cap, unreported
from yearclass.report.sampling import discarded_runs
from yearclass.report.tables.draws import marked
from yearclass.report.text import capitalised, number, percent, with_unit
from yearclass.report.warnings import warnings_of


def quantities(fits: Mapping[str, FitResult], interval: float) -> pd.DataFrame:
    """The management quantities of each fit. Where M varies, its row is the mean that the summary gives."""
    frames = []
    for label, fit in fits.items():
        rows = []
        for name in summaries.management_names(fit):
            text, unit = meaning(fit, name)
            rows.append({"quantity": name, "meaning": text, **estimate(fit, name, interval), "unit": unit})
        frames.append(marked(pd.DataFrame(rows), label, fit))
    return pd.concat(frames, ignore_index=True)


def key_quantities(fits: Mapping[str, FitResult], interval: float) -> pd.DataFrame:
    """As text: the estimate and interval of one fit, or one column for each of several."""
    table = quantities(fits, interval)
    table = table[table["quantity"].isin(STATUS)]
    spans = [
        f"{number(low)} to {number(high)}" if np.isfinite([low, high]).all() and number(low) != number(high) else ""
        for low, high in zip(table["lower"], table["upper"], strict=True)
    ]
    names = [with_unit(capitalised(text), unit) for text, unit in zip(table["meaning"], table["unit"], strict=True)]
    text = pd.DataFrame({"Quantity": names, "Estimate": table["estimate"].map(number), "span": spans})
    if len(fits) == 1:
        return text.rename(columns={"span": f"{share(interval)} interval"})
    text["cell"] = text["Estimate"] + text["span"].map(lambda span: f" ({span})" if span else "")
    wide = text.assign(fit=table["fit"]).pivot(index="Quantity", columns="fit", values="cell")
    return wide.loc[list(dict.fromkeys(names)), list(fits)].fillna("").reset_index(allow_duplicates=True)


def sentences(fit: FitResult, interval: float) -> Iterator[str]:
    spec, year = fit.description.spec, fit.problem.last_year
    at = {name: estimate(fit, name, interval) for name in summaries.management_names(fit)}
    unit = spec.units.biomass
    proxy = spec.reference_points.proxy_spr and reference(fit)
    target = f"{proxy}, which stands in for FMSY" if proxy else "maximum sustainable yield (MSY)"

    def told(name: str, unit: str = "", scale: float = 1) -> str:
        middle, lower, upper = (_rounded(scale * value, 2 if unit == "%" else 3) for value in at[name].values())
        return f"{middle}{unit}" + (f" ({lower} to {upper}{unit})" if lower and upper and lower != upper else "")

    yield (
        f"In {year}, spawning biomass (SSB) was {told('ssb_last', f' {spec.units.ssb}')}, "
        f"which is {told('depletion', '%', 100)} of its unfished level."
    )
    odds = summaries.probabilities(fit) if fit.kind == "posterior" else {}
    yield f"That is {told('ssb_over_ssb_msy')} times the SSB at {target}." + (
        f" The probability that SSB was below that level is {chance(odds['ssb_below_ssb_msy'])}." if odds else ""
    )
    yield f"Fishing mortality (F) in {year} was {told('f_over_f_msy')} times {proxy or 'its level at MSY'}." + (
        f" The probability that it was above that level is {chance(odds['f_above_f_msy'])}." if odds else ""
    )
    caught = f"The catch recorded in {year} was {number(float(fit.recorded_catch.iloc[-1]))} {unit}."
    long_term = f"The long-term yield at {proxy}" if proxy else "MSY"
    amount = f"{told('msy', f' {unit}')} a year"
    if fit.problem.has_unreported_catch:
        amount += f" with {unreported(spec)}"
    if "msy_reported" in at:
        amount = f"{told('msy_reported', f' {unit}')} a year as reported, or {amount}"
    yield f"{long_term} is {amount}. {caught}"
    if recruitment := mean_recruitment(spec):
        yield f"The model has no stock-recruit curve. These levels of biomass and yield are for {recruitment}."
    if capped := share_at_cap(fit, "f_msy"):
        where = "" if capped == 1 else f" in {percent(capped)} of draws"
        yield f"These reference points rest on the model's cap on F{where}, and not on the stock alone."


def basis(fit: FitResult, interval: float) -> str:
    """How to read the numbers."""
    if fit.kind == "posterior":
        how = f"Estimates are posterior medians, with equal-tailed {share(interval)} intervals."
    else:
        how = (
            f"Estimates are the posterior mode, with approximate {share(interval)} intervals from standard errors "
            "where it has them. A mode gives no probabilities: sample the posterior for those."
        )
    return " ".join([how, *discarded_runs(fit), *notes.model_notes(fit.problem)])


def warnings(fit: FitResult, checks: Mapping[str, CheckResult]) -> list[str]:
    """The fit's own, then any answer that rests on a prior, then the names of the other checks that did not pass."""
    found = warnings_of(fit)
    doubts = {name: check for name, check in checks.items() if check.verdict in ("warn", "fail")}
    if prior := doubts.pop("prior_sensitivity", None):
        found.append(prior.message)
    for verdict, words in (("fail", "failed"), ("warn", "gave a warning")):
        if names := [check_title(name) for name, check in doubts.items() if check.verdict == verdict]:
            found.append(f"Checks that {words}: {', '.join(names)}. See the diagnostics below.")
    return list(dict.fromkeys(found))


def share(value: float) -> str:
    return f"{100 * value:.10g}%"


def chance(probability: float) -> str:
    """A few thousand draws can show neither certainty nor tenths of a per cent."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def _rounded(value: float, figures: int) -> str:
    """One figure fewer below one, where the last would be noise."""
    if value < 0.95:
        figures = max(2, figures - 1)
    return number(float(f"{value:.{figures}g}"))
