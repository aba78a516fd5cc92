"""The results of a closed-loop evaluation, each with its Monte Carlo error."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.advice.decision import Quantiles, as_html, fit_state, percent, quantiles, save_outputs
from yearclass.advice.paths import Paths
from yearclass.advice.risks import Criteria
from yearclass.inference.fit import Fit
from yearclass.inference.summaries import number, plain, tails

if TYPE_CHECKING:
    from yearclass.style import Chart

_HEADINGS = {
    "mean_catch": "mean catch",
    "catch_variation": "yearly change",
    "final_depletion": "final depletion",
    "final_depletion_low": "its low end",
    "p_below_limit": "ever under limit",
    "p_below_limit_final": "ends under limit",
    "years_overfishing": "years overfishing",
    "shortfall": "shortfall",
}
_AMOUNTS = ("mean_catch", "final_depletion", "final_depletion_low")


class Estimate(NamedTuple):
    value: float
    mcse: float


class Run(NamedTuple):
    """One procedure, over some futures."""

    paths: Paths
    decisions: int
    failures: int

    @classmethod
    def pooled(cls, runs: "Iterable[Run]") -> "Run":
        paths, decisions, failures = zip(*runs, strict=True)
        series = {name: np.hstack([one.series[name] for one in paths]) for name in paths[0].series}
        return cls(Paths(series, {}, np.hstack([one.short for one in paths])), sum(decisions), sum(failures))

    @property
    def futures(self) -> int:
        return self.paths.short.shape[1]


def mean(values: np.ndarray) -> Estimate:
    return Estimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def share(happened: np.ndarray) -> Estimate:
    """The error adds two events and two others, so that none in a few futures does not look like certainty."""
    count = len(happened) + 4
    padded = (happened.sum() + 2) / count
    return Estimate(float(happened.mean()), float(np.sqrt(padded * (1 - padded) / count)))


def quantile(values: np.ndarray, level: float) -> Estimate:
    """The error is half the distance between the quantiles one binomial SD to either side."""
    reach = np.sqrt(level * (1 - level) / len(values))
    low, middle, high = np.quantile(values, np.clip([level - reach, level, level + reach], 0, 1))
    return Estimate(float(middle), float(high - low) / 2)


def measures(paths: Paths, criteria: Criteria, interval: float) -> dict[str, Estimate]:
    catch, final, events = paths.series["catch"], paths.series["depletion"][-1], criteria.events(paths)
    changes = np.abs(np.diff(catch, axis=0)).sum(axis=0) / max(len(catch) - 1, 1)
    return {
        "mean_catch": mean(catch.mean(axis=0)),
        "catch_variation": mean(changes / (catch.mean(axis=0) + ar.TINY)),
        "final_depletion": quantile(final, 0.5),
        "final_depletion_low": quantile(final, (1 - interval) / 2),
        "p_below_limit": share(events["limit"]),
        "p_below_limit_final": share(events["final"]),
        "years_overfishing": mean(paths.overfishing().mean(axis=0)),
        "shortfall": share(paths.short.max(axis=0)),
    }


class Performance:
    """Made by `mse`.

    The public members are `table`, `series`, `readable`, `figure`, `to_dict`, `save`, `warnings` and `notes`.
    """

    def __init__(
        self,
        fits: dict[str, Fit],
        runs: dict[str, dict[str, Run]],
        criteria: Criteria,
        settings: dict[str, Any],
        warnings: list[str],
        notes: list[str],
    ) -> None:
        self.fits, self.runs, self.criteria, self.settings = fits, runs, criteria, settings
        self.pooled = {label: Run.pooled(own.values()) for label, own in runs.items()}
        self.unit = next(iter(fits.values())).description.spec.units.biomass
        self.warnings = list(dict.fromkeys([*warnings, *self._own_warnings()]))
        self.notes = list(dict.fromkeys([*self._own_notes(), *notes]))

    @property
    def title(self) -> str:
        years, against = self.criteria.years, "; ".join(f"{name}, {fit_state(fit)}" for name, fit in self.fits.items())
        return f"Closed loop over {years[0]}-{years[-1]}: {against}"

    def table(self, *, by_fit: bool = False) -> pd.DataFrame:
        """One row a procedure, or a procedure and fit. Each measure is followed by its Monte Carlo error."""
        rows = []
        for keys, run in self._rows(by_fit):
            row = keys | {"futures": run.futures}
            for name, (value, error) in self.measures(run).items():
                row |= {name: value, f"{name}_mcse": error}
            rows.append(row | {"decisions": run.decisions, "failures": run.failures})
        return pd.DataFrame(rows)

    def readable(self) -> list[pd.DataFrame]:
        """The table as text, in two parts: yield and depletion, then risks. With several fits, each has rows too."""
        rows = []
        for keys, run in (*self._rows(False), *(self._rows(True) if len(self.fits) > 1 else ())):
            row = {"procedure": " on ".join(keys.values()), "futures": f"{run.futures:,}"}
            for name, (value, error) in self.measures(run).items():
                cell = f"{number(value)} ({error:.2g})" if name in _AMOUNTS else f"{percent(value)} ({100 * error:.1f})"
                row[_HEADINGS[name]] = "" if np.isnan(value) else cell
            rows.append(row | {"failed": f"{run.failures:,} of {run.decisions:,}"})
        table = pd.DataFrame(rows)
        return [table.iloc[:, :6], table.iloc[:, [0, *range(6, table.shape[1])]]]

    def series(self) -> pd.DataFrame:
        """One row a procedure, quantity and year."""
        shown = ["median", *tails(self.settings["interval"])]
        parts = [
            pd.DataFrame(
                {"procedure": label, "year": self._years(found), "quantity": name} | {k: found[k] for k in shown}
            )
            for label in self.pooled
            for name, found in self.spreads(label).items()
        ]
        return pd.concat(parts, ignore_index=True)

    def figure(self) -> "Chart":
        """Yield against risk and against its own variation, then each procedure's depletion and catch."""
        from yearclass.advice.figures import trade_offs

        return trade_offs(self)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        shown, procedures = dict.fromkeys(["median", "q05", "q95", *tails(self.settings["interval"])]), []
        for label, run in self.pooled.items():
            series = {
                name: {year: {key: found[key][n] for key in shown} for n, year in enumerate(self._years(found))}
                for name, found in self.spreads(label).items()
            }
            by_fit = {name: self._summary(own) for name, own in self.runs[label].items()}
            procedures.append({"label": label, **self._summary(run), "by_fit": by_fit, "series": series})
        return plain(
            {
                "fits": [{"name": name, "kind": fit.kind} for name, fit in self.fits.items()],
                "simulated": any(fit.description.simulated for fit in self.fits.values()),
                "converged": all(fit.converged for fit in self.fits.values()),
                "warnings": self.warnings,
                "notes": self.notes,
                "units": {"biomass": self.unit},
                "years": list(self.criteria.years),
                "limit": str(self.criteria.limit),
                "procedures": procedures,
                "settings": self.settings,
            }
        )

    def save(self, folder: str | Path) -> None:
        """Write performance.csv, mse.csv, mse.png and the notes that go with them, mse.txt."""
        tables = {"performance.csv": self.table(), "mse.csv": self.series()}
        if len(self.fits) > 1:
            tables["performance_by_fit.csv"] = self.table(by_fit=True)
        save_outputs(Path(folder), "mse", tables, self, list(self.fits.values()))

    def measures(self, run: Run) -> dict[str, Estimate]:
        return measures(run.paths, self.criteria, self.settings["interval"])

    def spreads(self, label: str) -> dict[str, Quantiles]:
        series = self.pooled[label].paths.series
        return {name: quantiles(values, self.settings["interval"]) for name, values in series.items()}

    def __repr__(self) -> str:
        return f"<Performance: {self.title}>"

    def _repr_html_(self) -> str:
        return as_html(self.title, self.readable(), [*self.warnings, *self.notes])

    def _years(self, found: Quantiles) -> range:
        return range(self.criteria.years[0], self.criteria.years[0] + len(found["median"]))

    def _rows(self, by_fit: bool) -> list[tuple[dict[str, Any], Run]]:
        if not by_fit:
            return [({"procedure": label}, run) for label, run in self.pooled.items()]
        return [
            ({"procedure": label, "fit": name}, run) for label, own in self.runs.items() for name, run in own.items()
        ]

    def _summary(self, run: Run) -> dict[str, Any]:
        counts = {"futures": run.futures, "decisions": run.decisions, "failures": run.failures}
        return counts | {name: estimate._asdict() for name, estimate in self.measures(run).items()}

    def _own_warnings(self) -> Iterator[str]:
        for label, run in self.pooled.items():
            if run.failures:
                yield (
                    f'"{label}" failed to set a catch in {run.failures:,} of {run.decisions:,} decisions. '
                    "Each time, the catch in force was kept."
                )
            if shortfall := run.paths.short.any(axis=0).mean():
                yield f'The stock could not supply the catch of "{label}" in {percent(shortfall)} of futures.'

    def _own_notes(self) -> Iterator[str]:
        settings, last = self.settings, self.criteria.years[-1]
        yield "In brackets: the Monte Carlo standard error, in the same units."
        yield (
            f"Catch is in {self.unit}. Yearly change is the mean change in catch over the mean catch. Final depletion "
            f"is the median in {last + 1}, and its low end the {50 * (1 - settings['interval']):.3g}% point."
        )
        yield f"Ever under limit: {self.criteria.meaning('limit')}."
        yield (
            f"A catch is set every {settings['cycle']} year{'s' * (settings['cycle'] > 1)} with a data lag of "
            f"{settings['lag']}, and is taken with a lognormal error of SD {settings['implementation_sd']:g}."
        )
        if any(run.futures < settings["futures"] for run in self.pooled.values()):
            yield "A procedure with fewer futures meets the first of those that the others meet."
