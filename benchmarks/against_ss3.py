"""Times yearclass and Stock Synthesis on models that agencies run, each from its control file's starting values."""

import csv
import functools
import json
import operator
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import tomli_w
from processes import HERE, cold, probe
from tables import duration, markdown, medians

MODELS = ["hake_2025", "flathead_bsai_2024", "petrale_2023"]
# Ours against theirs, with the target and the aim for that ratio.
RATIOS = {
    "gradient": ("gradient", 1 / 30, 1 / 100),
    "cold_mode": ("mode_and_hessian", 0.33, 0.1),
    "cold_posterior": ("mode_and_hessian", 3, 1),
}
MOST_GB, AIM_GB = 3, 1.5
# By model and key: the SD of a normal prior about the parameter's start, in place of a flat one, for the posterior.
ADDED_PRIORS = {"petrale_2023": {"fleets.South.selectivity.peak.periods.1973": 5.0}}
SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}
HESSIAN = re.compile(r"Calculating Hessian \((\d+) variables\).*?done \((.*?)\)", re.DOTALL)
STARTS_FROM_CONTROL_FILE = re.compile(r"(?:\s*(?:#.*\n\s*)*\S+.*\n){2}\s*(?:#.*\n\s*)*0\s")


def measured(models, names, executable, repeats, work):
    with tempfile.TemporaryDirectory() as scratch:
        work = (work or Path(scratch)).absolute()
        found = {name: of_model(models, name, executable, repeats, work / name) for name in names}
    return {"python": probe(sys.executable, "version"), "timed_here": executable is not None, "models": found}


def of_model(models, name, executable, repeats, folder):
    folder.mkdir(parents=True, exist_ok=True)
    model = folder / "model"
    if not model.exists():
        cold(yearclass("import", (models / name).absolute(), "--out", model, "--no-estimates"))
    sampled = with_priors(model, ADDED_PRIORS.get(name, {}))
    theirs, rounds = [], []
    for seed in range(1, repeats + 1):
        print(f"{name}, round {seed} of {repeats} ...", file=sys.stderr)
        if executable:
            theirs.append(kept(folder / f"ss3_{seed}.json", ss3, executable, models / name, folder / "ss3"))
        rounds.append(kept(folder / f"round_{seed}.json", ours, model, sampled, seed))
    peer = medians(theirs) if executable else from_table(models / "timings.csv", name)
    seconds = medians([one["seconds"] for one in rounds])
    their_ssb = ssb_in(folder / "ss3" if executable else models / name)
    return {
        "seconds": {"ss3": peer, "yearclass": seconds},
        "ratios": {row: seconds[row] / peer[against] for row, (against, _, _) in RATIOS.items()},
        "gap_in_ssb": max(abs(ssb / their_ssb[year] - 1) for year, ssb in rounds[0]["ssb"].items()),
        "added_priors": ADDED_PRIORS.get(name, {}),
        "rounds": {"ss3": theirs, "yearclass": rounds},
        "run": kept(folder / "run.json", whole_run, sampled, folder / "run"),
    }


