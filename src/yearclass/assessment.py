"""The public `Assessment`: a thin front for the layers below."""

import copy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from yearclass.compiler.first_imports import import_quietly, prepare_for_pymc
from yearclass.errors import InputError, require_whole
from yearclass.files import new_folder, write_csv
from yearclass.model.added import refuse_extension
from yearclass.model.build import build, with_values
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description, open_model
from yearclass.modelfile.folder import write_into
from yearclass.report.notes import doubts_of_simulation, truth_note
from yearclass.report.overview import overview, overview_html, overview_title

if TYPE_CHECKING:
    from yearclass.fit import Fit
    from yearclass.studies.study import Study


class StudyOptions(TypedDict, total=False):
    """How `grid` and `trial` fit, and where. The rest are as in `Assessment.sample`."""

    method: Literal["mode", "nuts"]
    workers: int  # processes on this machine
    scheduler: str | None  # the address of a Dask cluster
    out: str | Path | None  # a folder that keeps each result, and from which a stopped study resumes
    progress: bool
    starts: int | None
    backend: str | None
    draws: int | None
    tune: int | None
    chains: int | None
    target_accept: float | None


def load(
    model: str | Path,
    scenario: str | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    data: str | Path | Mapping[str, pd.DataFrame] | None = None,
) -> "Assessment":
    """Read and check an assessment: a bundled name, a folder or a TOML file. Nothing is compiled.

    `set` fixes parameters by name, as in `{"h": 0.7}`. `data` is another folder with the same file names, or
    DataFrames to stand in for some of the files, as in `{"catch.csv": frame}`.
    """
    return Assessment(open_model(model).describe(scenario, set, data))


class Assessment:
    """A model with its data. Made by `load`."""

    def __init__(self, description: Description | Problem) -> None:
        self._problem = description if isinstance(description, Problem) else build(description)
        self._truth: pd.DataFrame | None = None
        self._notes: list[str] = []

    @property
    def name(self) -> str:
        return self._problem.description.title

    @property
    def truth(self) -> pd.DataFrame | None:
        """For an assessment made by `simulate`: the true values, as `name`, `year` and `value`."""
        return self._truth

    def check(self) -> dict[str, Any]:
        """What was read: the sources, the parameters, and any warnings."""
        return overview(self._problem)

    def with_values(self, values: Mapping[str, Any]) -> "Assessment":
        """A copy with these parameters fixed. A table, such as `{"prior": ...}`, may stand in place of a number."""
        return Assessment(with_values(self._problem, values))

    def to_pymc(self) -> Any:
        """A new `pm.Model`, with one potential a data source and the main outputs as deterministics."""
        prepare_for_pymc()
        from yearclass.model.extend import pymc_model

        return pymc_model(self._problem.for_posterior())

    def extend(self, function: Callable[[Any], object]) -> "Assessment":
        """A copy with more in its model. `function(model)` runs inside the `pm.Model`, and may read its outputs.

        It may add variables, potentials, deterministics and observed data.
        """
        import_quietly()
        prepare_for_pymc()
        from yearclass.model.extend import extended

        assessment = copy.copy(self)
        assessment._problem = extended(self._problem, function)
        return assessment

    def from_pymc(
        self,
        idata: Any,
        *,
        starts: int | None = None,
        seed: int = 1,
        backend: str | None = None,
        progress: bool = False,
    ) -> "Fit":
        """A fit from the draws of any PyMC sampler that was run on `to_pymc()`. The options are for its mode."""
        from yearclass.fit import Fit
        from yearclass.inference.foreign import foreign_points, with_foreign_draws
        from yearclass.inference.posterior import require_free_parameter

        require_free_parameter(self._problem)
        points = foreign_points(self._problem.for_posterior(), idata)
        mode = self.fit(starts=starts, seed=seed, backend=backend, progress=progress)
        return Fit.of(with_foreign_draws(mode, idata, points))

    def fit(
        self, *, starts: int | None = None, seed: int = 1, backend: str | None = None, progress: bool = False
    ) -> "Fit":
        """The posterior mode, from several starts."""
        from yearclass.fit import Fit
        from yearclass.inference.mode import find_mode

        require_whole(starts=(starts, 1, 10_000), seed=(seed, 0, 2**63 - 1))
        return Fit.of(find_mode(self._problem, starts=starts, seed=seed, backend=backend, progress=progress))

    def evaluate(self) -> "Fit":
        """The objective, quantities and series at the starting values, with no search. It has not converged."""
        from yearclass.fit import Fit
        from yearclass.inference.mode import evaluated

        return Fit.of(evaluated(self._problem))

    def sample(
        self,
        *,
        seed: int = 1,
        draws: int | None = None,
        tune: int | None = None,
        chains: int | None = None,
        target_accept: float | None = None,
        starts: int | None = None,
        backend: str | None = None,
        progress: bool = True,
    ) -> "Fit":
        """The posterior by NUTS, with the mode that it starts from.

        A pilot chooses `target_accept` and `draws`, where they are not given. A run that has not converged is made
        again with other coordinates, smaller steps or more draws, unless `draws` is given.
        """
        plan = {"chains": chains, "tune": tune, "draws": draws, "target_accept": target_accept}
        return self._sample(plan, seed=seed, starts=starts, backend=backend, progress=progress)

    def _sample(
        self, plan: dict[str, Any], *, progress: bool, before_rerun: Callable[..., object] | None = None, **search: Any
    ) -> "Fit":
        from yearclass.fit import Fit
        from yearclass.inference.posterior import check_plan, sample_posterior

        check_plan(self._problem, **plan)
        mode = self.fit(**search, progress=progress)
        return Fit.of(sample_posterior(mode, **plan, progress=progress, before_rerun=before_rerun))

    def simulate(
        self,
        *,
        seed: int = 1,
        truth: "Fit | None" = None,
        exact: bool = False,
        backend: str | None = None,
        progress: bool = False,
    ) -> "Assessment":
        """The same model with data drawn from it. The truth is a fit's mode, else the [truth] table, else the mode."""
        from yearclass.simulation.data import simulate
        from yearclass.simulation.truth import choose_truth

        refuse_extension(self._problem, "simulate", "its data cannot be put in the place of the function's own")
        require_whole(seed=(seed, 0, 2**63 - 1))
        chosen = choose_truth(self._problem, truth, backend=backend, progress=progress)
        made = simulate(self._problem.description, chosen, None if exact else np.random.default_rng([seed, 3]))
        assessment = Assessment(made.description)
        how = "with no noise" if exact else f"with seed {seed}"
        assessment._truth = made.truth
        assessment._notes = [
            f"Data simulated from {self.name}, {how}.",
            truth_note(made.origin),
            *doubts_of_simulation(made.drawn, made.has_shortfall),
        ]
        return assessment

    def save(self, folder: str | Path) -> None:
        """Write a model folder, which must be new or empty: model.toml, its CSV files, and any truth.csv."""
        refuse_extension(self._problem, "save", "a model folder holds no code")
        with new_folder(folder) as scratch:
            write_into(scratch, self._problem.description, "\n".join(self._notes))
            if self._truth is not None:
                write_csv(scratch / "truth.csv", self._truth)

    def __repr__(self) -> str:
        return f"<Assessment: {overview_title(self._problem)}>"

    def _repr_html_(self) -> str:
        return overview_html(self._problem)


