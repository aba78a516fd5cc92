"""Whether some posteriors can be mixed, and the ways in which they differ that a reader must be told of."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from yearclass.errors import Faults, InputError, quoted
from yearclass.inference.result import FitResult

_OTHER_CATCH = 0.01  # in the log of a year's catch
_OTHER_STOCK = 0.25  # the same, in a usual year, once the levels are matched


def require_mixable(fits: Mapping[str, FitResult]) -> None:
    if len(fits) < 2:
        raise InputError("An ensemble needs two fits or more. Give another posterior of the same stock.")
    faults = Faults()
    for label, fit in fits.items():
        if fit.kind == "mode":
            faults.add(f'"{label}" is a mode, and an ensemble mixes posteriors. Make one with `yearclass sample`.')
    faults.raise_any()
    (first_label, first), *others = fits.items()
    for label, fit in others:
        if fault := _other_stock(fit, first):
            faults.add(f'"{label}" cannot be mixed with "{first_label}": {fault}')
    for (label, fit), (other_label, other) in itertools.combinations(fits.items(), 2):
        if all(fit.groups["posterior"][name].equals(other.groups["posterior"][name]) for name in ("ssb", "msy")):
            faults.add(f'"{label}" and "{other_label}" hold the same draws. Give that fit once, with more weight.')
    faults.raise_any()


def differences(fits: Mapping[str, FitResult]) -> Iterator[str]:
    """Those that an ensemble may well be meant to span, and that may as well be a slip."""
    (first_label, first), *others = fits.items()
    if labels := [label for label, fit in others if (np.abs(_catch_ratios(fit, first)) > _OTHER_CATCH).any()]:
        yield f'The catches of {quoted(labels)} differ from those of "{first_label}". Check that they are meant to.'
    if len({fit.problem.spec.sexes for fit in fits.values()}) > 1:
        yield (
            "Some members have one sex and others two. Check that SSB counts the same fish in all, since it is of "
            "females alone where there are two. Depletion does not depend on that."
        )


def _other_stock(fit: FitResult, first: FitResult) -> str:
    spec, first_spec = fit.problem.spec, first.problem.spec
    if fit.problem.last_year != first.problem.last_year:
        return f"it ends in {fit.problem.last_year}, and that in {first.problem.last_year}. Give fits of one last year."
    for what, key in (("biomass", "biomass"), ("SSB", "ssb")):
        unit, first_unit = (getattr(one.units, key) for one in (spec, first_spec))
        if unit != first_unit:
            return f"it has {what} in {unit}, and that in {first_unit}. Nothing is converted, so refit in one unit."
    ratios = _catch_ratios(fit, first)
    if spec.name != first_spec.name and len(ratios) and np.median(np.abs(ratios - np.median(ratios))) > _OTHER_STOCK:
        return "its name and its history of catches are of another stock. If it is the same, give both models one name."
    return ""


def _catch_ratios(fit: FitResult, other: FitResult) -> np.ndarray:
    """Their logs, in the years in which both have a catch."""
    ours, theirs = (one.recorded_catch[one.recorded_catch > 0] for one in (fit, other))
    return np.log(ours / theirs).dropna().to_numpy()
