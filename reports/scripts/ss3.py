"""Import public Stock Synthesis models, and set our results beside theirs: writes reports/ss3.md.

Usage: python reports/scripts/ss3.py FOLDER, where FOLDER holds ss3/ and ss3_second_points/.
"""

import argparse
import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from common import markdown, save

import yearclass as yc
from yearclass import importers
from yearclass.cli.importing import evaluated
from yearclass.files import write_text
from yearclass.importers.ss3.comparison import CAP_BINDS
from yearclass.json_values import plain
from yearclass.modelfile.description import open_model


def written(imported, folder):
    folder.mkdir()
    imported.write_into(folder)
    return folder


def compared(source, folder):
    imported = importers.translated(source)
    description = open_model(written(imported, folder)).describe()
    rows, notes = imported.compare(partial(evaluated, description))
    return pd.DataFrame(rows).set_index("name"), notes


def at_second_point(peers, name, folder):
    shutil.copytree(peers / "ss3" / name, folder, ignore=shutil.ignore_patterns("*.xz", "*.par", "ss_summary.sso"))
    folder.chmod(0o700)
    for file in ("ss3.par", "ss_summary.sso"):
        shutil.copyfile(peers / "ss3_second_points" / name / file, folder / file)
    return folder


def gaps(rows):
    """The largest in a likelihood component, in SSB, and in MSY or its SSB."""
    is_msy = rows.index.str.contains("MSY")
    is_ssb = rows.index.str.startswith("SSB") & ~is_msy
    relative = (rows["ours"] / rows["theirs"] - 1).abs()
    return (
        (rows["ours"] - rows["theirs"]).abs()[~is_ssb & ~is_msy].max(),
        relative[is_ssb].max(),
        relative[is_msy].max(),
    )


def row_of(peers, model, scratch):
    source = peers / "ss3" / model.model
    first, notes = compared(source, scratch / "first")
    second, _ = compared(at_second_point(peers, model.model, scratch / "files"), scratch / "second")
    theirs = yc.load(scratch / "first").evaluate().to_dict()
    fit = yc.load(written(importers.translated(source, with_estimates=False), scratch / "own")).fit()
    ours = fit.to_dict()
    likelihood, ssb, msy = zip(gaps(first), gaps(second), strict=True)
    change = ours["objective"]["total"] - theirs["objective"]["total"]
    K = ours["quantities"]["K"]["value"]
    return {
        "model": f"`{model.model}`",
        "stock": f"{model.stock} ({model.agency})",
        "parameters": ours["n_parameters"],
        "likelihood": " / ".join(f"{gap:.4f}" for gap in likelihood),
        "SSB, %": " / ".join(f"{100 * gap:.4f}" for gap in ssb) + "†" * (CAP_BINDS in notes),
        "MSY, %": " / ".join("none" if pd.isna(gap) else f"{100 * gap:.3f}" for gap in msy)
        + "*" * bool(first.index.str.endswith("at its own SPR").any()),
        "own fit": f"{round(change, 3) + 0:+.3f}" + ("" if fit.converged else ", NOT converged"),
        "its K, %": f"{round(100 * (K / first['theirs']['SSB_Virgin'] - 1), 2) + 0:+.2f}",
        "agrees": first["agrees"].all() and second["agrees"].all(),
        "reached": change < 0.01,
    }


def kept_row(peers, model, work):
    path = work / f"{model.model}.json"
    if not path.exists():
        with tempfile.TemporaryDirectory() as scratch:
            write_text(path, json.dumps(plain(row_of(peers, model, Path(scratch)))))
    print(text := path.read_text(), flush=True)
    return json.loads(text)


def main(peers, work):
    models = pd.read_csv(peers / "ss3" / "models.csv")
    work.mkdir(parents=True, exist_ok=True)
    rows = [kept_row(peers, model, work) for model in models.itertuples()]
    table = pd.DataFrame(rows)
    sources = ", ".join(f"[{name}](https://github.com/{name})" for name in models["repository"].unique())
    save(
        "ss3",
        f"""
# Stock Synthesis models, imported

{len(table)} public models of Stock Synthesis 3.30 (SS3), [imported](../docs/stock-synthesis.md) with no edit. They are
test cases, and not their agencies' current advice. `FOLDER` holds `ss3/`, with each model, its estimates and its
`ss_summary.sso`, and `ss3_second_points/`, with those two files at a point away from the optimum. None is in
this repository.

```text
python reports/scripts/ss3.py FOLDER
```

At both points, {table["agrees"].sum()} of {len(table)} are within 0.05 (or 0.01%) of every likelihood component,
0.1% of SSB in every year, and 1% of MSY and its SSB. From the control file's own starting values, with one start and
no phases, {table["reached"].sum()} come within 0.01 of SS3's objective or improve on it.

{markdown(table.drop(columns=["agrees", "reached"]))}

- **Likelihood, SSB and MSY** are the largest differences at the estimates / at the second point. The likelihood's is
  over the components and the total, less soft bounds. SS3 prints six figures, so its rounding reaches 0.05.
  MSY is SS3's proxy where its forecast file asks for one, and "none" where it asks for no MSY that we compute.
- **Own fit** is our objective at our mode, less that at SS3's estimates. Above zero, the search ended at a worse
  optimum, and below zero at a better one. **Its K** is that mode's, against `SSB_Virgin`. One start is no full
  search: marlin has several optima far better than its estimates, and rounding decides which of them a start reaches.
- **Parameters** leaves out SS3's deviations for forecast years.
- \\* SS3's search stopped short of the greatest yield. The comparison is at its own `SPR_MSY`; our MSY is higher.
- † SS3's cap on F binds at the estimates, and the two tools then take slightly different catches.

The models are their authors' work, from {sources}.
""",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--work", type=Path, default=Path("out/studies/ss3"), help="keeps each row, so that a run resumes"
    )
    arguments = parser.parse_args()
    main(arguments.folder, arguments.work)
