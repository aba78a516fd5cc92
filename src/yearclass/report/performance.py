"""A closed-loop evaluation as tables, sentences and a JSON document."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.closed_loop.measures import Estimate
from yearclass.closed_loop.operating_model import Run
from yearclass.closed_loop.run import ClosedLoopResult, TrueStock
from yearclass.inference.mixture import Mixture
from yearclass.inference.summaries import tails
from yearclass.json_values import plain
from yearclass.report import futures
from yearclass.report.notes import doubts_of_simulation
from yearclass.report.text import each_once, percent, percent_of, plural, with_error
from yearclass.report.warnings import warnings_of

if TYPE_CHECKING:
    from yearclass.style import Chart

_AMOUNTS = ("mean_catch", "final_depletion", "final_depletion_low")  # the other measures are shares
_YIELD_HEADINGS = {
    "mean_catch": "mean catch",
    "catch_variation": "yearly change",
    "final_depletion": "final depletion",
    "final_depletion_low": "its low end",
}
_RISK_HEADINGS = {
    "p_below_limit": "ever under limit",
    "p_below_limit_final": "ends under limit",
    "years_overfishing": "years overfishing",
    "shortfall": "shortfall",
}


class Performance:
    """Made by `mse`.

    The public members are `table`, `series`, `readable`, `figure`, `to_dict`, `save`, `warnings` and `notes`.
    """

    def __init__(self, result: ClosedLoopResult) -> None:
        self.result, self._criteria = result, result.options.criteria
        self._fits = {name: truth.fit for name, truth in result.truths.items()}
        years = self._criteria.years
        against = "; ".join(f"{name}, {futures.fit_state(fit)}" for name, fit in result.subjects.items())
        self.title = f"Closed loop over {years[0]}-{years[-1]}: {against}"
        self.warnings = list(dict.fromkeys(_warnings(result)))
        self.notes = list(dict.fromkeys(_notes(result)))

    def table(self, *, by_fit: bool = False) -> pd.DataFrame:
        """One row a procedure, or a procedure and fit. Each measure is followed by its Monte Carlo error."""
        rows = []
        for keys, run in self._by_fit() if by_fit else self._by_procedure():
            row = keys | {"futures": run.futures}
            for name, (value, error) in self.result.measures(run).items():
                row |= {name: value, f"{name}_mcse": error}
            rows.append(row | {"decisions": run.decisions, "failures": run.failures})
        return pd.DataFrame(rows)

    def readable(self) -> list[pd.DataFrame]:
        """The table as text, in two parts: yield and depletion, then risks. With several fits, each has rows too."""
        runs = self._by_procedure()
        if len(self._fits) > 1:
            runs += self._by_fit()
        yields, risks = [], []
        for keys, run in runs:
            procedure = {"procedure": " on ".join(keys.values())}
            cells = {name: _cell(name, estimate, run.futures) for name, estimate in self.result.measures(run).items()}
            of_yield = {heading: cells[name] for name, heading in _YIELD_HEADINGS.items()}
            of_risk = {heading: cells[name] for name, heading in _RISK_HEADINGS.items()}
            yields.append(procedure | {"futures": f"{run.futures:,}"} | of_yield)
            risks.append(procedure | of_risk | {"failed": f"{run.failures:,} of {run.decisions:,}"})
        return [pd.DataFrame(yields), pd.DataFrame(risks)]

    def series(self) -> pd.DataFrame:
        """One row a procedure, quantity and year."""
        shown, parts = ["median", *tails(self.result.options.interval)], []
        for label in self.result.pooled:
            for name, series in self.result.series(label).items():
                keys = {"procedure": label, "year": futures.years_of(self._criteria, series), "quantity": name}
                parts.append(pd.DataFrame(keys | {key: series[key] for key in shown}))
        return pd.concat(parts, ignore_index=True)

    def figure(self) -> "Chart":
        """Yield against risk and against its own variation, then each procedure's depletion and catch."""
        from yearclass.report.figures.futures import trade_offs

        return trade_offs(self.result, self.title)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        result, options = self.result, self.result.options
        settings = {"futures": result.futures, "interval": options.interval, "seed": options.seed}
        document = {
            "fits": [
                {"name": name, "kind": truth.fit.kind, "weight": truth.weight, "converged": truth.fit.converged}
                for name, truth in result.truths.items()
            ],
            "simulated": any(fit.simulated for fit in result.subjects.values()),
            "converged": all(fit.converged for fit in result.subjects.values()),
            "warnings": self.warnings,
            "notes": self.notes,
            "units": {"biomass": result.biomass_unit},
            "years": list(self._criteria.years),
            "limit": str(self._criteria.limit),
            "procedures": [self._procedure_document(label) for label in result.pooled],
            "settings": vars(result.schedule) | settings,
        }
        return plain(document)

    def save(self, folder: str | Path) -> None:
        """Write performance.csv, mse.csv, mse.png and the notes that go with them, mse.txt."""
        tables = {"performance.csv": self.table(), "mse.csv": self.series()}
        if len(self._fits) > 1:
            tables["performance_by_fit.csv"] = self.table(by_fit=True)
        futures.save_advice(self, Path(folder), "mse", tables, list(self.result.subjects.values()))

    def __repr__(self) -> str:
        return f"<Performance: {self.title}>"

    def _repr_html_(self) -> str:
        return futures.as_html(self)

    def _by_procedure(self) -> list[tuple[dict[str, Any], Run]]:
        return [({"procedure": label}, run) for label, run in self.result.pooled.items()]

    def _by_fit(self) -> list[tuple[dict[str, Any], Run]]:
        runs = self.result.runs
        return [({"procedure": label, "fit": name}, run) for label in runs for name, run in runs[label].items()]

    def _procedure_document(self, label: str) -> dict[str, Any]:
        result = self.result
        by_year = {
            name: futures.ends_by_year(self._criteria, series, result.options.interval)
            for name, series in result.series(label).items()
        }
        by_fit = {name: self._run_document(run) for name, run in result.runs[label].items()}
        return {"label": label, **self._run_document(result.pooled[label]), "by_fit": by_fit, "series": by_year}

    def _run_document(self, run: Run) -> dict[str, Any]:
        counts = {"futures": run.futures, "decisions": run.decisions, "failures": run.failures}
        return counts | {name: estimate._asdict() for name, estimate in self.result.measures(run).items()}


