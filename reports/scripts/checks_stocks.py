"""Every check on saved fits, as one table of verdicts.

Run from the repository's root: python reports/scripts/checks_stocks.py FIT.nc [FIT.nc ...]
"""

import argparse
import time
from pathlib import Path

import yearclass as yc
from yearclass import diagnose
from yearclass.checks.registry import CHECKS
from yearclass.files import write_text

OUT = Path("reports")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fits", nargs="+", type=Path)
    parser.add_argument("--no-refit", nargs="+", type=Path, default=[], help="more fits, to check without refits")
    arguments, rows, details, names = parser.parse_args(), [], [], list(CHECKS)
    for path in [*arguments.fits, *arguments.no_refit]:
        started, fit = time.process_time(), yc.open_fit(path)
        results = diagnose(fit, refit=path in arguments.fits)
        seconds = time.process_time() - started
        title = f"{fit.name}{', simulated data' * fit.description.simulated}: {fit.kind}"
        title += "" if fit.converged else ", not converged"
        cells = ["ERROR" if "error" in r.values else r.verdict or "" for r in results.values()]
        cells += ["not run"] * (len(names) - len(cells))
        rows.append(f"| {title} | {' | '.join(cells)} | {seconds:.0f} |")
        print(rows[-1], flush=True)
        if doubts := [f"- `{name}`: {r.message}" for name, r in results.items() if r.verdict in ("warn", "fail")]:
            details.append("\n".join([f"### {title}", "", *doubts]))
        if "wreckfish" in fit.name and fit.kind == "posterior":
            results["prior_sensitivity"].figure().savefig(
                OUT / "checks_stocks.png", dpi=90, metadata={"Software": None}
            )
    table = "\n".join([f"| fit | {' | '.join(names)} | CPU s |", "|---" * (len(names) + 1) + "|--:|", *rows])
    warnings = "\n\n".join(details)
    write_text(
        OUT / "checks_stocks.md",
        f"""# The checks on the bundled stocks

Made by `python reports/scripts/checks_stocks.py FIT.nc ...`, from fits saved by `yearclass fit NAME --out FIT.nc` and
`yearclass sample NAME --out FIT.nc`. The `ifop` scenario needs the agency's data. A blank is a check with no verdict.
Fits named after `--no-refit` skip the checks that refit. Times are for the checks shown, with their default options,
on a shared two-core machine.

{table}

Prior against posterior for wreckfish:

![Prior and posterior of five quantities for wreckfish](checks_stocks.png)

## Every warning

{warnings}
""",
    )


if __name__ == "__main__":
    main()
