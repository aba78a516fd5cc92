"""A line about each fleet, for a report that has too many to show side by side."""

from collections import Counter
from typing import NamedTuple

from yearclass.inference.result import FitResult
from yearclass.inputs.labels import period_text
from yearclass.report.text import percent


class FleetLine(NamedTuple):
    name: str
    is_fishery: bool
    about: str


def fleet_lines(fit: FitResult) -> list[FleetLine]:
    problem, lines = fit.problem, []
    catch = (problem.data["catch"] * fit.weight_of_catch_unit).sum(axis=(0, 2, 3, 4))
    for name, fleet in problem.spec.fleets.items():
        parts = [f"area {fleet.area}"] if fleet.area and len(problem.axes.area) > 1 else []
        if fleet.bycatch:
            parts.append("bycatch")
        elif fleet.catch_table:
            share = catch[problem.spec.placements[name].fishery] / max(catch.sum(), 1e-300)
            parts.append(f"{percent(share)} of the catch" if share < 1 else "all of the catch")
        lines.append(FleetLine(name, fleet.is_fishery, "; ".join([*parts, *_data(fit, name)])))
    return lines


def _data(fit: FitResult, fleet: str) -> list[str]:
    """Such as "lengths 1992-2022 (31 fitted)"."""
    fitted: Counter[str] = Counter()
    years: dict[str, list[int]] = {}
    for name, source in fit.problem.sources.items():
        if source.fleet == fleet and not source.sets_f:
            kind = source.kind.replace("_", " ")
            fitted[kind] += int((fit.problem.weights(name) > 0).sum())
            years.setdefault(kind, []).extend(source.coverage.years.tolist())
    return [
        f"{kind} {period_text(min(own), max(own))} ({fitted[kind] or 'none'} fitted)" for kind, own in years.items()
    ]
