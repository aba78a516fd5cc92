"""The commands that fit many times: `compare`, `grid` and `trial`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from yearclass.cli import options, output
from yearclass.errors import InputError


def register(commands: Any) -> None:
    parser = options.command(commands, compare)
    options.add_model(parser)
    options.add_search(parser)

    parser = options.command(commands, grid)
    options.add_model(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=A,B",
        help="numbers, changes such as -10%%, or base; repeatable",
    )
    parser.add_argument("--design", metavar="FILE", help="a CSV file with one column a parameter and one row a run")
    parser.add_argument("--ensemble", metavar="FILE.nc", help="with --method nuts: save the runs as one ensemble")
    _add_many(parser)

    parser = options.command(commands, trial)
    options.add_model(parser)
    parser.add_argument("--replicates", type=int, required=True, metavar="N", help="data sets to simulate")
    truth = parser.add_mutually_exclusive_group()
    truth.add_argument("--from", dest="source", metavar="FIT", help="take the truth from this fit's mode")
    truth.add_argument("--from-prior", action="store_true", help="draw a new truth from the prior for each data set")
    parser.add_argument("--fit-with", metavar="MODEL", help="fit with another model, or another scenario of this one")
    parser.add_argument("--fit-scenario", metavar="NAME", help="the scenario of the model that fits")
    parser.add_argument(
        "--fit-set", action="append", default=[], metavar="NAME=VALUE", help="fix a parameter of the model that fits"
    )
    parser.add_argument(
        "--check", action="append", default=[], metavar="NAME", help="run this check on each fit; repeatable"
    )
    _add_many(parser)


def compare(arguments: Namespace) -> int:
    """Refit every published scenario, beside the published figures."""
    from yearclass.modelfile.description import open_model
    from yearclass.report.comparison import remarks, side_by_side
    from yearclass.studies import compare as published

    model = open_model(arguments.model)
    values = options.fixed_values(arguments.set)
    found = published.compare(
        model, values=values, progress=True, **_chosen(arguments, "scenario", "data", "starts", "seed", "backend")
    )
    if arguments.json:
        output.print_json(found)
    else:
        output.say(f"{found['name']}: each cell is ours / {found['source'] or 'published'}", "")
        output.print_table(side_by_side(found), index=True)
        output.say(*remarks(found))
    return options.exit_status(found["converged"])


def grid(arguments: Namespace) -> int:
    """Refit under every combination of fixed values, each relative to the base case."""
    from yearclass.assessment import grid as run
    from yearclass.report.notes import proxies_and_caps
    from yearclass.report.text import number

    vary: dict[str, list[Any]] = {}
    for setting in arguments.vary:
        name, _, values = (part.strip() for part in setting.rpartition("="))
        if not name or name in vary:
            raise InputError(
                f'--vary "{setting}": write each name once, with = and its values, as in --vary h=0.6,0.75.'
            )
        vary[name] = values.split(",")
    study = run(
        options.assessment(arguments), vary, design=arguments.design, ensemble=arguments.ensemble, **_many(arguments)
    )
    if arguments.ensemble:
        output.tell(f"Saved {arguments.ensemble}")
    document = study.to_dict()
    if arguments.json:
        output.print_json(document)
    else:
        table = study.summary().fillna("")
        base = {name: row.get("median", row["value"]) for name, row in document["base"]["quantities"].items()}
        shown = [
            f"{name} {number(base[name])}"
            for name in (c.removesuffix(" / base") for c in table if c.endswith(" / base"))
            if name in base
        ]
        output.say(f"{document['name']}. Base case: {', '.join(shown)}.", "")
        output.print_table(table.map(lambda cell: f"{cell:.3f}" if isinstance(cell, float) else cell), index=True)
        output.say(*proxies_and_caps([document["base"], *document["runs"]]))
        output.warn(study.warnings)
    return options.exit_status(document["converged"])


def trial(arguments: Namespace) -> int:
    """Simulate many data sets and fit each, to measure bias, error and coverage."""
    import pandas as pd

    from yearclass.assessment import trial as run
    from yearclass.opening import open_fit
    from yearclass.report.text import number

    truth: Any = "prior" if arguments.from_prior else None
    if arguments.source:
        truth = open_fit(arguments.source)
    assessment = options.assessment(arguments)
    study = run(
        assessment,
        arguments.replicates,
        fit_with=_estimator(arguments),
        truth=truth,
        checks=arguments.check,
        **_many(arguments),
    )
    document, summary = study.to_dict(), study.summary()
    if arguments.json:
        output.print_json(document)
    else:
        counts = document["summary"]
        output.say(
            f"{counts['replicates']} data sets from {document['name']}, fitted with {document['fitted_with']} "
            f"by {document['method']}."
        )
        output.say(f"{counts['converged']} fits converged, and {counts['failed']} failed.", *document["notes"], "")
        if len(summary):
            columns = {"truth": summary["truth"].map(number)}
            for name in (column for column in summary if f"{column}_mcse" in summary):
                pairs = zip(summary[name], summary[f"{name}_mcse"], strict=True)
                places = 0 if name.endswith("coverage") else 1
                cells = (f"{value:.{places}%} ({error:.{places}%})" for value, error in pairs)
                columns[name.replace("_", " ")] = [cell.replace(" (nan%)", "").replace("nan%", "") for cell in cells]
            output.print_table(pd.DataFrame(columns), index=True)
            output.say(
                "Bias and RMSE are relative to the truth, and coverage is of 90% intervals. "
                "Monte Carlo errors are in brackets."
            )
        output.warn(study.warnings)
    return options.exit_status(document["summary"]["converged"] > 0)


def _add_many(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=("mode", "nuts"), default="mode", help="how to fit (default: mode)")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="processes on this machine (default: 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument("--out", metavar="DIR", help="save each result as it ends; a stopped study resumes from there")
    options.add_search(parser)
    options.add_sampler(parser)


def _chosen(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names}


def _many(arguments: Namespace) -> dict[str, Any]:
    names = (
        "method",
        "workers",
        "scheduler",
        "out",
        "starts",
        "seed",
        "backend",
        "draws",
        "tune",
        "chains",
        "target_accept",
    )
    return _chosen(arguments, *names) | {"progress": True}


def _estimator(arguments: Namespace) -> Any:
    from yearclass.assessment import load
    from yearclass.modelfile.description import open_model

    model, scenario = arguments.fit_with, arguments.fit_scenario
    if not (model or scenario or arguments.fit_set):
        return None
    values = options.fixed_values(arguments.fit_set, "--fit-set")
    if model and (scenario or model not in open_model(arguments.model).scenarios):
        return load(model, scenario, set=values)
    if not (model or scenario):
        return options.assessment(arguments).with_values(values)
    return load(arguments.model, model or scenario, set=values, data=arguments.data)
