"""One fit or several, each under its own label."""

from collections.abc import Iterable, Mapping

from yearclass.errors import InputError
from yearclass.inference.fit import Fit

Fits = Fit | Iterable[Fit] | Mapping[str, Fit]


def labelled(fits: Fits) -> dict[str, Fit]:
    """A mapping gives the labels. Otherwise they are the fits' names, numbered where two are the same."""
    if isinstance(fits, Mapping):
        names, given = [str(name) for name in fits], list(fits.values())
    else:
        names, given = [], list(fits) if isinstance(fits, Iterable) and not isinstance(fits, str) else [fits]
    if strange := [type(fit).__name__ for fit in given if not isinstance(fit, Fit)]:
        raise InputError(f"Found {strange[0]} where a fit is needed. Give what `fit`, `sample` or `open_fit` returns.")
    if not given:
        raise InputError("There is no fit to show. Give one or more.")
    names = names or [fit.name for fit in given]
    if len(set(names)) < len(names):
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    return dict(zip(names, given, strict=True))
