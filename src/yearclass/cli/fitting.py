"""The commands that fit a model, and `summary`."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yearclass.cli import options, output
from yearclass.cli.diagnose import print_verdicts, verdicts
from yearclass.files import require_writable

if TYPE_CHECKING:
    from yearclass.fit import Fit
    from yearclass.inference.result import FitResult


def register(commands: Any) -> None:
    for function in (run, fit, sample):
        parser = options.command(commands, function)
        options.add_model(parser)
        if function is run:
            parser.add_argument("--out", required=True, metavar="DIR", help="the folder for fit.nc and report.html")
        else:
            parser.add_argument("--out", metavar="FILE.nc", help="save the fit")
        options.add_search(parser)
        if function is fit:
            parser.add_argument("--evaluate", action="store_true", help="no search: the results of the starting values")
        if function is not fit:
            options.add_sampler(parser)
        options.add_interval(parser)
    parser = options.command(commands, summary)
    parser.add_argument("fit", metavar="FIT", help="a saved fit or ensemble")
    options.add_interval(parser)


def run(arguments: Namespace) -> int:
    """The main job: mode, posterior, checks and report."""
    saved = Path(arguments.out) / "fit.nc"
    page = Path(arguments.out) / "report.html"
    require_writable(arguments.out, folder=True)
    require_writable(saved)
    require_writable(page)
    posterior = _sampled(arguments, _Saver(saved, outdates=page))
    output.tell("Checking the fit and writing the report ...")

    from yearclass.review import diagnose, write_report

    checks = diagnose(posterior, refit=False, progress=True)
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
    if arguments.evaluate:
        mode = assessment.evaluate()
    else:
        mode = assessment.fit(starts=arguments.starts, seed=arguments.seed, backend=arguments.backend, progress=True)
    if arguments.out:
        _Saver(Path(arguments.out)).save(mode)
    status = _show(mode, arguments)
    return 0 if arguments.evaluate else status


def sample(arguments: Namespace) -> int:
    """Sample the posterior by NUTS."""
    if arguments.out:
        require_writable(arguments.out)
    return _show(_sampled(arguments, _Saver(Path(arguments.out)) if arguments.out else None), arguments)


def summary(arguments: Namespace) -> int:
    """Print the results of a saved fit or ensemble."""
    from yearclass.opening import open_fit

    return _show(open_fit(arguments.fit), arguments)


@dataclass
class _Saver:
    path: Path
    outdates: Path | None = None  # an earlier report, which must not pass for this fit's if we are stopped

    def save(self, result: "FitResult", remark: str = "") -> None:
        from yearclass.fit import Fit

        self.path = output.save(Fit.of(result), self.path, remark)
        if self.outdates:
            with suppress(OSError):  # writing the new one will say what is wrong
                self.outdates.unlink(missing_ok=True)

    def save_so_far(self, result: "FitResult") -> None:
        self.save(result, ": the best run so far, which has not converged.")


def _sampled(arguments: Namespace, saver: _Saver | None) -> "Fit":
    plan = {name: getattr(arguments, name) for name in ("chains", "tune", "draws", "target_accept")}
    search = {name: getattr(arguments, name) for name in ("seed", "starts", "backend")}
    before_rerun = saver.save_so_far if saver else None
    posterior = options.assessment(arguments)._sample(plan, **search, progress=True, before_rerun=before_rerun)
    if saver:
        saver.save(posterior)
    return posterior


def _show(result: "Fit", arguments: Namespace) -> int:
    output.show_fit(result, arguments)
    return options.exit_status(result.converged)
