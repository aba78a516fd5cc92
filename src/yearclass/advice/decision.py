"""The results of a projection: its decision table, yearly series and JSON document."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.advice.paths import Paths
from yearclass.advice.risks import Criteria, Solved
from yearclass.dynamics.reference import Steady
from yearclass.files import atomic, write_csv, write_text
from yearclass.inference.fit import Fit
from yearclass.inference.summaries import number, plain, tails

if TYPE_CHECKING:
    from yearclass.style import Chart

Quantiles = dict[str, np.ndarray]  # median, q05 and so on, each by year


def quantiles(values: np.ndarray, interval: float) -> Quantiles:
    """Over the last axis. The quartiles are for the fan charts."""
    levels = {"median": 0.5} | tails(0.9) | tails(interval) | tails(0.5)
    return dict(zip(levels, np.quantile(values, list(levels.values()), axis=-1), strict=True))


@dataclass(frozen=True)
class Result:
    """One policy, summarised over the futures."""

    label: str
    kind: str
    series: dict[str, Quantiles]
    index: dict[str, Quantiles]
    mean_catch: Quantiles
    yearly: dict[str, np.ndarray]  # probabilities
    probabilities: dict[str, float]
    shortfall: float

    @classmethod
    def of(cls, label: str, kind: str, paths: Paths, criteria: Criteria, interval: float) -> "Result":
        events = criteria.events(paths)
        yearly = {
            "below_limit": criteria.limit.under(paths),
            "overfishing": paths.overfishing(),
            "rebuilt": ~criteria.target.under(paths),
            "shortfall": paths.short,
        }
        overall = {
            "below_limit": events["limit"],
            "below_limit_final": events["final"],
            "overfishing": events["overfishing"],
            "rebuilt": ~events["rebuild"],
        }
        return cls(
            label,
            kind,
            {name: quantiles(values, interval) for name, values in paths.series.items()},
            {name: quantiles(values, interval) for name, values in paths.index.items()},
            quantiles(paths.series["catch"].mean(axis=0), interval),
            {name: happened.mean(axis=1) for name, happened in yearly.items()},
            {name: float(happened.mean()) for name, happened in overall.items()},
            float(paths.short.any(axis=0).mean()),
        )


class Projection:
    """Made by `project`.

    The public members are `table`, `series`, `readable`, `figure`, `to_dict`, `save`, `warnings` and `notes`.
    """

    def __init__(
        self,
        fit: Fit,
        results: list[Result],
        solved: list[Solved],
        criteria: Criteria,
        msy: Steady,
        settings: dict[str, Any],
        warnings: list[str],
        notes: list[str],
    ) -> None:
        self.fit, self.results, self.solved, self.criteria, self.settings = fit, results, solved, criteria, settings
        self.references = {
            name: quantiles(np.ravel(values), settings["interval"])
            for name, values in (("msy", msy.catch), ("ssb_msy", msy.ssb), ("f_msy", msy.f))
        }
        self.warnings = list(dict.fromkeys([*warnings, *self._own_warnings()]))
        self.notes = [*self._own_notes(), *notes]
        self._shown = ["median", *tails(settings["interval"])]

    @property
    def title(self) -> str:
        years, count = self.criteria.years, self.settings["futures"]
        state = fit_state(self.fit)
        return f"{self.fit.name}: catches in {years[0]}-{years[-1]}, {count:,} future{'s' * (count > 1)}, {state}"

    def table(self) -> pd.DataFrame:
        """The decision table, one row a policy. Each quantity has its median, then the ends of its interval."""
        rows = []
        for result in self.results:
            row: dict[str, Any] = {"policy": result.label}
            for name, found in self._headlines(result).items():
                row |= {name if key == "median" else f"{name}_{key}": found[key] for key in self._shown}
            rows.append(row | {f"p_{k}": p for k, p in result.probabilities.items()} | {"shortfall": result.shortfall})
        return pd.DataFrame(rows)

    def readable(self) -> list[pd.DataFrame]:
        """The decision table as text, in parts that fit a page: the catch, the stock, any indices, and the risks."""
        parts: dict[str, list[dict[str, str]]] = {}
        for result in self.results:
            cells: dict[str, dict[str, str]] = {"catch": {}, "stock": {}, "index": {}}
            for name, found in self._headlines(result).items():
                middle, low, high = (number(float(found[key])) for key in self._shown)
                word, _, rest = name.partition("_")
                part = "index" if word == "index" else "stock" if word in ("ssb", "depletion") else "catch"
                heading = " ".join([{"ssb": "SSB", "f": "F"}.get(word, word), *rest.rsplit("_", 1)])
                cells[part][heading] = middle if low == high else f"{middle} ({low}-{high})"
            chances = [*result.probabilities.values(), result.shortfall]
            headings = ("ever under limit", "ends under limit", "ever overfishing", "rebuilt", "shortfall")
            cells["risks"] = dict(zip(headings, map(percent, chances), strict=True))
            if len(result.index) == 1:
                cells["stock"] |= cells.pop("index")
            for part, own in cells.items():
                if own:
                    parts.setdefault(part, []).append({"policy": result.label} | own)
        return [pd.DataFrame(rows) for rows in parts.values()]

    def series(self) -> pd.DataFrame:
        """One row a policy, quantity and year. A yearly probability, such as `p_below_limit`, is in `probability`."""
        parts = []
        for result in self.results:
            spreads = result.series | {f"index_{name}": found for name, found in result.index.items()}
            columns = {name: {key: found[key] for key in self._shown} for name, found in spreads.items()}
            columns |= {f"p_{name}": {"probability": chances} for name, chances in result.yearly.items()}
            for name, own in columns.items():
                years = self._years(next(iter(own.values())))
                parts.append(pd.DataFrame({"policy": result.label, "year": years, "quantity": name, **own}))
        columns_in_order = ["policy", "year", "quantity", *self._shown, "probability"]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns_in_order)

    def figure(self) -> "Chart":
        """Fan charts of depletion, catch and F, one row a policy."""
        from yearclass.advice.figures import fan_charts

        return fan_charts(self)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        spec, criteria = self.fit.description.spec, self.criteria
        return plain(
            {
                "name": spec.name,
                "scenario": self.fit.description.scenario,
                "kind": self.fit.kind,
                "simulated": self.fit.description.simulated,
                "converged": self.fit.converged,
                "warnings": self.warnings,
                "notes": self.notes,
                "units": spec.units.model_dump() | {"f": spec.equation.unit},
                "years": list(criteria.years),
                "limit": str(criteria.limit),
                "target": str(criteria.target),
                "by": criteria.by,
                "reference_points": {name: self._ends(found) for name, found in self.references.items()},
                "policies": [self._document(result) for result in self.results],
                "largest_catches": [
                    {"risk": s.risk.kind, "level": s.risk.level, "catch": s.catch, "probability": s.probability}
                    for s in self.solved
                ],
                "settings": self.settings,
            }
        )

    def save(self, folder: str | Path) -> None:
        """Write decision.csv, projection.csv, projection.png and the notes that go with them, projection.txt."""
        tables = {"decision.csv": self.table(), "projection.csv": self.series()}
        save_outputs(Path(folder), "projection", tables, self, [self.fit])

    def __repr__(self) -> str:
        return f"<Projection of {self.title}>"

    def _repr_html_(self) -> str:
        return as_html(self.title, self.readable(), [*self.warnings, *self.notes])

    def _years(self, values: np.ndarray) -> range:
        return range(self.criteria.years[0], self.criteria.years[0] + len(values))

    def _ends(self, found: Quantiles) -> Quantiles:
        return {key: found[key] for key in ("median", "q05", "q95", *self._shown)}

    def _at(self, found: Quantiles, position: int) -> Quantiles:
        return {key: values[position] for key, values in self._ends(found).items()}

    def _headlines(self, result: Result) -> dict[str, Quantiles]:
        first, last, series = self.criteria.years[0], self.criteria.years[-1], result.series
        return {
            f"catch_{first}": self._at(series["catch"], 0),
            "mean_catch": self._ends(result.mean_catch),
            f"f_{last}": self._at(series["f"], -1),
            f"ssb_{last + 1}": self._at(series["ssb"], -1),
            f"depletion_{last + 1}": self._at(series["depletion"], -1),
        } | {f"index_{name}_{last}": self._at(found, -1) for name, found in result.index.items()}

    def _document(self, result: Result) -> dict[str, Any]:
        def by_year(found: Quantiles) -> dict[int, Quantiles]:
            return {year: self._at(found, n) for n, year in enumerate(self._years(found["median"]))}

        return {
            "label": result.label,
            "kind": result.kind,
            **{name: by_year(found) for name, found in result.series.items()},
            "index": {name: by_year(found) for name, found in result.index.items()},
            "mean_catch": self._ends(result.mean_catch),
            "shortfall": result.shortfall,
            "probabilities": result.probabilities,
            "yearly_probabilities": {k: dict(zip(self._years(p), p, strict=True)) for k, p in result.yearly.items()},
        }

    def _own_warnings(self) -> Iterator[str]:
        for result in self.results:
            if result.shortfall:
                yield (
                    f'The stock could not supply "{result.label}" in {percent(result.shortfall)} of futures. '
                    "They stay in the results, with the catch that they did supply."
                )
        for one in self.solved:
            if one.catch is None:
                yield (
                    f"No catch keeps to {one.risk.kind}={one.risk.level:g}: even with none, the probability that "
                    f"{self.criteria.meaning(one.risk.kind)} is {percent(one.probability)}."
                )

    def _own_notes(self) -> Iterator[str]:
        criteria, spec = self.criteria, self.fit.description.spec
        for one in self.solved:
            if one.catch is not None:
                yield (
                    f"{one.catch:,.12g} {spec.units.biomass} is the largest constant catch with a probability of at "
                    f"most {100 * one.risk.level:g}% that {criteria.meaning(one.risk.kind)}, or the catch falls short."
                )
        width = 100 * self.settings["interval"]
        yield f"Figures are medians, with {width:g}% intervals. Catch and SSB are in {spec.units.biomass}."
        yield f"Ever under limit: {criteria.meaning('limit')}. Ever overfishing: {criteria.meaning('overfishing')}."
        yield f"Rebuilt: SSB is at least {criteria.target} in {criteria.by}."
        if spec.spawning_time:
            yield f"SSB in {criteria.years[-1] + 1} is at spawning time, with each policy carried on until then."


def percent(share: float) -> str:
    """Never rounded to none or to all."""
    if np.isnan(share):
        return ""
    return "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def fit_state(fit: Fit) -> str:
    """Such as `posterior, NOT CONVERGED, simulated data`."""
    return fit.kind + ", NOT CONVERGED" * (not fit.converged) + ", simulated data" * fit.description.simulated


def save_outputs(folder: Path, stem: str, tables: dict[str, pd.DataFrame], result: Any, fits: list[Fit]) -> None:
    """A table says by itself when it rests on simulated data, or on a fit that did not converge."""
    marks = {"converged": all(fit.converged for fit in fits), "simulated": any(f.description.simulated for f in fits)}
    image = result.figure()._repr_png_()
    for name, table in tables.items():
        write_csv(folder / name, table.assign(**marks))
    with atomic(folder / f"{stem}.png") as scratch:
        scratch.write_bytes(image)
    lines = [result.title, *result.notes, *(f"Warning: {warning}" for warning in result.warnings)]
    write_text(folder / f"{stem}.txt", "\n".join(lines) + "\n")


def as_html(title: str, tables: list[pd.DataFrame], sentences: list[str]) -> str:
    body = "".join(table.to_html(border=0, index=False) for table in tables)
    items = "".join(f"<li>{html.escape(sentence)}</li>" for sentence in sentences)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(title)}</b></p>{body}<ul>{items}</ul></div>'
