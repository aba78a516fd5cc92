"""Whether a fit from an earlier release holds numbers that this one would correct."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from yearclass.components.parameters import Parameter
from yearclass.inference.datasets import as_dataset, points_of, scalars
from yearclass.inference.record import Code, FitWarning
from yearclass.model.problem import Problem
from yearclass.model.quantities import MANAGEMENT, derive

_DRAWS = 10  # a chain, that are worked out again
_SAME = 1e-4  # relative: the search for FMSY is no finer on every machine


def outdated(problem: Problem, stored: xr.Dataset) -> list[FitWarning]:
    """`stored` holds the fit's draws, or its optima."""
    facts = {
        "changed": _changed_quantities(problem, stored),
        "deviations": list(dict.fromkeys(_deviations_that_count_otherwise(problem))),
        "concentrated": problem.concentrated,
        "tables": list(_tables_that_may_have_had_open_ends(problem)),
    }
    return [FitWarning(Code.OUTDATED, facts)] if any(facts.values()) else []


def _changed_quantities(problem: Problem, stored: xr.Dataset) -> list[str]:
    few = stored.isel(draw=slice(_DRAWS)) if "draw" in stored.dims else stored
    points = points_of(problem, few)
    now = dict(scalars(as_dataset(derive(problem, points), {"optimum": len(points)})))
    return [
        name
        for name, values in scalars(few)
        if name in MANAGEMENT and not np.allclose(values.ravel(), now[name], rtol=_SAME, atol=1e-12, equal_nan=True)
    ]


def _deviations_that_count_otherwise(problem: Problem) -> Iterator[str]:
    """In K, the reference points or the reported M. Even if they are zero at a mode, they change its SEs."""
    spec, years = problem.spec, problem.axes.year
    recruitment = spec.recruitment
    for name, deviations in (
        ("recruitment", recruitment.deviations),
        ("recruitment.split", recruitment.split and recruitment.split.deviations),
    ):
        if deviations and not deviations.process.reverts:
            yield name
    of_fisheries = [curve for fleet in spec.fisheries.values() for curve in (fleet.selectivity, fleet.weight)]
    curves = filter(None, [spec.growth, spec.weight, spec.spawning_weight, spec.maturity, *of_fisheries])
    for section in (spec.M, *(section for curve in curves for _, section, _ in curve.sections())):
        if not (isinstance(section, Parameter) and (deviations := section.deviations)):
            continue
        process = deviations.process
        acts_at_an_end = process.has_memory or deviations.reaches(years[0]) or deviations.reaches(years[-1])
        is_single_m = section is spec.M and problem.variables["M"].values.size == 1
        if acts_at_an_end and (process.reverts or is_single_m):
            yield section.name


def _tables_that_may_have_had_open_ends(problem: Problem) -> Iterator[str]:
    """Revision 0 kept no mark of an open-ended class. It can matter only where samples end in different bins."""
    for source in problem.compositions.values():
        rows, labels = source.table.frame, source.bins.labels
        if "fleet" in rows:
            rows = rows[rows["fleet"] == source.fleet]
        by_sample = rows.groupby([key for key in ("year", "area", "sex") if key in rows])["bin"]
        if by_sample.min().max() > labels[0] or by_sample.max().min() < labels[-1]:
            yield source.table.name
