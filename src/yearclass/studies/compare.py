"""Each published run of a model, worked out again and set beside the printed figures."""

import io
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from yearclass.advice import project
from yearclass.components.section import Section
from yearclass.errors import InputError, require_whole, suggest
from yearclass.fit import Fit
from yearclass.inference.mode import find_mode
from yearclass.inputs import read_text
from yearclass.json_values import plain
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.model.reference import yield_curve
from yearclass.modelfile.description import ModelFile
from yearclass.progress import track


class Projected(Section):
    """Depletion after this many years with no catch and no deviations."""

    years_without_catch: int


class AtMsy(Section):
    """A reference point under one year's conditions, with no deviations. It needs no fit."""

    at_msy: Literal["f", "catch", "ssb", "exploitable_biomass", "effort"]
    year: int


class Published(Section):
    """`columns` says what each printed column is: a quantity, `a / b`, `objective.PART`, `aic`, or a table."""

    file: str
    source: str = ""
    columns: dict[str, str | Projected | AtMsy]
    row: str | None = None  # the scenario's label in the file's first column, if not its name
    note: str = ""  # why the two differ


def compare(
    model: ModelFile,
    *,
    scenario: str | None = None,
    values: Mapping[str, Any] | None = None,
    data: Any = None,
    starts: int | None = None,
    seed: int = 1,
    backend: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    require_whole(starts=(starts, 1, 10_000), seed=(seed, 0, 2**63 - 1))
    names = [scenario] if scenario else model.scenarios
    printed = {name: found for name in names if (found := _printed(model, name))}
    if not printed:
        which = f'scenario "{scenario}"' if scenario else "this model"
        raise InputError(f"{model.origin}: no published figures are listed for {which}. `yearclass fit` fits it.")
    runs = {}
    with track("Working out the published runs", len(printed), show=progress) as update:
        for name, (published, row) in printed.items():
            problem = build(model.describe(name, values, data))
            needs_fit = not all(isinstance(column, AtMsy) for column in published.columns.values())
            fit = Fit.of(find_mode(problem, starts=starts, seed=seed, backend=backend)) if needs_fit else None
            document = fit.to_dict() if fit else {}
            computed = {key: _computed(column, problem, fit, document) for key, column in published.columns.items()}
            runs[name] = document | {"computed": computed, "published": row, "note": published.note}
            update(len(runs))
    converged = all(run.get("converged", True) for run in runs.values())
    return plain({"name": problem.spec.name, "source": published.source, "converged": converged, "runs": runs})


def _printed(model: ModelFile, scenario: str) -> tuple[Published, dict[str, Any]] | None:
    document = model.resolved(scenario)
    if "published" not in document:
        return None
    try:
        published = Published.model_validate(document["published"])
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"][:2]))
        raise InputError(
            f"{model.origin}, key published.{key}: this is missing, unknown or of the wrong kind. "
            f"See docs/model-file.md."
        ) from None
    path = model.data_folder(document) / published.file
    try:
        table = pd.read_csv(io.StringIO(read_text(path)), converters={0: str})
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{path}: this is not a plain CSV file ({str(error).strip()}). Mend it.") from None
    for key in published.columns.keys() - set(table):
        raise InputError(f'{path}: there is no column "{key}". {suggest(key, table.columns)}')
    rows = table[table.iloc[:, 0] == (published.row or scenario)].iloc[:, 1:].to_dict("records")
    return (published, rows[0]) if rows else None


def _computed(column: str | Projected | AtMsy, problem: Problem, fit: Any, document: dict[str, Any]) -> float | None:
    if isinstance(column, AtMsy):
        return _at_msy(column, problem)
    if isinstance(column, Projected):
        policy = project(fit, years=column.years_without_catch, catch=[0], deterministic=True).to_dict()["policies"][0]
        return policy["depletion"][str(problem.last_year + column.years_without_catch)]["median"]
    known = {name: row["value"] for name, row in document["quantities"].items()}
    known |= {f"objective.{part}": value for part, value in document["objective"].items()}
    known |= {key: document[key] for key in ("aic", "n_parameters")}
    top, _, bottom = (word.strip() for word in column.partition("/"))
    return known[top] / known.get(bottom, 1) if top in known and (not bottom or bottom in known) else None


def _at_msy(column: AtMsy, problem: Problem) -> float:
    if column.year not in problem.axes.year:
        raise InputError(
            f"{problem.description.origin}, key published.columns: {column.year} is not one of the model's years."
        )
    past = problem.at(problem.space.start).history
    regime = past.regimes.in_year(column.year)
    steady = yield_curve(problem, past, regime).at_maximum().stock
    if column.at_msy != "effort":
        return getattr(steady, "removals" if column.at_msy == "catch" else column.at_msy).item()
    fishery, *others = problem.spec.fisheries
    effort = regime.gears[fishery].effort
    if others or effort is None or len(problem.axes.area) > 1:
        raise InputError(
            f"{problem.description.origin}, key published.columns: "
            f"effort at MSY needs one area, and one fleet with effort."
        )
    power = 0 if effort.biomass_power is None else effort.biomass_power
    return np.ravel(steady.f / (effort.catchability * steady.exploitable_biomass**power))[0]
