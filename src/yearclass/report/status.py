"""What a manager reads first: the stock's status in sentences, the key quantities, and the warnings."""

from collections.abc import Iterator, Mapping

import pandas as pd

from yearclass.inference import summaries
from yearclass.inference.mixture import Assessed, Mixture
from yearclass.inference.summaries import estimate
from yearclass.model.quantities import STATUS
from yearclass.report import ensemble, notes
from yearclass.report.checks.result import Checks, check_title, own_message
from yearclass.report.meanings import mean_recruitment, meaning, reference, share_at_cap, unreported
from yearclass.report.sampling import discarded_runs
from yearclass.report.tables.draws import marked
from yearclass.report.text import alike, capitalised, chance, each_once, number, percent, with_unit
from yearclass.report.warnings import warnings_of


def quantities(fits: Mapping[str, Assessed], interval: float) -> pd.DataFrame:
    """The management quantities of each fit. Where M varies, its row is the mean that the summary gives."""
    frames = []
    for label, fit in fits.items():
        rows = []
        for name in summaries.management_names(fit):
            text, unit = meaning(fit, name)
            rows.append({"quantity": name, "meaning": text, **estimate(fit, name, interval), "unit": unit})
        frames.append(marked(pd.DataFrame(rows), label, fit))
    return pd.concat(frames, ignore_index=True)


def key_quantities(fits: Mapping[str, Assessed], interval: float) -> pd.DataFrame:
    """As text: the estimate and interval of one fit, or one column for each of several."""
    table = quantities(fits, interval)
    table = table[table["quantity"].isin(STATUS)]
    rounded = [alike(*row) for row in table[["estimate", "lower", "upper"]].to_numpy()]
    spans = [f"{low} to {high}" if low and high and low != high else "" for _, low, high in rounded]
    names = [with_unit(capitalised(text), unit) for text, unit in zip(table["meaning"], table["unit"], strict=True)]
    text = pd.DataFrame({"Quantity": names, "Estimate": [row[0] for row in rounded], "span": spans}, table.index)
    if len(fits) == 1:
        if isinstance(only := next(iter(fits.values())), Mixture):
            text["Variance between models"] = [chance(only.draws(name).between_models) for name in table["quantity"]]
        return text.rename(columns={"span": f"{share(interval)} interval"})
    text["cell"] = text["Estimate"] + text["span"].map(lambda span: f" ({span})" if span else "")
    wide = text.assign(fit=table["fit"]).pivot(index="Quantity", columns="fit", values="cell")
    return wide.loc[list(dict.fromkeys(names)), list(fits)].fillna("").reset_index(allow_duplicates=True)


def sentences(fit: Assessed, interval: float) -> Iterator[str]:
    spec, year = fit.lead.description.spec, fit.lead.problem.last_year
    specs = [member.fit.description.spec for member in fit.counted]
    at = {name: estimate(fit, name, interval) for name in summaries.management_names(fit)}
    unit = spec.units.biomass
    proxy = "" if reference(fit) == "MSY" else reference(fit)
    target = f"{proxy}, which stands in for FMSY" if proxy else "maximum sustainable yield (MSY)"
    if " or " in proxy:
        target, proxy = f"{proxy}, as each member has it", proxy.replace("MSY", "FMSY")

    def told(name: str, unit: str = "", scale: float = 1) -> str:
        values = [scale * value for value in at[name].values()]
        # One figure fewer below one, where the last would be noise.
        middle, lower, upper = alike(*values, figures=2 if unit == "%" or values[0] < 0.95 else 3)
        return f"{middle}{unit}" + (f" ({lower} to {upper}{unit})" if lower and upper and lower != upper else "")

    yield (
        f"In {year}, spawning biomass (SSB) was {told('ssb_last', f' {spec.units.ssb}')}, "
        f"which is {told('depletion', '%', 100)} of its unfished level."
    )
    odds = summaries.probabilities(fit) if fit.kind != "mode" else {}
    yield f"That is {told('ssb_over_ssb_msy')} times the SSB at {target}." + (
        f" The probability that SSB was below that level is {chance(odds['ssb_below_ssb_msy'])}." if odds else ""
    )
    yield f"Fishing mortality (F) in {year} was {told('f_over_f_msy')} times {proxy or 'its level at MSY'}." + (
        f" The probability that it was above that level is {chance(odds['f_above_f_msy'])}." if odds else ""
    )
    caught = f"The catch recorded in {year} was {number(float(fit.lead.recorded_catch.iloc[-1]))} {unit}."
    long_term = f"The long-term yield at {proxy}" if proxy else "MSY"
    amount = f"{told('msy', f' {unit}')} a year"
    if unseen := [unreported(one.problem.spec) for _, one, _ in fit.counted if one.problem.has_unreported_catch]:
        amount += f" with {max(unseen, key=len)}"
    if "msy_reported" in at:
        amount = f"{told('msy_reported', f' {unit}')} a year as reported, or {amount}"
    yield f"{long_term} is {amount}. {caught}"
    spans = dict.fromkeys(map(mean_recruitment, specs))
    if recruitment := " or ".join(filter(None, spans)):
        opening = (
            "Some members have no stock-recruit curve. Their"
            if "" in spans
            else "The model has no stock-recruit curve. These"
        )
        yield f"{opening} levels of biomass and yield are for {recruitment}."
    if capped := share_at_cap(fit, "f_msy"):
        where = "" if capped == 1 else f" in {percent(capped)} of draws"
        yield f"These reference points rest on the model's cap on F{where}, and not on the stock alone."
    if isinstance(fit, Mixture):
        of_depletion, of_ssb = (chance(fit.draws(name).between_models) for name in ("depletion", "ssb_last"))
        yield f"Of the variance in depletion, {of_depletion} lies between the models. Of that in SSB, {of_ssb} does."


def basis(fit: Assessed, interval: float) -> str:
    """How to read the numbers."""
    if isinstance(fit, Mixture):
        how = f"Estimates are medians of the members' weighted mixture, with equal-tailed {share(interval)} intervals."
        return " ".join([how, *ensemble.notes(fit)])
    if fit.kind == "posterior":
        how = f"Estimates are posterior medians, with equal-tailed {share(interval)} intervals."
    else:
        how = (
            f"Estimates are the posterior mode, with approximate {share(interval)} intervals from standard errors "
            "where it has them. A mode gives no probabilities: sample the posterior for those."
        )
    return " ".join([how, *discarded_runs(fit), *notes.model_notes(fit.problem)])


def warnings(fit: Assessed, checks: Mapping[str, Checks]) -> list[str]:
    """The fit's own, then what its checks found. Those are by label: of the fit itself, or of each member."""
    return list(dict.fromkeys(warnings_of(fit) + each_once({label: _doubts(own) for label, own in checks.items()})))


def _doubts(checks: Checks) -> Iterator[str]:
    """Any answer that rests on a prior, then the names of the other checks that did not pass."""
    doubts = {name: check for name, check in checks.items() if check.verdict in ("warn", "fail")}
    if "convergence" in doubts and doubts["convergence"].verdict == "fail":
        del doubts["convergence"]  # the fit's own warnings have said so
    if prior := doubts.pop("prior_sensitivity", None):
        yield own_message(prior)
    for verdict, words in (("fail", "failed"), ("warn", "gave a warning")):
        if names := [check_title(name) for name, check in doubts.items() if check.verdict == verdict]:
            yield f"Checks that {words}: {', '.join(names)}. See the diagnostics below."


def share(value: float) -> str:
    return f"{100 * value:.10g}%"
