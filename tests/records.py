"""Fits with a record that no real search would give."""

from dataclasses import replace

import yearclass as yc
from yearclass.inference.record import Code, FitWarning, ModeRecord, PosteriorRecord, Record, Settings


def with_mode_record(fit, groups=None, **changes):
    return yc.Fit(fit.problem, groups or fit.groups, replace(fit.record, mode=replace(fit.record.mode, **changes)))


def with_second_optimum(fit, gap, change):
    """A copy of the best, `gap` worse in the objective, whose dataset `change` may alter."""
    optima, best = fit.groups["mode"].isel(optimum=[0, 0]).copy(deep=True), fit.record.mode.objectives[0]
    change(optima)
    return with_mode_record(fit, {"mode": optima}, objectives=[best, {"total": best["total"] + gap}], starts=[2, 1])


def made_up_record(*, converged, sampled):
    warnings = () if converged else (FitWarning(Code.OTHER, text="It has not converged."),)
    mode = ModeRecord(converged, [{"total": 0.0}], [1], 0, 0, 0.0, [], [], [], converged, True, 0.0, warnings)
    posterior = PosteriorRecord(converged, 0, {}, [], warnings) if sampled else None
    return Record(Settings(1, 1, "native"), mode, posterior)
