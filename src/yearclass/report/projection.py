"""A projection as its decision table, yearly series, sentences and JSON document."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from yearclass.inference.mixture import Mixture
from yearclass.inference.summaries import tails
from yearclass.json_values import plain
from yearclass.projection.results import PolicyResult, Quantiles
from yearclass.projection.run import ProjectionResult
from yearclass.report import futures
from yearclass.report.ensemble import own_notes
from yearclass.report.futures import risk_meaning
from yearclass.report.meanings import shared_units
from yearclass.report.summary import heading
from yearclass.report.text import chance, each_once, percent, percent_of, plural, with_interval
from yearclass.report.warnings import warnings_of

if TYPE_CHECKING:
    from yearclass.style import Chart

_RISK_HEADINGS = ("ever under limit", "ends under limit", "ever overfishing", "rebuilt", "shortfall")
_OF_A_MEMBER = ("ever under limit", "ever overfishing")
_LOOKS_LIKE_THOUSANDS = re.compile(r"catch ([1-9], 0|[1-9]\d?(, \d{3})+)")


class _Headline(NamedTuple):
    """A column of the decision table."""

    name: str
    heading: str
    part: str  # of the table, when that is split to fit a page
    quantiles: Quantiles


class Projection:
    """Made by `project`.

    The public members are `table`, `series`, `readable`, `figure`, `to_dict`, `save`, `warnings` and `notes`.
    """

    def __init__(self, result: ProjectionResult) -> None:
        self.result, self.fit, self._criteria = result, result.fit, result.options.criteria
        years, count = self._criteria.years, result.futures
        self.title = (
            f"{self.fit.name}: catches in {years[0]}-{years[-1]}, {count:,} {plural('future', count)}, "
            f"{futures.fit_state(self.fit)}"
        )
        self.warnings = list(dict.fromkeys(_warnings(result)))
        self.notes = list(_notes(result))
        self._shown = ["median", *tails(result.options.interval)]

    def table(self, *, by_member: bool = False) -> pd.DataFrame:
        """The decision table, one row a policy. Each quantity has its median, then the ends of its interval.

        An ensemble's has `between_models`, the share of the variance of its final depletion. `by_member` gives one
        row for each policy and member instead.
        """
        if by_member:
            each = ((name, own) for policy in self.result.policies for name, own in self._members(policy).items())
            return pd.DataFrame([{"member": name} | self._row(own) for name, own in each])
        return pd.DataFrame(map(self._row, self.result.policies))

    def readable(self) -> list[pd.DataFrame]:
        """The decision table as text, in parts that fit a page: the catch, the stock, any indices, and the risks.

        An ensemble's ends with a part for its members.
        """
        parts: dict[str, list[dict[str, str]]] = {}
        for policy in self.result.policies:
            for part, own in self._cells(policy).items():
                parts.setdefault(part, []).append({"policy": policy.label} | own)
        depletion = f"depletion {self._criteria.years[-1] + 1}"
        for policy in self.result.policies:
            for name, own_result in policy.by_member.items():
                cells = self._cells(own_result)
                shown = {depletion: cells["stock"][depletion]} | {key: cells["risks"][key] for key in _OF_A_MEMBER}
                parts.setdefault("members", []).append({"policy": policy.label, "member": name} | shown)
        return [pd.DataFrame(rows) for rows in parts.values()]

    def series(self) -> pd.DataFrame:
        """One row a policy, quantity and year. A yearly probability, such as `p_below_limit`, is in `probability`."""
        parts = []
        for policy in self.result.policies:
            series = policy.series | {f"index_{name}": quantiles for name, quantiles in policy.index.items()}
            columns = {name: {key: quantiles[key] for key in self._shown} for name, quantiles in series.items()}
            columns |= {f"p_{name}": {"probability": by_year} for name, by_year in policy.yearly_probabilities.items()}
            for name, own in columns.items():
                rows = pd.DataFrame(own)
                years = self._criteria.years[0] + rows.index
                parts.append(pd.DataFrame({"policy": policy.label, "year": years, "quantity": name}).join(rows))
        if not parts:
            return pd.DataFrame(columns=["policy", "year", "quantity", *self._shown, "probability"])
        return pd.concat(parts, ignore_index=True)

    def figure(self) -> "Chart":
        """Fan charts of depletion, catch and F, one row a policy."""
        from yearclass.report.figures.futures import fan_charts

        return fan_charts(self.result, self.title)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        result, criteria = self.result, self._criteria
        document = heading(self.fit) | {
            "warnings": self.warnings,
            "notes": self.notes,
            "units": shared_units(self.fit),
            "years": list(criteria.years),
            "limit": str(criteria.limit),
            "target": str(criteria.target),
            "by": criteria.by,
            "reference_points": {
                name: futures.ends(values, result.options.interval) for name, values in result.reference_points.items()
            },
            "policies": [self._policy_document(policy) for policy in result.policies],
            "largest_catches": [
                {"risk": risk.kind, "level": risk.level, "catch": catch, "probability": probability}
                for risk, catch, probability in result.largest_catches
            ],
            "settings": {
                "futures": result.futures,
                "seed": result.options.seed,
                "deterministic": result.options.variability.deterministic,
                "interval": result.options.interval,
                "shares": next(iter(result.assumptions.values())).shares,
            },
        }
        return plain(document)

    def save(self, folder: str | Path) -> None:
        """Write decision.csv, projection.csv, projection.png and the notes that go with them, projection.txt."""
        tables = {"decision.csv": self.table(), "projection.csv": self.series()}
        if isinstance(self.fit, Mixture):
            tables["decision_by_member.csv"] = self.table(by_member=True)
        futures.save_advice(self, Path(folder), "projection", tables, [self.fit])

    def __repr__(self) -> str:
        return f"<Projection of {self.title}>"

    def _repr_html_(self) -> str:
        return futures.as_html(self)

    def _members(self, policy: PolicyResult) -> dict[str, PolicyResult]:
        return policy.by_member or {self.fit.name: policy}

    def _row(self, policy: PolicyResult) -> dict[str, Any]:
        row: dict[str, Any] = {"policy": policy.label}
        for name, _, _, quantiles in self._headlines(policy):
            row |= {name if key == "median" else f"{name}_{key}": quantiles[key] for key in self._shown}
        row |= {f"p_{name}": probability for name, probability in policy.probabilities.items()}
        row["shortfall"] = policy.shortfall
        return row | ({"between_models": policy.between_models} if policy.by_member else {})

    def _cells(self, policy: PolicyResult) -> dict[str, dict[str, str]]:
        """By part and heading."""
        cells: dict[str, dict[str, str]] = {}
        for _, title, part, quantiles in self._headlines(policy):
            cells.setdefault(part, {})[title] = with_interval(*(float(quantiles[key]) for key in self._shown))
        if policy.by_member:
            cells["stock"]["between models"] = chance(policy.between_models)
        risks = [*policy.probabilities.values(), policy.shortfall]
        cells["risks"] = {
            title: percent_of(risk, policy.futures) for title, risk in zip(_RISK_HEADINGS, risks, strict=True)
        }
        return cells

    def _headlines(self, policy: PolicyResult) -> Iterator[_Headline]:
        first, last, series = self._criteria.years[0], self._criteria.years[-1], policy.series
        after = last + 1
        yield _Headline(f"catch_{first}", f"catch {first}", "catch", futures.in_year(series["catch"], 0))
        for name in ("landings", "discards") if "landings" in series else ():
            yield _Headline(f"{name}_{first}", f"{name} {first}", "split", futures.in_year(series[name], 0))
        yield _Headline("mean_catch", "mean catch", "catch", policy.mean_catch)
        if "f" in series:
            yield _Headline(f"f_{last}", f"F {last}", "catch", futures.in_year(series["f"], -1))
        yield _Headline(f"ssb_{after}", f"SSB {after}", "stock", futures.in_year(series["ssb"], -1))
        yield _Headline(f"depletion_{after}", f"depletion {after}", "stock", futures.in_year(series["depletion"], -1))
        part = "stock" if len(policy.index) == 1 else "index"
        for name, index in policy.index.items():
            yield _Headline(f"index_{name}_{last}", f"index {name} {last}", part, futures.in_year(index, -1))

    def _policy_document(self, policy: PolicyResult) -> dict[str, Any]:
        interval = self.result.options.interval
        by_year = partial(futures.ends_by_year, self._criteria, interval=interval)
        first = self._criteria.years[0]
        document = {
            "label": policy.label,
            "kind": policy.policy.kind,
            **{name: by_year(series) for name, series in policy.series.items()},
            "index": {name: by_year(series) for name, series in policy.index.items()},
            "mean_catch": futures.ends(policy.mean_catch, interval),
            "shortfall": policy.shortfall,
            "probabilities": policy.probabilities,
            "yearly_probabilities": {
                name: dict(enumerate(p, first)) for name, p in policy.yearly_probabilities.items()
            },
        }
        if policy.by_member:
            document["between_models"] = policy.between_models
            document["by_member"] = {name: self._policy_document(own) for name, own in policy.by_member.items()}
        return document


def _warnings(result: ProjectionResult) -> Iterator[str]:
    fit, assumptions, criteria = result.fit, result.assumptions, result.options.criteria
    yield from warnings_of(fit)
    yield from each_once({name: futures.assumption_warnings(one, assumptions[name]) for name, one, _ in fit.counted})
    if not all(own.measures_f for own in assumptions.values()):
        yield "F is measured on females, and none are caught, so overfishing cannot be judged."
    elif any(own.has_own_shares for own in assumptions.values()) and result.msy_capped:
        yield (
            f"With these shares, FMSY is the heaviest fishing allowed in {percent(result.msy_capped)} of draws, "
            "not a true maximum."
        )
    for policy in (one.policy for one in result.policies):
        if policy.years_listed > len(criteria.years):
            yield f'"{policy.label}" lists {policy.years_listed} years, but only {len(criteria.years)} are projected.'
        if _LOOKS_LIKE_THOUSANDS.fullmatch(policy.label):
            yield f'"{policy.label}" was read year by year. For one number in the thousands, leave out the comma.'
        for target in policy.f_targets():
            if target.name == "spr" and (capped := result.spr_capped[target.percent]):
                yield f"No F gives {target.percent:g}% SPR in {percent(capped)} of draws. The cap on F stands in."
            if capped := result.per_recruit_capped.get(target.name, 0.0):
                yield f'In {percent(capped)} of draws, "{target.name}" lies beyond the cap on F. The cap stands in.'
    for one in result.policies:
        if one.shortfall:
            yield (
                f'The stock could not supply "{one.label}" in {percent(one.shortfall)} of futures. '
                "They stay in the results, with the catch that they did supply."
            )
    for risk, catch, probability in result.largest_catches:
        if catch is None:
            yield (
                f"No catch keeps to {risk.kind}={risk.level:g}: even with none, the probability that "
                f"{risk_meaning(criteria, risk.kind)} is {percent(probability)}."
            )


def _notes(result: ProjectionResult) -> Iterator[str]:
    fit, criteria = result.fit, result.options.criteria
    spec = fit.lead.description.spec
    unit = spec.units.biomass
    for risk, catch, _ in result.largest_catches:
        if catch is not None:
            yield (
                f"{catch:,.12g} {unit} is the largest constant catch with a probability of at most "
                f"{100 * risk.level:g}% that {risk_meaning(criteria, risk.kind)}, or the catch falls short."
            )
    stated_in = f"Catch is in {unit}, and SSB in {spec.units.ssb}"
    if spec.units.ssb == unit:
        stated_in = f"Catch and SSB are in {unit}"
    yield f"Figures are medians, with {100 * result.options.interval:g}% intervals. {stated_in}."
    yield (
        f"Ever under limit: {risk_meaning(criteria, 'limit')}. "
        f"Ever overfishing: {risk_meaning(criteria, 'overfishing')}."
    )
    yield f"Rebuilt: SSB is at least {criteria.target} in {criteria.by}."
    if criteria.years[0] in criteria.first_affected:
        yield f"SSB in {criteria.years[-1] + 1} is at spawning time, with each policy carried on until then."
    policies = [one.policy for one in result.policies]
    has_named_f = any(target.name for policy in policies for target in policy.f_targets())
    if has_named_f or any(policy.kind == "rule" for policy in policies):
        yield (
            "A rule or a named F uses each draw's own depletion and reference points, which a manager can only "
            "estimate. That understates its risk: mse tests it with estimates."
        )
    if isinstance(fit, Mixture):
        yield "Between models: the share of the variance in the last depletion that lies between the members."
        yield from own_notes(fit)
    yield from each_once(
        {name: futures.assumption_notes(one, result.assumptions[name]) for name, one, _ in fit.counted}
    )