def with_priors(model, sds):
    """A second model file beside the imported one."""
    document = tomllib.loads((model / "model.toml").read_text(encoding="utf-8"))
    for key, sd in sds.items():
        parameter = functools.reduce(operator.getitem, key.split("."), document)
        parameter |= {"prior": "normal", "mean": parameter["start"], "sd": sd}
    (model / "sampled.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return model / "sampled.toml"


def kept(path, measure, *arguments):
    if not path.exists():
        unfinished = path.with_suffix(".part")
        unfinished.write_text(json.dumps(measure(*arguments)))
        unfinished.replace(path)
    return json.loads(path.read_text())


def yearclass(*arguments):
    return [sys.executable, "-m", "yearclass", *map(str, arguments), "--json"]


def ss3(executable, source, folder):
    """A whole default run. Its Hessian takes four gradients for each parameter."""
    if not STARTS_FROM_CONTROL_FILE.match((source / "starter.ss").read_text(errors="replace")):
        sys.exit(f"{source / 'starter.ss'} starts from a .par file. Set its third value to 0, in a copy.")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for file in source.iterdir():
        if file.suffix not in (".par", ".sso", ".xz"):
            shutil.copyfile(file, folder / file.name)
    started = time.perf_counter()
    ran = subprocess.run([executable.absolute()], cwd=folder, capture_output=True, text=True, errors="replace")
    seconds = time.perf_counter() - started
    if ran.returncode or not (hessian := HESSIAN.search(ran.stdout)):
        sys.exit(
            f"{executable} timed no Hessian for {source.name}, as ADMB 13 does:\n{(ran.stdout + ran.stderr)[-900:]}"
        )
    of_hessian = sum(float(count) * SECONDS_IN[unit] for count, unit in re.findall(r"(\S+) (\w)", hessian[2]))
    return {"gradient": of_hessian / (4 * int(hessian[1])), "mode_and_hessian": seconds}


def from_table(path, name):
    with path.open() as file:
        row = next((row for row in csv.DictReader(file) if row["model"] == name), None)
    if row is None:
        sys.exit(f"{path} has no times for {name}. Give --ss3 EXECUTABLE to take them.")
    return {"gradient": float(row["gradient_ms"]) / 1e3, "mode_and_hessian": float(row["mode_and_hessian_s"])}


def ssb_in(folder):
    rows = re.findall(r"^SSB_(\d+) (\S+)", (folder / "ss_summary.sso").read_text(errors="replace"), re.MULTILINE)
    return {year: float(ssb) for year, ssb in rows}


def ours(model, sampled, seed):
    cold_mode, _, mode = cold(yearclass("fit", model, "--starts", 1))
    if not mode["converged"]:
        sys.exit(f"The mode of {model} did not converge: {mode['warnings']}")
    gradient = probe(sys.executable, "gradient_at_mode", model)
    cold_posterior, _, posterior = cold(yearclass("sample", sampled, "--seed", seed))
    judged = [one for one in posterior["quantities"].values() if one.get("rhat")]
    return {
        "seconds": {"gradient": gradient, "cold_mode": cold_mode, "cold_posterior": cold_posterior},
        "parameters": mode["n_parameters"],
        "ssb": mode["series"]["ssb"],
        "least_ess": min(min(one["ess_bulk"], one["ess_tail"]) for one in judged),
        **{key: posterior[key] for key in ("converged", "sampler_runs", "warnings")},
    }


def whole_run(model, out):
    seconds, peak_mb, stages = cold([sys.executable, HERE / "stages.py", model, out])
    stages["the rest"] = seconds - sum(stages.values())
    file_mb = (out / "fit.nc").stat().st_size / 2**20
    return {"seconds": seconds, "peak_gb": peak_mb / 1024, "file_mb": file_mb, "stages": stages}


def tables(found):
    whence = "timed in this run" if found["timed_here"] else "not timed: its times are those of timings.csv"
    models = found["models"]
    return "\n\n".join(
        [
            f"Python {found['python']}. Stock Synthesis was {whence}.",
            markdown(["", "model", "SS3", "ours", "ratio", "target", "aim"], against_targets(models)),
            markdown(["", *models], zip(*[POSTERIOR_ROWS, *map(of_posteriors, models.values())], strict=True)),
            markdown(["stage of `run`", *models], by_stage([model["run"] for model in models.values()])),
        ]
    )


def against_targets(models):
    for row, (against, target, aim) in RATIOS.items():
        shown = (lambda ratio: f"1/{1 / ratio:.0f}") if row == "gradient" else "{:.2f}".format
        for name, model in models.items():
            times = duration(model["seconds"]["ss3"][against]), duration(model["seconds"]["yearclass"][row])
            yield f"`{row}`", name, *times, f"**{shown(model['ratios'][row])}**", shown(target), shown(aim)
    for name, model in models.items():
        yield "`memory`", name, "", f"**{model['run']['peak_gb']:.2f} GB**", "", f"{MOST_GB} GB", f"{AIM_GB} GB"


POSTERIOR_ROWS = [
    "parameters",
    "largest gap in SSB between the two modes",
    "priors added for the posterior",
    "posteriors that converged",
    "runs after the pilot, by seed",
    "time, by seed",
    "least ESS, median",
]


def of_posteriors(model):
    rounds = model["rounds"]["yearclass"]
    return [
        rounds[0]["parameters"],
        f"{model['gap_in_ssb']:.2%}",
        len(model["added_priors"]),
        f"{sum(one['converged'] for one in rounds)} of {len(rounds)}",
        ", ".join(str(len(one["sampler_runs"])) for one in rounds),
        ", ".join(f"{one['seconds']['cold_posterior']:.0f}" for one in rounds) + " s",
        f"{statistics.median(one['least_ess'] for one in rounds):,.0f}",
    ]


def by_stage(runs):
    for stage in runs[0]["stages"]:
        yield stage, *(f"{run['stages'][stage]:,.1f} s" for run in runs)
    yield "**in all**", *(f"**{duration(run['seconds'])}**" for run in runs)
    yield "size of `fit.nc`", *(f"{run['file_mb']:.0f} MB" for run in runs)
