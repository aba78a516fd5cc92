"""The `diagnose` command."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yearclass.cli import options, output
from yearclass.errors import InputError
from yearclass.files import atomic, require_writable, write_csv

if TYPE_CHECKING:
    from yearclass.ensemble import Ensemble
    from yearclass.fit import Fit
    from yearclass.report.checks.result import CheckResult

_OF_ONE_FIT = ("peels", "profile", "method", "seed", "backend")


def register(commands: Any) -> None:
    parser = options.command(commands, diagnose)
    parser.add_argument("fits", nargs="+", metavar="FIT", help="a saved fit; or several posteriors, to rank")
    parser.add_argument("--only", action="append", metavar="NAME", help="run this check alone; repeatable")
    parser.add_argument("--peels", type=int, metavar="N", help="years to peel off and to predict (default: 5)")
    parser.add_argument("--profile", metavar="NAME[=A,B,C]", help="the parameter to profile (default: K)")
    parser.add_argument("--method", choices=("mode", "nuts"), help="how peels are fitted (default: mode)")
    parser.add_argument("--no-refit", action="store_true", help="leave out the checks that fit the model again")
    parser.add_argument("--out", metavar="DIR", help="write each check's table and figure here")
    parser.add_argument("--seed", type=int, help="one seed gives one result (default: the fit's)")
    options.add_backend(parser)


def diagnose(arguments: Namespace) -> int:
    """Check a saved fit or each member of an ensemble, or rank several fits by leave-one-out.

    The checks are convergence, modes, predictive, loo, prior_sensitivity, runs, osa, weights, retrospective, hindcast
    and profile.
    """
    from yearclass.opening import open_fit

    if arguments.out:
        require_writable(arguments.out, folder=True)
    given = {name: value for name in _OF_ONE_FIT if (value := getattr(arguments, name)) is not None}
    if len(arguments.fits) > 1:
        if stray := [*given, *(["only"] if set(arguments.only or []) - {"loo"} else [])]:
            raise InputError(f"Several fits are only ranked, so --{stray[0]} does not apply. Give it with one fit.")
        if twice := [path for path in arguments.fits if arguments.fits.count(path) > 1]:
            raise InputError(f"{twice[0]} is named twice. Name each fit once.")
    fits = {path: open_fit(path) for path in arguments.fits}
    if len(fits) > 1:
        _rank(fits, arguments)
    else:
        _check(fits[arguments.fits[0]], given, arguments)
    return options.exit_status(all(fit.converged for fit in fits.values()))


def verdicts(results: "dict[str, CheckResult]") -> dict[str, Any]:
    """For --json."""
    return {name: {"verdict": r.verdict, "message": r.message, "values": r.values} for name, r in results.items()}


def checks_document(fit: "Fit | Ensemble", results: dict[str, Any]) -> dict[str, Any]:
    """For --json: the checks of a fit, or of each member of an ensemble."""
    from yearclass.report.summary import heading

    if fit.kind != "ensemble":
        return {"checks": verdicts(results)}
    return {"members": [one | {"checks": verdicts(results[one["label"]])} for one in heading(fit)["members"]]}


def print_verdicts(results: "dict[str, CheckResult]") -> None:
    from yearclass.report.checks.result import own_message, verdict_table

    output.say("")
    output.print_table(verdict_table(results).assign(message=list(map(own_message, results.values()))))


def _check(fit: "Fit | Ensemble", given: dict[str, Any], arguments: Namespace) -> None:
    from yearclass import review
    from yearclass.report.summary import heading

    if "=" in given.get("profile", ""):
        given["profile"] = options.named_numbers([given["profile"]], "--profile")
    results = review.diagnose(fit, arguments.only, refit=not arguments.no_refit, progress=True, **given)
    members, by_member = (fit.members, results) if fit.kind == "ensemble" else ({fit.name: fit}, {fit.name: results})
    if arguments.out:
        for number, (label, member) in enumerate(members.items(), 1):
            if fit.kind == "ensemble":
                _save(by_member[label], Path(arguments.out, f"member{number}"), member, {"member": label})
            else:
                _save(by_member[label], Path(arguments.out), member, {})
        output.tell(f"Saved tables and figures in {arguments.out}")
    if arguments.json:
        output.print_json(heading(fit) | {"warnings": fit.warnings} | checks_document(fit, results))
        return
    for label, member in members.items():
        output.say(f"{label}: {member.kind}, {'converged' if member.converged else 'NOT CONVERGED'}")
        print_verdicts(by_member[label])
    output.warn(fit.warnings)


def _save(results: "dict[str, CheckResult]", folder: Path, fit: "Fit", marks: dict[str, str]) -> None:
    from yearclass.report.checks.result import verdict_table

    table = verdict_table(results).assign(**marks, converged=fit.converged, simulated=fit.simulated)
    with atomic(folder) as scratch:
        write_csv(scratch / "checks.csv", table)
        written = {file for result in results.values() for file in _write(result, scratch, fit)}
    for file in {f"{name}.{kind}" for name in results for kind in ("csv", "png")} - written:
        (folder / file).unlink(missing_ok=True)  # an earlier fit's would pass for this one's


def _write(result: "CheckResult", folder: Path, fit: "Fit") -> list[str]:
    marks = {"simulated": True} if fit.description.simulated else {}
    marks |= {} if fit.converged else {"fit_converged": False}
    if not result.table.empty:
        write_csv(folder / f"{result.name}.csv", result.table.assign(**marks))
    if figure := result.figure():
        figure.savefig(folder / f"{result.name}.png", dpi=110, metadata={"Software": None})
    return [path.name for path in folder.glob(f"{result.name}.*")]


def _rank(opened: dict[str, Any], arguments: Namespace) -> None:
    from yearclass.checks.ranking import doubts_of_ranking, rank_fits
    from yearclass.inference.mixture import single_fits
    from yearclass.json_values import plain
    from yearclass.report.warnings import SIMULATED

    fits = single_fits(opened)
    table = rank_fits(fits)
    table.insert(1, "model", [fits[path].name for path in table["fit"]])
    warnings = [SIMULATED] if table["simulated"].any() else []
    warnings += [f"{path} has not converged, so its place may be wrong." for path in table["fit"][~table["converged"]]]
    warnings += doubts_of_ranking(table)
    if arguments.out:
        write_csv(Path(arguments.out, "ranking.csv"), table)
        output.tell(f"Saved ranking.csv in {arguments.out}")
    if arguments.json:
        output.print_json(plain({"ranking": table.to_dict("records"), "warnings": warnings}))
        return
    shown = table[["fit", "model"]].join(table.loc[:, "elpd":"difference_se"].map("{:.1f}".format))
    readings = ["clearly worse" if worse else "not clearly worse" for worse in table["clearly_worse"][1:]]
    output.print_table(shown.assign(reading=["best", *readings]))
    output.warn(warnings)
