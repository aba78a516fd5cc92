"""Runs the checks on a fit. One that cannot run says why, and the others go on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from yearclass.advice.fits import require_fit
from yearclass.checks import (
    convergence,
    hindcast,
    loo,
    modes,
    osa,
    predictive,
    prior_sensitivity,
    retrospective,
    runs,
    weights,
)
from yearclass.checks import (
    profile as profiles,
)
from yearclass.checks.case import Case
from yearclass.checks.refits import Refitter
from yearclass.checks.result import CannotRun, CheckResult
from yearclass.errors import InputError, require_whole, suggest
from yearclass.inference.backends import chosen_backend
from yearclass.inference.fit import Fit
from yearclass.inference.summaries import plain

CHECKS: dict[str, Callable[[Case], CheckResult]] = {
    "convergence": convergence.check,
    "modes": modes.check,
    "predictive": predictive.check,
    "loo": loo.check,
    "prior_sensitivity": prior_sensitivity.check,
    "runs": runs.check,
    "osa": osa.check,
    "weights": weights.check,
    "retrospective": retrospective.check,
    "hindcast": hindcast.check,
    "profile": profiles.check,
}
NEED_REFITS = ("retrospective", "hindcast", "profile")
METHODS = ("mode", "nuts")


def diagnose(
    fit: Fit,
    only: str | Iterable[str] | None = None,
    *,
    refit: bool = True,
    peels: int = 5,
    profile: str | Mapping[str, Sequence[float]] = "K",
    method: str = "mode",
    seed: int | None = None,
    backend: str | None = None,
    progress: bool = False,
) -> dict[str, CheckResult]:
    """Every check of a mode or a posterior, or `only` those named.

    `refit=False` leaves out the checks that fit the model again. `method="nuts"` samples the peels. `profile` is a
    parameter's name, or the name with its values, as in `{"M": [0.1, 0.2, 0.3]}`. The seed and the back end are the
    fit's own unless given.
    """
    require_fit(fit)
    names = _chosen(only, refit)
    require_whole(peels=(peels or 0, 1, 1000), seed=(seed, 0, 2**63 - 1))
    if method not in METHODS:
        raise InputError(f'There is no method "{method}". {suggest(str(method), METHODS)}')
    if "profile" in names and profile != "K":
        profiles.choose(fit, profile)  # refuse a wrong name before the long work
    if refit:  # a fit made with the native back end may be opened where there is none
        backend = chosen_backend(backend or (None if fit.settings["backend"] == "native" else fit.settings["backend"]))
    refitter = Refitter(fit, method, fit.settings["seed"] if seed is None else seed, backend, progress)
    case = Case(fit, refitter, refit, peels, profile)
    return {name: _run(name, case) for name in names}


def _chosen(only: str | Iterable[str] | None, refit: bool) -> list[str]:
    if only is None:
        return [name for name in CHECKS if refit or name not in NEED_REFITS]
    asked = [only] if isinstance(only, str) else list(only)
    for name in asked:
        if name not in CHECKS:
            raise InputError(f'There is no check "{name}". {suggest(str(name), CHECKS)}')
        if name in NEED_REFITS and not refit:
            raise InputError(f'The check "{name}" fits the model again. Allow refits, or leave it out.')
    return [name for name in CHECKS if name in asked]


def _run(name: str, case: Case) -> CheckResult:
    try:
        with np.errstate(all="ignore"):
            result = CHECKS[name](case)
    except CannotRun as reason:
        return CheckResult(name, None, str(reason))
    except Exception as error:  # one broken check must not cost a panel the other ten
        return CheckResult(name, None, f"This check could not run: {error}", {"error": type(error).__name__})
    fit, message = case.fit, result.message
    if not fit.converged and name != "convergence":
        message += " The fit has not converged, so this may mislead."
    labels = ["Simulated data."] * fit.description.simulated + ["The fit has not converged."] * (not fit.converged)
    return replace(result, message=message, values=plain(result.values), _caption=" ".join(labels))
