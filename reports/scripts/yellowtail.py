"""Import and fit yellowtail flounder, and set its F beside a stored fit: writes reports/yellowtail.{md,png}.

Usage: python reports/scripts/yellowtail.py FOLDER, where FOLDER holds ex1_SNEMAYT.dat and reference_f.csv.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import yearclass as yc
from yearclass import style
from yearclass.files import write_text
from yearclass.importers.asap import read_asap, translate

REPORTS = Path(__file__).resolve().parents[1]


@style.styled
def draw(f: pd.DataFrame) -> None:
    figure, (axes,) = style.panels(1, height=3.4)
    stored = f.filter(like="f_m")
    axes.fill_between(
        f.index, stored.min(axis=1), stored.max(axis=1), color=style.GREY, alpha=0.2, lw=0, label="WHAM, m1 to m4"
    )
    axes.plot(f["f_m1"], color=style.COLOURS[1], ls="--", label="WHAM, m1")
    axes.plot(f["ours"], color=style.COLOURS[0], label="yearclass, mode")
    axes.set(xlabel="Year", ylabel="Fully selected F (per year)", ylim=(0, None), title="Yellowtail flounder")
    axes.legend()
    figure.savefig(REPORTS / "yellowtail.png", dpi=110, metadata={"Software": None})


def main(folder: Path) -> None:
    asap = read_asap(folder / "ex1_SNEMAYT.dat")
    with tempfile.TemporaryDirectory() as scratch:
        translate(asap).write_into(Path(scratch))
        assessment = yc.load(scratch)
    found, fit = assessment.check(), assessment.fit()
    result = fit.to_dict()
    f = pd.read_csv(folder / "reference_f.csv", index_col="year")
    f["ours"] = pd.Series(result["series"]["f"]).rename(int)
    draw(f)
    ratio, modes = f["ours"] / f["f_m1"], result["modes"]
    years = [*f.index[::7][:-1], f.index[-1]]
    table = "\n".join(f"| {year} | {f['ours'][year]:.2f} | {f['f_m1'][year]:.2f} |" for year in years)
    write_text(
        REPORTS / "yellowtail.md",
        f"""# Yellowtail flounder, imported from ASAP3

Southern New England and Mid-Atlantic yellowtail flounder, {f.index[0]}-{f.index[-1]}: real data, from the first
example of [WHAM](https://github.com/timjmiller/wham), imported and fitted with no edit. `FOLDER` holds WHAM's
`ex1_SNEMAYT.dat`, and `reference_f.csv`, the yearly F of its four stored fits (`year`, then `f_m1` to `f_m4`).
Neither file is in this repository.

```text
python reports/scripts/yellowtail.py FOLDER
```

The catch totals {asap.fleets[0].catch.sum():,.4f} t in the file and {found["sources"][0]["total"]:,.4f} t in the model.
The mode has {found["n_parameters"]} parameters and {"converged" if fit.converged else "did NOT converge"}.
{modes[0]["starts"]} of {sum(mode["starts"] for mode in modes)} starts reached it; distinct optima found: {len(modes)}.

![F by year](yellowtail.png)

| year | F, yearclass | F, WHAM m1 |
|---|---|---|
{table}

Our F is {ratio.median():.2f} times m1's in the median year, and from {ratio.min():.2f} to {ratio.max():.2f} times it.
The two correlate at {np.corrcoef(np.log(f["ours"]), np.log(f["f_m1"]))[0, 1]:.2f} on the log scale.

The stored fits are only a guide. They are WHAM's, not ASAP3's, and m1 is the nearest to ours. It has a free selectivity
at each age, and recruitment as a random effect with an estimated SD of 1.35. The file, and so our model, has logistic
selectivity and a recruitment CV of 0.5. We have no ASAP3 output for this file to compare with.
""",
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
