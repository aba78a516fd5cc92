"""Decision tables for wreckfish and carpenter.

Run from the repository's root: python reports/scripts/decision.py [--wreckfish POSTERIOR.nc] [--carpenter POSTERIOR.nc]
"""

import argparse
import time

from common import REPORTS, markdown, save

import yearclass as yc
from yearclass.advice import project
from yearclass.files import write_csv

YEARS = 20
POLICIES = {"f": ["msy"], "rule": ["40-10,change=15%"], "risk": ["limit=0.05"]}
CATCHES = {"wreckfish": [0, 120, 300, 600], "carpenter": [0, 110, 300, 500]}  # the second is near the recent catch


def report(name, fit):
    started = time.process_time()
    asked = {"catch": CATCHES[name], "f": POLICIES["f"], "rules": POLICIES["rule"], "risks": POLICIES["risk"]}
    result = project(fit, years=YEARS, **asked)
    seconds = time.process_time() - started
    write_csv(REPORTS / f"decision_{name}.csv", result.table())
    options = " ".join(f"--{key} {one}" for key, own in ({"catch": CATCHES[name]} | POLICIES).items() for one in own)
    tables = "\n\n".join(map(markdown, result.readable()))
    notes = "\n".join(f"- {line}" for line in [*result.notes, *(f"Warning: {w}" for w in result.warnings)])
    text = f"""
# Decision table for {name}

Made by `python reports/scripts/decision.py`, in {seconds:.0f} s of CPU after sampling. It does the same as:

```text
yearclass sample {name} --out fit.nc
yearclass project fit.nc --years {YEARS} {options}
```

{result.title}.

{tables}

{notes}
{with_variation(fit) if fit.problem.spec.recruitment.deviations is None else ""}
![Depletion, catch and F under each policy](decision_{name}.png)
"""
    save(f"decision_{name}", text, result.figure())


def with_variation(fit, sd=0.5):
    (found,) = project(fit, years=YEARS, risks=POLICIES["risk"], recruitment_sd=sd).to_dict()["largest_catches"]
    catch = "none" if found["catch"] is None else f"{found['catch']:g} t"
    return f"\nWith `--recruitment-sd {sd}`, an assumed value, the largest constant catch is {catch}.\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in CATCHES:
        parser.add_argument(f"--{name}", metavar="FIT", help="a saved posterior (default: sample one)")
    for name, path in vars(parser.parse_args()).items():
        report(name, yc.open_fit(path) if path else yc.load(name).sample())


if __name__ == "__main__":
    main()
