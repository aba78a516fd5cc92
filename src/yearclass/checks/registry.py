"""The list of checks."""

from collections.abc import Callable, Iterable

from yearclass.checks import (
    convergence,
    hindcast,
    loo,
    modes,
    osa,
    predictive,
    prior_sensitivity,
    profile,
    retrospective,
    runs,
    weights,
)
from yearclass.checks.case import Case
from yearclass.checks.finding import Finding
from yearclass.errors import InputError, suggest

CHECKS: dict[str, Callable[[Case], Finding]] = {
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
    "profile": profile.check,
}
NEED_REFITS = ("retrospective", "hindcast", "profile")


def chosen_checks(only: str | Iterable[str] | None, refit: bool) -> list[str]:
    """In their usual order."""
    if only is None:
        return [name for name in CHECKS if refit or name not in NEED_REFITS]
    asked = [only] if isinstance(only, str) else list(only)
    for name in asked:
        if name not in CHECKS:
            raise InputError(f'There is no check "{name}". {suggest(str(name), CHECKS)}')
        if name in NEED_REFITS and not refit:
            raise InputError(f'The check "{name}" fits the model again. Allow refits, or leave it out.')
    return [name for name in CHECKS if name in asked]
