"""The public `diagnose` and `write_report`: they run the checks, and hand what those find to the report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from yearclass.advice import project
from yearclass.checks.case import Case
from yearclass.checks.finding import CannotRun
from yearclass.checks.profile import choose
from yearclass.checks.refits import Refitter
from yearclass.checks.registry import CHECKS, chosen_checks
from yearclass.compiler.choice import chosen_backend
from yearclass.errors import InputError, require_whole, suggest
from yearclass.files import require_writable
from yearclass.inference import summaries
from yearclass.inference.mixture import Assessed, Mixture, Subjects, labelled, member_labels, require_assessed
from yearclass.model.extension import NeedsFunction
from yearclass.progress import track
from yearclass.projection.members import naming
from yearclass.report import export
from yearclass.report.checks.result import CheckResult, presented
from yearclass.report.page import Checked, Subject, write_page
from yearclass.report.projection import Projection

_METHODS = ("mode", "nuts")


def diagnose(
    fit: Assessed,
    only: str | Iterable[str] | None = None,
    *,
    refit: bool = True,
    peels: int = 5,
    profile: str | Mapping[str, Sequence[float]] = "K",
    method: str = "mode",
    seed: int | None = None,
    backend: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """A `CheckResult` for every check of a mode or a posterior, or `only` those named. For an ensemble, by member.

    `refit=False` leaves out the checks that fit the model again. `method="nuts"` samples the peels. `profile` is a
    parameter's name, or the name with its values, as in `{"M": [0.1, 0.2, 0.3]}`. The seed and the back end are the
    fit's own unless given.
    """
    require_assessed(fit)
    names = chosen_checks(only, refit)
    if isinstance(fit, Mixture):
        how: dict[str, Any] = {"refit": refit, "peels": peels, "profile": profile, "method": method, "seed": seed}
        by_member = {}
        for label, member in fit.members.items():
            with naming(fit, label):
                by_member[label] = diagnose(member, names, **how, backend=backend, progress=progress)
        return by_member
    require_whole(peels=(peels or 0, 1, 1000), seed=(seed, 0, 2**63 - 1))
    if method not in _METHODS:
        raise InputError(f'There is no method "{method}". {suggest(str(method), _METHODS)}')
    if "profile" in names and profile != "K":
        choose(fit, profile)  # refuse a wrong name before the long work
    if refit:
        if not backend and fit.settings.backend != "pytensor":  # a last resort, which this machine may not need
            backend = fit.settings.backend
        backend = chosen_backend(backend or None)
    refitter = Refitter(fit, method, fit.settings.seed if seed is None else seed, backend, progress)
    case = Case(fit, refitter, refit, peels, profile)
    results = {}
    # The checks that refit have bars of their own.
    with track("Checking the fit", len(names), show=progress and not refit, minor=True) as update:
        for name in names:
            results[name] = _checked(name, case)
            update(len(results))
    return results


def write_report(
    fits: Subjects,
    path: str | Path,
    *,
    checks: Mapping[str, Any] | Sequence[Mapping[str, Any]] | Literal[False] | None = None,
    projection: Projection | Sequence[Projection] | Literal[False] | None = None,
    interval: float = 0.9,
    tables: str | Path | None = None,
) -> None:
    """Write the report on a fit or an ensemble, or the comparison of a list of them or of a mapping by label.

    `checks` is what `diagnose` returns, and `projection` what `project` returns, or a list of either with one for
    each fit. By default they are the checks that need no refit, and the usual policies. False leaves one out.
    `tables` is a folder for the report's tables as CSV files.
    """
    named = labelled(fits)
    summaries.tails(interval)
    require_writable(path)
    if tables is not None:
        export.require_safe(tables)
    subjects = list(_subjects(named, checks, projection, interval))
    write_page(subjects, path, interval, tables)


def _checked(name: str, case: Case) -> CheckResult:
    try:
        with np.errstate(all="ignore"):
            return presented(name, CHECKS[name](case), case.fit)
    except (CannotRun, NeedsFunction) as reason:
        return CheckResult(name, None, str(reason))
    except Exception as error:  # one broken check must not cost a panel the other ten
        return CheckResult(name, None, f"This check could not run: {error}", {"error": type(error).__name__})


def _subjects(fits: Mapping[str, Assessed], checks: Any, projections: Any, interval: float) -> Iterator[Subject]:
    checks = _one_each(checks, len(fits), "checks", lambda one: isinstance(one, Mapping))
    projections = _one_each(projections, len(fits), "projection", lambda one: isinstance(one, Projection))
    labels = member_labels(fits)
    for (label, fit), results, projection in zip(fits.items(), checks, projections, strict=True):
        if projection is None:
            try:
                projection = project(fit, interval=interval)
            except InputError as reason:
                projection = reason
        elif projection and not _is_same(projection.fit, fit):
            raise InputError(f'projection: the one given for "{label}" was made from another fit. Check their order.')
        results = diagnose(fit, refit=False) if results is None else results or {}
        if not _are_checks(results, fit):
            raise InputError("checks: give what `diagnose` returns, once for each fit and in their order, or False.")
        if isinstance(fit, Mixture):
            members = [Checked(shown, fit.members[own], results.get(own, {})) for own, shown in labels[label].items()]
        else:
            members = [Checked(label, fit, results)]
        yield Subject(label, fit, members, projection or None)


def _is_same(one: Assessed, other: Assessed) -> bool:
    ours, theirs = one.counted, other.counted
    return len(ours) == len(theirs) and all(
        a.weight == b.weight and a.fit.kind == b.fit.kind and a.fit.groups[a.fit.kind].equals(b.fit.groups[b.fit.kind])
        for a, b in zip(ours, theirs, strict=True)
    )


def _are_checks(given: Any, fit: Assessed) -> bool:
    if isinstance(fit, Mixture):
        return all(label in fit.members and _are_checks(own, fit.members[label]) for label, own in given.items())
    return isinstance(given, Mapping) and all(isinstance(check, CheckResult) for check in given.values())


def _one_each(given: Any, count: int, name: str, is_one: Any) -> list[Any]:
    if given is None or given is False:
        return [given] * count
    each = list(given) if isinstance(given, list | tuple) else [given]
    if len(each) != count or not all(map(is_one, each)):
        maker = "diagnose" if name == "checks" else "project"
        raise InputError(f"{name}: give what `{maker}` returns, once for each fit and in their order, or False.")
    return each
