"""The `diagnose` command."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yearclass.cli import options, output
from yearclass.errors import InputError
from yearclass.files import atomic, require_writable, write_csv

if TYPE_CHECKING:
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
    """Check a saved fit, or rank several by leave-one-out.

    The checks are convergence, modes, predictive, loo, prior_sensitivity, runs, osa, weights, retrospective, hindcast
    and profile.
    """
    from yearclass.fit import open_fit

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


def print_verdicts(results: "dict[str, CheckResult]") -> None:
    from yearclass.report.checks.result import verdict_table

    output.say("")
    output.print_table(verdict_table(results))


def _check(fit: "Fit", given: dict[str, Any], arguments: Namespace) -> None:
    from yearclass import review
    from yearclass.report.checks.result import verdict_table

    if "=" in given.get("profile", ""):
        given["profile"] = options.named_numbers([given["profile"]], "--profile")
    results = review.diagnose(fit, arguments.only, refit=not arguments.no_refit, progress=True, **given)
    about = {"converged": fit.converged, "simulated": fit.description.simulated}
    if arguments.out:
        with atomic(arguments.out) as scratch:
            write_csv(scratch / "checks.csv", verdict_table(results).assign(**about))
            written = {file for result in results.values() for file in _write(result, scratch, fit)}
        for file in {f"{name}.{kind}" for name in results for kind in ("csv", "png")} - written:
            Path(arguments.out, file).unlink(missing_ok=True)  # an earlier fit's would pass for this one's
        output.tell(f"Saved tables and figures in {arguments.out}")
    if arguments.json:
        heading = {"name": fit.description.spec.name, "scenario": fit.description.scenario, "kind": fit.kind}
        output.print_json(heading | about | {"warnings": fit.warnings, "checks": verdicts(results)})
    else:
        output.say(f"{fit.name}: {fit.kind}, {'converged' if fit.converged else 'NOT CONVERGED'}")
        print_verdicts(results)
        output.warn(fit.warnings)


def _write(result: "CheckResult", folder: Path, fit: "Fit") -> list[str]:
    marks = {"simulated": True} if fit.description.simulated else {}
    marks |= {} if fit.converged else {"fit_converged": False}
    if not result.table.empty:
        write_csv(folder / f"{result.name}.csv", result.table.assign(**marks))
    if figure := result.figure():
        figure.savefig(folder / f"{result.name}.png", dpi=110, metadata={"Software": None})
    return [path.name for path in folder.glob(f"{result.name}.*")]


def _rank(fits: dict[str, "Fit"], arguments: Namespace) -> None:
    from yearclass.checks.ranking import rank_fits
    from yearclass.json_values import plain
    from yearclass.report.warnings import SIMULATED

    table = rank_fits(fits)
    table.insert(1, "model", [fits[path].name for path in table["fit"]])
    warnings = [SIMULATED] if table["simulated"].any() else []
    for row in table.itertuples():
        if not row.converged:
            warnings.append(f"{row.fit} has not converged, so its place may be wrong.")
        if row.high_k:
            warnings.append(
                f"{row.fit} has {row.high_k} observations with a high Pareto k, so its elpd is too hopeful."
            )
    if table["approximate"].any():
        warnings.append("A composition likelihood is not a density, so the ranking is approximate.")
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
