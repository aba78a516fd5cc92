"""The commands that turn a saved fit into advice."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

from yearclass.cli import options, output
from yearclass.files import require_writable

if TYPE_CHECKING:
    from yearclass.fit import Fit
    from yearclass.report.projection import Projection


def register(commands: Any) -> None:
    parser = options.command(commands, project)
    parser.add_argument("fit", metavar="FIT", help="a saved fit or ensemble")
    add_policies(parser)
    _add_output(parser)
    parser = options.command(commands, mse)
    add = parser.add_argument
    add("fits", nargs="+", metavar="FIT", help="saved fits of one stock, or an ensemble: the truth")
    add(
        "--procedure",
        action="append",
        metavar="NAME[,KEY=VALUE...]",
        help="constant, target, slope, refit or FILE.py:FUNCTION; repeatable (default: the first three)",
    )
    add("--years", type=int, default=30, metavar="N", help="years of catch (default: 30)")
    add("--futures", type=int, default=500, metavar="N", help="futures in all (default: 500)")
    add("--refit-futures", type=int, default=50, metavar="N", help="how many of them refit meets (default: 50)")
    add("--cycle", type=int, default=3, metavar="N", help="years that a catch stands for (default: 3)")
    add("--lag", type=int, default=1, metavar="N", help="year Y's catch is set from data to Y - 1 - N (default: 1)")
    add("--implementation-sd", type=float, default=0.1, metavar="SD", help="of log catch about that set (default: 0.1)")
    _add_future(add)
    _add_output(parser)


def add_policies(parser: ArgumentParser) -> None:
    """The options that `projection_from` reads, but for --seed and --interval."""
    add = parser.add_argument_group("projection").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--years", type=int, default=10, metavar="N", help="years of catch to project (default: 10)")
    add("--catch", **repeated, metavar="C[,C...]", help="a policy: a catch, or one a year, of which the last repeats")
    add("--f", **repeated, metavar="F[,F...]", help="a policy: an F, such as 0.1, msy, 0.75msy, spr45 or last")
    add("--rule", **repeated, help="a policy: a hockey stick, such as 40-10 or 40-10,f=spr45,change=15%%")
    add(
        "--risk",
        **repeated,
        metavar="KIND=P",
        help="find the largest constant catch with at most this risk: limit, final, overfishing or rebuild",
    )
    add("--target", default="msy", metavar="LEVEL", help="the SSB to rebuild to, written as --limit is (default: msy)")
    add("--by", type=int, metavar="YEAR", help="the year in which to have rebuilt (default: the last)")
    add("--deterministic", action="store_true", help="recruitment follows its curve exactly")
    add("--futures", type=int, metavar="N", help="default: one a draw, or 1,000 from a mode")
    _add_future(add)


def projection_from(fit: "Fit", arguments: Namespace) -> "Projection":
    from yearclass import advice

    names = ("years", "catch", "f", "target", "by", "deterministic", "futures", "seed", "interval")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    return advice.project(fit, rules=arguments.rule, risks=arguments.risk, progress=True, **given, **_future(arguments))


def project(arguments: Namespace) -> int:
    """Project a saved fit under catches, Fs or harvest rules, and print the decision table."""
    from yearclass.opening import open_fit

    if arguments.out:
        require_writable(arguments.out, folder=True)
    fit = open_fit(arguments.fit)
    return _show(projection_from(fit, arguments), [fit], arguments)


def mse(arguments: Namespace) -> int:
    """Test management procedures in closed loop, against the draws of one fit or several."""
    from yearclass import advice
    from yearclass.opening import open_fit

    if arguments.out:
        require_writable(arguments.out, folder=True)
    fits = [open_fit(path) for path in arguments.fits]
    names = ("years", "futures", "refit_futures", "cycle", "lag", "implementation_sd", "interval", "seed")
    given = {name: getattr(arguments, name) for name in names} | _future(arguments)
    if arguments.procedure:
        given["procedures"] = arguments.procedure
    with redirect_stdout(sys.stderr):  # a user's procedure may print
        result = advice.mse(fits, **given, progress=True)
    return _show(result, fits, arguments)


def _add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="a folder for the tables, as CSV, and the figure")
    options.add_interval(parser)
    options.add_seed(parser)


def _add_future(add: Any) -> None:
    add("--limit", default="0.2", metavar="LEVEL", help="the limit on SSB: a share of K, or as 0.5msy (default: 0.2)")
    add("--share", action="append", default=[], metavar="NAME=P", help="the share of a fleet, area, sex or season")
    add("--share-years", metavar="FIRST-LAST", help="the years that set the shares (default: the reference points')")
    add("--recruitment-sd", type=float, metavar="SD", help="of log recruitment, in place of the fitted one")
    add("--recruitment-rho", type=float, metavar="RHO", help="its autocorrelation, in place of the fitted one")


def _future(arguments: Namespace) -> dict[str, Any]:
    found = {name: getattr(arguments, name) for name in ("limit", "share_years", "recruitment_sd", "recruitment_rho")}
    shares = options.named_numbers(arguments.share, "--share")
    return found | {"shares": {name: own[0] if len(own) == 1 else own for name, own in shares.items()}}


def _show(result: Any, fits: "list[Fit]", arguments: Namespace) -> int:
    if arguments.out:
        result.save(arguments.out)
        output.tell(f"Saved the tables and the figure in {arguments.out}")
    if arguments.json:
        output.print_json(result.to_dict())
    else:
        output.say(result.title, "")
        for table in result.readable():
            output.print_table(table)
        output.say(*result.notes)
        output.warn(result.warnings)
    return options.exit_status(all(fit.converged for fit in fits))
