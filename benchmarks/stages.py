"""`yearclass run MODEL --out FOLDER`, which prints the seconds of each stage as JSON in place of its results."""

import contextlib
import io
import json
import pkgutil
import sys
import time

from yearclass.cli import as_program

# The functions in which each stage's time passes. One that another calls counts for its own stage alone.
STAGES = {
    "reading the model": ["cli.options:assessment"],
    "compilation, with PyTensor's import": ["inference.backends:_compilation"],
    "the mode and its standard errors": ["assessment:Assessment.fit"],
    "the pilot, with nutpie's import": ["inference.sampler:geometry_at_mode", "inference.runs:piloted"],
    "sampling": ["inference.posterior:sample_posterior"],
    "each draw's quantities": ["inference.posterior:derive"],
    "R-hat and ESS": ["inference.runs:chain_diagnostics"],
    "likelihoods of each draw, and warnings": ["inference.posterior:with_draws"],
    "saving": ["fit:Fit.save"],
    "checks": ["review:diagnose"],
    "projection": ["review:project"],
    "the report": ["review:write_report"],
}
seconds, open_stages = dict.fromkeys(STAGES, 0.0), []


def timed(function, stage):
    def within_stage(*arguments, **options):
        open_stages.append(stage)
        started = time.perf_counter()
        try:
            return function(*arguments, **options)
        finally:
            taken = time.perf_counter() - started
            seconds[open_stages.pop()] += taken
            if open_stages:
                seconds[open_stages[-1]] -= taken

    return within_stage


if __name__ == "__main__":
    for stage, names in STAGES.items():
        for name in names:
            owner, _, last = f"yearclass.{name}".replace(":", ".").rpartition(".")
            setattr(pkgutil.resolve_name(owner), last, timed(pkgutil.resolve_name(f"yearclass.{name}"), stage))
    with contextlib.redirect_stdout(io.StringIO()):
        status = as_program(["run", sys.argv[1], "--out", sys.argv[2]])
    print(json.dumps(seconds))
    sys.exit(status)