def _cell(measure: str, estimate: Estimate, futures: int) -> str:
    value, error = estimate
    if np.isnan(value):
        return ""
    if measure in _AMOUNTS:
        return "{} ({})".format(*with_error(value, error))
    share = f"{value:.1%}" if measure == "catch_variation" else percent_of(value, futures)
    return f"{share} ({100 * error:.1f})"


def _warnings(result: ClosedLoopResult) -> Iterator[str]:
    yield from each_once({name: warnings_of(subject) for name, subject in result.subjects.items()})
    truths = result.truths.items()
    yield from each_once({name: futures.assumption_warnings(one.fit, one.assumptions) for name, one in truths})
    for label, run in result.pooled.items():
        if run.failures:
            yield (
                f'"{label}" failed to set a catch in {run.failures:,} of {run.decisions:,} decisions. '
                "Each time, the catch in force was kept."
            )
        if shortfall := float(run.paths.mean(run.paths.short.any(axis=0))):
            yield f'The stock could not supply the catch of "{label}" in {percent(shortfall)} of futures.'


def _notes(result: ClosedLoopResult) -> Iterator[str]:
    schedule, criteria = result.schedule, result.options.criteria
    low_end = 50 * (1 - result.options.interval)
    yield "In brackets: the Monte Carlo standard error, in the same units."
    yield (
        f"Catch is in {result.biomass_unit}. Yearly change is the mean change in catch over the mean catch. Final "
        f"depletion is the median in {criteria.years[-1] + 1}, and its low end the {low_end:.3g}% point."
    )
    yield f"Ever under limit: {futures.risk_meaning(criteria, 'limit')}."
    yield (
        f"A catch is set every {schedule.cycle} {plural('year', schedule.cycle)} with a data lag of {schedule.lag}, "
        f"and is taken with a lognormal error of SD {schedule.implementation_sd:g}."
    )
    if any(run.futures < result.futures for run in result.pooled.values()):
        yield "A procedure with fewer futures meets the first of those that the others meet."
    if any(isinstance(subject, Mixture) for subject in result.subjects.values()):
        weights = ", ".join(f'{truth.weight:.3g} for "{name}"' for name, truth in result.truths.items())
        yield f"The futures are weighted: {weights}."
    yield from each_once({name: _of_one_truth(truth) for name, truth in result.truths.items()})


def _of_one_truth(truth: TrueStock) -> Iterator[str]:
    yield from futures.assumption_notes(truth.fit, truth.assumptions)
    yield f"Each year adds: {', '.join(['catch', *(source.label for source in truth.continuing)])}."
    if stopped := ", ".join(source.label for source in truth.stopped):
        yield f"With no recent observation, these are taken to have stopped: {stopped}."
    yield from doubts_of_simulation(truth.continuing)
