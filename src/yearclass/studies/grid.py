"""A sensitivity grid: the same data fitted under other fixed values, each run set against the base case."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from yearclass.errors import Faults, InputError
from yearclass.inference.many import Runner, fingerprint
from yearclass.inference.mode import find_mode
from yearclass.inputs import limits
from yearclass.inputs.design import read_design
from yearclass.json_values import plain
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description
from yearclass.modelfile.overrides import resolve, split_name
from yearclass.studies import grid_ensemble
from yearclass.studies.study import Method, Study, estimate

MAX_RUNS = 100_000
SHOWN = ("depletion", "ssb_last", "K", "msy", "f_last", "f_msy")
Setting = float | str  # a number, "base", or a change from the base case such as "-10%"


def run_grid(
    problem: Problem,
    vary: Mapping[str, Sequence[Setting]] | None,
    design: Any,
    method: Method,
    seed: int,
    runner: Runner,
    ensemble: str | Path | None = None,
) -> Study:
    """Every row of `design` (a file, a DataFrame or a list of mappings) crossed with every combination of `vary`."""
    method.check(problem, seed)
    asked = _combinations(vary or {}, design)
    if ensemble is not None:
        grid_ensemble.require_possible(ensemble, method, len(asked))
    base_values = functools.cache(lambda: _base_values(problem, method, seed))
    faults, settings = Faults(), []
    for row in asked:
        with faults.gathering():
            settings.append(_numbers(problem, row, base_values))
    # A value that is impossible on its own is refused before any run starts.
    for name, value in dict.fromkeys(item for values in settings for item in values.items()):
        with faults.gathering():
            build(problem.description.with_values({name: value}))
    faults.raise_any()
    if ensemble is not None:
        grid_ensemble.require_distinct(settings)
    identity = {
        "study": "grid",
        "model or data": fingerprint(problem.description),
        "seed": seed,
        "method": dataclasses.asdict(method),
    }
    # A saved run without its draws must not pass for one that has them, so the two are different tasks.
    tasks: list[Any] = [{}, *(settings if ensemble is None else ([values] for values in settings))]
    job = functools.partial(_run, problem.description, method, seed)
    base, *runs = runner.run(job, tasks, identity, "Fitting the grid")
    packed = [run.pop("fit", None) for run in runs]
    for run, row, values in zip(runs, asked, settings, strict=True):
        reference = _compared(base)
        relative = {name: value / reference[name] for name, value in _compared(run).items() if reference.get(name)}
        run |= {"set": values, "asked": row, "relative": relative}
    failed = [str(number + 1) for number, run in enumerate(runs) if not run["converged"]]
    warnings = [f"Base case: {warning}" for warning in base["warnings"]]
    warnings += [f"{len(failed)} of {len(runs)} runs did not converge: {', '.join(failed)}."] if failed else []
    document = {
        "name": problem.description.title,
        "base": base,
        "runs": runs,
        "converged": base["converged"] and not failed,
        "warnings": warnings,
    }
    study = Study(plain(document), *_tables(runs))._written(runner.out)
    if ensemble is not None:
        grid_ensemble.write(ensemble, asked, packed)
    return study


def _run(description: Description, method: Method, seed: int, task: Any) -> dict[str, Any]:
    """`task` holds the values to fix. Put in a list, it asks for the whole fit too."""
    wants_fit = isinstance(task, list)
    try:
        fit = method.fit(build(description.with_values(task[0] if wants_fit else task)), seed, pointwise=wants_fit)
        return fit.to_dict() | ({"fit": grid_ensemble.packed(fit)} if wants_fit else {})
    except InputError as error:  # values that are possible apart may not be together
        return {"converged": False, "warnings": error.faults, "quantities": {}}


def _combinations(vary: Mapping[str, Sequence[Setting]], design: Any) -> list[dict[str, Setting]]:
    if design is None and not vary:
        raise InputError("A grid needs something to vary, such as --vary h=0.6,0.75, or a design.")
    if isinstance(design, str | Path | pd.DataFrame):
        design = read_design(design)
    rows = [{}] if design is None else [dict(row) for row in design]
    lists = {name: [values] if isinstance(values, str | float | int) else list(values) for name, values in vary.items()}
    if twice := {name for row in rows for name in row} & lists.keys():
        raise InputError(f"{twice.pop()} is both in the design and varied. Keep one.")
    count = len(rows) * math.prod(map(len, lists.values()))
    limits.require("runs", count, MAX_RUNS, "The grid")
    if not count:
        raise InputError("The grid has no run. Give each name at least one value.")
    return [
        row | dict(zip(lists, values, strict=True)) for row in rows for values in itertools.product(*lists.values())
    ]


def _numbers(problem: Problem, row: dict[str, Setting], base_values: Any) -> dict[str, float]:
    """A percentage becomes a value for each element of its parameter."""
    found: dict[str, float] = {}
    for name, setting in row.items():
        text, (whole, element) = str(setting).strip(), split_name(name)
        path = resolve(problem.spec, whole, problem.description.origin)
        if text == "base":
            continue
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f'{name}: found "{text}". Give a number, a change such as -10%, or base.')
        if not text.endswith("%"):
            found[name] = number
            continue
        variable = problem.variables[
            next(place.parameter.name for place in problem.spec.places() if place.path == path)
        ]
        if variable.name in problem.concentrated:
            raise InputError(f"{name}: it is concentrated, so it has no base value to change. Give a number.")
        values = base_values()[variable.name] if variable.prior else variable.values
        labelled = {
            whole + label.removeprefix(variable.name): value
            for label, value in zip(variable.elements(), values, strict=True)
        }
        if element and name not in labelled:
            raise InputError(
                f"{name}: a percentage needs the whole parameter or one element, such as {next(iter(labelled))}."
            )
        found |= {
            label: float(f"{value * (1 + number / 100):.12g}")
            for label, value in labelled.items()
            if not element or label == name
        }
    return found


def _base_values(problem: Problem, method: Method, seed: int) -> dict[str, np.ndarray]:
    mode = find_mode(problem, starts=method.starts, seed=seed, backend=method.backend, errors=False)
    return problem.at(mode.points()[0]).history.values.flat


def _compared(run: dict[str, Any]) -> dict[str, float]:
    found = {name: value for name, row in run["quantities"].items() if (value := estimate(row)) is not None}
    if found:
        found["mean_recruits"] = float(np.mean(list(run["series"]["recruits"].values())))
        *_, last_catch = (
            catch for year, catch in run["series"]["catch"].items() if int(year) != run.get("survey_year")
        )
        found["catch_over_msy"] = last_catch / (found["msy"] or math.nan)
    return found


def _tables(runs: list[dict[str, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    summary, long = [], []
    for number, run in enumerate(runs, 1):
        about = {"run": number, **run["asked"], "converged": run["converged"]}
        ratios = {f"{name} / base": run["relative"].get(name, math.nan) for name in SHOWN}
        summary.append(about | {"objective": run.get("objective", {}).get("total", math.nan)} | ratios)
        long += [
            about | {"quantity": name, "estimate": value, "relative": run["relative"].get(name)}
            for name, value in _compared(run).items()
        ]
    return pd.DataFrame(summary).set_index("run"), pd.DataFrame(long)
