"""Testing several procedures against the draws of one fit or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from yearclass.closed_loop.measures import Estimate, measures
from yearclass.closed_loop.operating_model import OperatingModel, Run, Schedule
from yearclass.closed_loop.procedures import USUAL, Procedure, named_procedure
from yearclass.closed_loop.refit import Refit
from yearclass.errors import InputError
from yearclass.inference.mixture import Assessed, Mixture, member_labels
from yearclass.inference.result import FitResult, Member
from yearclass.inference.weighted import apportioned
from yearclass.observations.source import DataSource
from yearclass.progress import track
from yearclass.projection.members import LEAST_FUTURES
from yearclass.projection.options import distinct, several
from yearclass.projection.results import Quantiles, quantiles
from yearclass.projection.run import Assumptions, FutureOptions


class TrueStock(NamedTuple):
    """One of the fits that stood for the truth."""

    fit: FitResult
    weight: float
    assumptions: Assumptions
    continuing: list[DataSource]  # as they are drawn
    stopped: list[DataSource]


@dataclass(frozen=True)
class ClosedLoopResult:
    subjects: dict[str, Assessed]  # as they were given
    truths: dict[str, TrueStock]
    runs: dict[str, dict[str, Run]]  # by procedure, then fit
    schedule: Schedule
    options: FutureOptions
    futures: int

    @cached_property
    def pooled(self) -> dict[str, Run]:
        """By procedure, over all the fits. Without an ensemble, each future counts alike."""
        is_weighted = any(isinstance(one, Mixture) for one in self.subjects.values())
        shares = [truth.weight for truth in self.truths.values()] if is_weighted else None
        return {label: Run.pooled(list(by_fit.values()), shares) for label, by_fit in self.runs.items()}

    @property
    def biomass_unit(self) -> str:
        return next(iter(self.truths.values())).fit.description.spec.units.biomass

    def measures(self, run: Run) -> dict[str, Estimate]:
        return measures(run.paths, self.options.criteria, self.options.interval)

    def series(self, procedure: str) -> dict[str, Quantiles]:
        paths = self.pooled[procedure].paths
        return {name: quantiles(own, self.options.interval, paths.weights) for name, own in paths.series.items()}


def true_stocks(subjects: Mapping[str, Assessed]) -> list[Member]:
    """Each fit or ensemble has an equal share, which an ensemble's members divide by their weights."""
    labels = member_labels(subjects)
    return [
        Member(labels[name][label] if name in labels else name, fit, weight / len(subjects))
        for name, subject in subjects.items()
        for label, fit, weight in subject.counted
    ]


def run_closed_loop(
    subjects: dict[str, Assessed],
    procedures: dict[str, Procedure],
    schedule: Schedule,
    options: FutureOptions,
    futures: int,
    refit_futures: int,
    progress: bool,
) -> ClosedLoopResult:
    """The fits share the futures by their weights."""
    runs: dict[str, dict[str, Run]] = {label: {} for label in procedures}
    members, truths = true_stocks(subjects), {}
    shares = [member.weight for member in members]
    counts = {total: apportioned(total, shares, LEAST_FUTURES) for total in (futures, min(futures, refit_futures))}
    for position, (name, fit, weight) in enumerate(members):
        by_size: dict[int, OperatingModel] = {}
        for label, procedure in procedures.items():
            total = min(futures, refit_futures) if isinstance(procedure, Refit) else futures
            own = int(counts[total][position])
            if own not in by_size:
                by_size[own] = OperatingModel(fit, own, schedule, options, [options.seed, 8, position])
            with track(f'Testing "{label}" on {name}', own * len(schedule.decisions), show=progress) as update:
                runs[label][name] = by_size[own].run(label, procedure, update)
        largest = by_size[max(by_size)]
        archive, sources = largest.archive, fit.problem.sources
        at_mode = fit.problem.at(fit.points("mode")[0]).fitted
        truths[name] = TrueStock(
            fit=fit,
            weight=weight,
            assumptions=Assumptions.of(largest.forecast, options.variability),
            continuing=[sources[key].with_weight_in_errors(at_mode[key])[0] for key in archive.continuing],
            stopped=[sources[key] for key in archive.observed if key not in archive.continuing],
        )
    return ClosedLoopResult(subjects, truths, runs, schedule, options, futures)


def require_one_stock(fits: Sequence[FitResult]) -> None:
    first = fits[0]
    first_year, first_unit = first.problem.last_year, first.problem.spec.units.biomass
    for fit in fits[1:]:
        year, unit = fit.problem.last_year, fit.problem.spec.units.biomass
        if (year, unit) != (first_year, first_unit):
            raise InputError(
                f"{fit.name} ends in {year}, with biomass in {unit}, but {first.name} in {first_year}, with biomass "
                f"in {first_unit}. Give fits of one stock that end in one year."
            )


def labelled_procedures(given: Any, fits: Sequence[FitResult]) -> dict[str, Procedure]:
    """From a list, or a mapping by label. Their defaults, and the model that is refitted, are the first fit's."""
    is_labelled = isinstance(given, Mapping)
    named = [named_procedure(one, fits[0]) for one in several(given.values() if is_labelled else given)]
    if not named:
        raise InputError(f"There is no procedure to test. Give one or more, such as {', '.join(USUAL)} or refit.")
    own_labels, procedures = zip(*named, strict=True)
    if any(isinstance(procedure, Refit) for procedure in procedures):
        for fit in fits[1:]:
            if fit.description.tables.keys() != fits[0].description.tables.keys():
                raise InputError(
                    f"refit uses the model of {fits[0].name} throughout, but {fit.name} reads other files. "
                    "Test it on one of them at a time."
                )
    return dict(zip(distinct(map(str, given) if is_labelled else own_labels), procedures, strict=True))
