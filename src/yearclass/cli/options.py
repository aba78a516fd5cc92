"""Options that mean the same wherever they apply."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yearclass.errors import InputError

if TYPE_CHECKING:
    from yearclass.assessment import Assessment


def exit_status(converged: bool) -> int:
    return 0 if converged else 3


def command(commands: Any, function: Callable[[Namespace], int | None], name: str | None = None) -> ArgumentParser:
    """A command named and described by its function. Every command takes --json."""
    summary = (function.__doc__ or "").strip()
    parser = commands.add_parser(
        name or function.__name__, help=summary.splitlines()[0], description=summary, allow_abbrev=False
    )
    parser.set_defaults(command=function)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    return parser


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a bundled name, a folder or a TOML file")
    parser.add_argument("--scenario", metavar="NAME", help="a scenario of the model file")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="fix a parameter; repeatable")
    parser.add_argument("--data", metavar="DIR", help="read the same file names from another folder")


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="one seed gives one result (default: 1)")


def add_backend(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--backend", choices=("native", "jax", "numba", "pytensor"), help="what compiles the model (default: native)"
    )


def add_search(parser: ArgumentParser) -> None:
    parser.add_argument("--starts", type=int, metavar="N", help="starts in the search for the mode")
    add_seed(parser)
    add_backend(parser)


def add_sampler(parser: ArgumentParser) -> None:
    parser.add_argument("--draws", type=int, metavar="N", help="draws a chain; if given, a run is never repeated")
    parser.add_argument("--tune", type=int, metavar="N", help="warm-up steps a chain")
    parser.add_argument("--chains", type=int, metavar="N", help="chains (default: 4)")
    parser.add_argument(
        "--target-accept", type=float, metavar="P", help="nearer 1 takes smaller steps (default: a pilot run chooses)"
    )


def add_interval(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--interval", type=_share, default=0.9, metavar="P", help="of equal-tailed intervals (default: 0.9)"
    )


def assessment(arguments: Namespace) -> "Assessment":
    from yearclass.assessment import load

    return load(arguments.model, arguments.scenario, set=fixed_values(arguments.set), data=arguments.data)


def opened_fits(paths: list[str]) -> dict[str, Any]:
    """By the models' names, or where those repeat, by as little of the files' paths as tells them apart."""
    from yearclass.inference.mixture import labelled
    from yearclass.opening import open_fit

    fits = [open_fit(path) for path in paths]
    places = [Path(path).resolve() for path in paths]
    if len({fit.name for fit in fits}) < len(fits):
        for names in ([place.stem for place in places], [f"{place.parent.name}/{place.stem}" for place in places]):
            if len(set(names)) == len(names):
                return {f"{name}: {fit.name}": fit for name, fit in zip(names, fits, strict=True)}
    return labelled(fits)


def fixed_values(settings: list[str], option: str = "--set") -> dict[str, float]:
    found = {}
    for name, values in named_numbers(settings, option).items():
        if len(values) > 1:
            raise InputError(
                f"{option} {name}: give one number, with a decimal point. For one sex or area, write {name}[female]=..."
            )
        found[name] = values[0]
    return found


def named_numbers(settings: list[str], option: str) -> dict[str, list[float]]:
    """From arguments of the form NAME=1,2,3."""
    found = {}
    for setting in settings:
        name, _, text = setting.rpartition("=")
        try:
            values = [float(word) for word in text.split(",")]
        except ValueError:
            values = [math.nan]
        if not name or not all(map(math.isfinite, values)):
            raise InputError(f'{option} "{setting}": write a name, = and a finite number, as in {option} h=0.7.')
        if name.strip() in found:
            raise InputError(f"{option} names {name} twice. Keep one.")
        found[name.strip()] = values
    return found


def _share(text: str) -> float:
    from argparse import ArgumentTypeError

    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"found {text}. Give a share between 0 and 1, such as 0.95")
