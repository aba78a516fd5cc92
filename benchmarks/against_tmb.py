"""Times yearclass and TMB on carpenter SC4d, by turns, and checks that they reach the same objective."""

import json
import subprocess
import sys
import tempfile

from processes import HERE, cold, probe
from tables import duration, medians

TARGETS = {"gradient": (0.5, 0.25), "cold_mode": (0.33, 0.1), "cold_posterior": (1, 0.33), "refit": (5, 1)}


def tmb():
    with tempfile.TemporaryDirectory() as folder:
        ran = subprocess.run(["Rscript", HERE / "tmb" / "carpenter.R", folder], capture_output=True, text=True)
    if ran.returncode:
        sys.exit(
            f"TMB did not run. On Debian, install r-cran-tmb, r-cran-rcppeigen and r-base-dev.\n{ran.stderr[-600:]}"
        )
    found = json.loads(ran.stdout.splitlines()[-1])
    whole = found["compile_s"] + found["fit_s"]
    return found["nll"], {
        "gradient": found["gradient_us"] / 1e6,
        "cold_mode": whole,
        "cold_posterior": whole,
        "refit": found["fit_s"],
    }


def ours(python, seed, objective):
    seconds = probe(python, "speed")
    for name, command in (("cold_mode", "fit"), ("cold_posterior", "sample")):
        seconds[name], _, found = cold(
            [python, "-m", "yearclass", command, "carpenter", "--scenario", "SC4d", "--seed", str(seed), "--json"]
        )
        if not found["converged"] or abs(found["objective"]["total"] - objective) > 1e-3:
            sys.exit(
                f"`yearclass {command}` did not converge to TMB's objective, {objective}: {found['objective']['total']}"
            )
    return seconds


def table(found):
    others = list(found["other_pythons"])
    lines = [
        f"| | TMB | Python {found['python']} | ratio | target | aim |"
        + "".join(f" Python {name} | ratio |" for name in others),
        "|---" * (6 + 2 * len(others)) + "|",
    ]
    for name, (target, aim) in TARGETS.items():
        line = (
            f"| `{name}` | {duration(found['seconds']['tmb'][name])} | {duration(found['seconds']['yearclass'][name])} "
        )
        line += f"| **{found['ratios'][name]:.2f}** | {target} | {aim} |"
        lines.append(
            line
            + "".join(
                f" {duration(o['seconds'][name])} | {o['ratios'][name]:.2f} |" for o in found["other_pythons"].values()
            )
        )
    whole = duration(found["seconds"]["yearclass"]["whole_refit"])
    return "\n".join(
        [
            *lines,
            "",
            f"Both reach an objective of {found['objective']}. A refit with its standard errors and reference "
            f"points takes {whole}.",
        ]
    )


def measured(beside, repeats):
    pythons = [sys.executable, *(str(python.absolute()) for python in beside)]
    theirs, rows = [], {python: [] for python in pythons}
    for seed in range(1, repeats + 1):
        print(f"Round {seed} of {repeats} ...", file=sys.stderr)
        objective, seconds = tmb()
        theirs.append(seconds)
        for python in pythons:
            rows[python].append(ours(python, seed, objective))
    peer = medians(theirs)
    results = [
        (
            probe(python, "version"),
            {"seconds": medians(own), "ratios": {name: medians(own)[name] / peer[name] for name in TARGETS}},
        )
        for python, own in rows.items()
    ]
    (version, first), *others = results
    return {
        "python": version,
        "objective": objective,
        "ratios": first["ratios"],
        "seconds": {"tmb": peer, "yearclass": first["seconds"]},
        "rounds": {"tmb": theirs, "yearclass": rows[sys.executable]},
        "other_pythons": dict(others),
    }
