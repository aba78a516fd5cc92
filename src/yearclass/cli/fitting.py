"""The commands that fit a model, and `summary`."""

import warnings
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yearclass.cli import options, output
from yearclass.cli.diagnose import print_verdicts, verdicts
from yearclass.files import require_writable

if TYPE_CHECKING:
    from yearclass.fit import Fit


def register(commands: Any) -> None:
    for function in (run, fit, sample):
        parser = options.command(commands, function)
        options.add_model(parser)
        if function is run:
            parser.add_argument("--out", required=True, metavar="DIR", help="the folder for fit.nc and report.html")
        else:
            parser.add_argument("--out", metavar="FILE.nc", help="save the fit")
        options.add_search(parser)
        if function is not fit:
            options.add_sampler(parser)
        options.add_interval(parser)
    parser = options.command(commands, summary)
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    options.add_interval(parser)


def run(arguments: Namespace) -> int:
    """The main job: mode, posterior, checks and report."""
    saved = Path(arguments.out) / "fit.nc"
    page = Path(arguments.out) / "report.html"
    require_writable(arguments.out, folder=True)
    require_writable(saved)
    require_writable(page)
    posterior = _sampled(arguments)
    saved = _saved(posterior, saved)
    with suppress(OSError):  # writing the new one will say what is wrong
        page.unlink(missing_ok=True)  # if we are stopped now, an earlier report must not pass for this fit's
    output.tell(f"Saved {saved}. Checking the fit and writing the report ...")

    from yearclass.review import diagnose, write_report

    checks = diagnose(posterior, refit=False)
    write_report(posterior, page, checks=checks, interval=arguments.interval)
    if arguments.json:
        output.print_json(posterior.to_dict(arguments.interval) | {"checks": verdicts(checks)})
    else:
        output.print_fit(posterior, arguments.interval)
        print_verdicts(checks)
    output.tell(f"Wrote {page}")
    return options.exit_status(posterior.converged)


def fit(arguments: Namespace) -> int:
    """Find the posterior mode, from several starts."""
    if arguments.out:
        require_writable(arguments.out)
    assessment = options.assessment(arguments)
    return _finish(
        assessment.fit(starts=arguments.starts, seed=arguments.seed, backend=arguments.backend, progress=True),
        arguments,
    )


def sample(arguments: Namespace) -> int:
    """Sample the posterior by NUTS."""
    if arguments.out:
        require_writable(arguments.out)
    return _finish(_sampled(arguments), arguments)


def summary(arguments: Namespace) -> int:
    """Print the results of a saved fit."""
    from yearclass.fit import open_fit

    return _show(open_fit(arguments.fit), arguments)


def _sampled(arguments: Namespace) -> "Fit":
    names = ("seed", "draws", "tune", "chains", "target_accept", "starts", "backend")
    return options.assessment(arguments).sample(**{name: getattr(arguments, name) for name in names})


def _saved(result: "Fit", path: str | Path) -> Path:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        saved = result.save(path)
    if saved != Path(path):
        output.tell(f"Warning: {caught[-1].message}")
    return saved


def _finish(result: "Fit", arguments: Namespace) -> int:
    if arguments.out:
        output.tell(f"Saved {_saved(result, arguments.out)}")
    return _show(result, arguments)


def _show(result: "Fit", arguments: Namespace) -> int:
    if arguments.json:
        output.print_json(result.to_dict(arguments.interval))
    else:
        output.print_fit(result, arguments.interval)
    return options.exit_status(result.converged)