def grid(
    assessment: Assessment,
    vary: Mapping[str, Sequence[float | str]] | None = None,
    *,
    design: str | Path | pd.DataFrame | Sequence[Mapping[str, float | str]] | None = None,
    seed: int = 1,
    ensemble: str | Path | None = None,
    **how: Unpack[StudyOptions],
) -> "Study":
    """Refit under every combination of `vary`, crossed with every row of `design`.

    A value is a number, a change from the base case such as "-10%", or "base". With `method="nuts"`, `ensemble` names
    a file for the runs as one ensemble, with equal weights.
    """
    from yearclass.studies.grid import run_grid

    refuse_extension(assessment._problem, "grid", "its workers are sent no code")
    method, runner = _method_and_runner(how)
    return run_grid(assessment._problem, vary, design, method, seed, runner, ensemble)


def trial(
    assessment: Assessment,
    replicates: int,
    *,
    fit_with: Assessment | None = None,
    truth: "Fit | Literal['prior'] | None" = None,
    checks: Sequence[str] = (),
    seed: int = 1,
    **how: Unpack[StudyOptions],
) -> "Study":
    """Simulate data sets as `Assessment.simulate` does, and fit each with the same model or with `fit_with`."""
    from yearclass.simulation.truth import choose_truth, from_prior
    from yearclass.studies.trial import run_trial

    problem, (method, runner) = assessment._problem, _method_and_runner(how)
    for one in filter(None, (assessment, fit_with)):
        refuse_extension(one._problem, "trial", "its data cannot be put in the place of the function's own")
    if isinstance(truth, str) and truth != "prior":
        raise InputError(f'truth is "{truth}". Give a fit, or "prior", or leave it out.')
    chosen = (
        from_prior(problem)
        if isinstance(truth, str)
        else choose_truth(problem, truth, backend=method.backend, progress=runner.progress)
    )
    return run_trial(
        problem, chosen, fit_with._problem.description if fit_with else None, replicates, method, seed, checks, runner
    )


def _method_and_runner(how: Mapping[str, Any]) -> tuple[Any, Any]:
    from yearclass.inference.many import Runner
    from yearclass.studies.study import Method

    where = {key: value for key, value in how.items() if key in ("workers", "scheduler", "out", "progress")}
    rest = {key: value for key, value in how.items() if key not in (*where, "method")}
    return Method(how.get("method", "mode"), **rest), Runner(**where)
