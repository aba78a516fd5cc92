"""Four management procedures in closed loop on carpenter.

Run from the repository's root: python reports/scripts/mse.py [POSTERIOR.nc]
"""

import argparse
import time

from common import REPORTS, markdown, save

import yearclass as yc
from yearclass.advice import mse
from yearclass.files import write_csv


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fit", nargs="?", help="a saved posterior of carpenter (default: sample one)")
    path = parser.parse_args().fit
    fit = yc.open_fit(path) if path else yc.load("carpenter").sample()
    catch = float(f"{fit.summary().loc['msy', 'median']:.2g}")
    procedures = [*(f"{name},catch={catch:g}" for name in ("constant", "target", "slope")), "refit"]
    started = time.process_time()
    result = mse(fit, procedures=procedures, years=30, futures=1000, refit_futures=50, progress=True)
    seconds = time.process_time() - started
    table = result.table()
    write_csv(REPORTS / "mse.csv", table)
    named = table.set_index(table["procedure"].str.partition(",")[0])
    most, steadiest = named["mean_catch"].idxmax(), named["catch_variation"].idxmin()
    risks = ", ".join(f"`{name}`" for name in named["p_below_limit"].sort_values().index)
    options = " ".join(f"--procedure {procedure}" for procedure in procedures)
    tables = "\n\n".join(map(markdown, result.readable()))
    notes = "\n".join(f"- {line}" for line in [*result.notes, *(f"Warning: {w}" for w in result.warnings)])
    text = f"""
# Four management procedures on carpenter

Made by `python reports/scripts/mse.py`, in {seconds:.0f} s of CPU once the posterior is there. It does the same as:

```text
yearclass sample carpenter --out fit.nc
yearclass mse fit.nc --futures 1000 {options}
```

{result.title}. The future data are simulated. The three simple procedures start from {catch:g} t, the posterior
median of MSY, and are not tuned. `refit` finds the mode again each cycle, and applies the 40-10 rule at FMSY.

{tables}

![Yield against risk and variation, and each procedure's depletion and catch](mse.png)

By the risk of ever falling under the limit, least first, they are {risks}.
`{most}` has the largest mean catch, and `{steadiest}`
the steadiest. `refit` meets only {named.loc["refit", "futures"]} futures, so read its figures with their errors.
It also has the operating model's own structure, which favours it.

{notes}
"""
    save("mse", text, result.figure())


if __name__ == "__main__":
    main()
