"""A simulation trial: many data sets from a known truth, each fitted, to see how wrong the fits are."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.registry import CHECKS
from yearclass.errors import InputError, require_whole, suggest
from yearclass.inference.datasets import scalars
from yearclass.inference.many import Runner, digest, fingerprint
from yearclass.inputs import TableKey
from yearclass.json_values import plain
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description
from yearclass.modelfile.tables import named_tables
from yearclass.observations import is_source_key
from yearclass.report.notes import doubts_of_simulation, proxies_and_caps, truth_note
from yearclass.report.warnings import SIMULATED
from yearclass.review import diagnose
from yearclass.simulation.data import Simulated, simulate
from yearclass.simulation.truth import Truth
from yearclass.studies.accuracy import accuracy, long_table
from yearclass.studies.study import Method, Study

MAX_REPLICATES = 1_000_000


@dataclass(frozen=True)
class Replicates:
    """Call it with a replicate's number, which with the seed decides its data whatever model fits them."""

    model: Description
    truth: Truth
    estimator: Description | None
    method: Method
    seed: int
    checks: tuple[str, ...]

    def data(self, number: int) -> tuple[Simulated, Description]:
        made = simulate(self.model, self.truth, np.random.default_rng([self.seed, 4, number]))
        return made, with_data_of(self.estimator, made.description) if self.estimator else made.description

    def __call__(self, number: int) -> dict[str, Any]:
        made, description = self.data(number)
        true = made.truth[made.truth["year"].isna()]
        found: dict[str, Any] = {"replicate": number, "truth": dict(zip(true["name"], true["value"], strict=True))}
        try:
            seed = int(np.random.default_rng([self.seed, 5, number]).integers(2**31))
            fit = self.method.fit(build(description), seed, pointwise=bool(self.checks))
        except (InputError, ArithmeticError, np.linalg.LinAlgError, RuntimeError) as error:
            return found | {"converged": False, "warnings": [f"The fit failed: {error}"], "quantities": {}}
        document = fit.to_dict()
        found |= {
            key: document[key]
            for key in ("converged", "quantities", "objective", "at_bound", "divergences")
            if key in document
        }
        found["warnings"] = [warning for warning in fit.warnings if warning != SIMULATED]
        found["warnings"] += doubts_of_simulation(made.drawn, made.has_shortfall)
        if fit.kind == "posterior":
            draws = dict(scalars(fit.groups["posterior"]))
            found["ranks"] = {
                name: (draws[name] < value).mean() for name, value in found["truth"].items() if name in draws
            }
        if self.checks:
            found["checks"] = {
                name: {"verdict": one.verdict, "values": one.values} for name, one in diagnose(fit, self.checks).items()
            }
        return found


def run_trial(
    problem: Problem,
    truth: Truth,
    estimator: Description | None,
    count: int,
    method: Method,
    seed: int,
    checks: Sequence[str],
    runner: Runner,
) -> Study:
    require_whole(replicates=(count, 1, MAX_REPLICATES))
    for name in set(checks) - set(CHECKS):
        raise InputError(f'There is no check "{name}". {suggest(name, CHECKS)}')
    job = Replicates(problem.description, truth, estimator, method, seed, tuple(checks))
    made, first = job.data(1)
    method.check(build(first), seed)  # a model that cannot take the data is refused here, not once a replicate
    identity = {
        "study": "trial",
        "model or data": fingerprint(problem.description),
        "truth": digest([truth.x.round(6), {name: array.round(9) for name, array in truth.problem.data.items()}]),
        "fitted model": estimator and fingerprint(estimator),
        "seed": seed,
        "method": dataclasses.asdict(method),
        "list of checks": sorted(checks),
    }
    replicates = runner.run(job, range(1, count + 1), identity, "Fitting simulated data")
    table = long_table(replicates)
    summary = accuracy(table)
    failed = [replicate["replicate"] for replicate in replicates if not replicate["converged"]]
    warnings = [SIMULATED]
    if failed:
        listed = ", ".join(map(str, failed[:20])) + (" ..." if len(failed) > 20 else "")
        warnings.append(
            f"{len(failed)} of {count} fits failed or did not converge, and are left out of the summary: {listed}."
        )
    document = {
        "name": problem.description.title,
        "fitted_with": first.title,
        "method": method.name,
        "notes": [
            truth_note(made.origin),
            *doubts_of_simulation(made.drawn, made.has_shortfall),
            *proxies_and_caps(replicates),
        ],
        "warnings": warnings,
        "replicates": replicates,
        "summary": {
            "replicates": count,
            "converged": count - len(failed),
            "failed": len(failed),
            "quantities": summary.to_dict("index"),
        },
    }
    return Study(plain(document), summary, table)._written(runner.out)


def with_data_of(estimator: Description, source: Description) -> Description:
    """The estimator with all its observations replaced, fleet by fleet, so that no real one is mixed in."""
    theirs = dict(named_tables(source.spec))
    parts = dict[TableKey, list[pd.DataFrame]]()
    for path, key in named_tables(estimator.spec):
        if not is_source_key(path[-1]):
            continue
        if path not in theirs:
            raise InputError(
                f'{estimator.origin}: it fits the {path[-1]} of fleet "{path[1]}", which {source.title} does '
                f"not simulate. "
                "Give the fleets the same names in both, or take that table from the fitted model."
            )
        frame = source.tables[theirs[path]].frame
        parts.setdefault(key, []).append(
            frame[frame["fleet"] == path[1]] if "fleet" in frame else frame.assign(fleet=path[1])
        )
    tables = {
        key: replace(estimator.tables[key], frame=pd.concat(frames, ignore_index=True), notes=(), warnings=())
        for key, frames in parts.items()
    }
    return replace(estimator, tables=estimator.tables | tables, simulated=True, truth={})
