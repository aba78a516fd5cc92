"""How the cost of a model grows with its years, fleets and rows of age at length, and what each back end costs."""

import sys

from processes import HERE, cold, probe
from tables import duration, markdown, medians

# Years, fleets, and rows of age at length.
SIZES = {
    "as it is": (30, 2, 120),
    "10 x years": (300, 2, 120),
    "10 x fleets": (30, 20, 120),
    "10 x rows": (30, 2, 1200),
}
SHOWN = {"gradient": duration, "working_mb": "{:.2f} MB".format, "compile": duration, "peak_mb": "{:.0f} MB".format}


def measured(size):
    _, peak, found = cold([sys.executable, HERE / "probe.py", "scaled", *map(str, size)])
    return found | {"peak_mb": peak}


def main():
    rounds = [{name: measured(size) for name, size in SIZES.items()} for _ in range(5)]
    found = {name: medians([one[name] for one in rounds]) for name in SIZES}
    rows = [
        [name, *(f"{text(row[key])} ({row[key] / found['as it is'][key]:.1f}x)" for key, text in SHOWN.items())]
        for name, row in found.items()
    ]
    print(markdown(["", "gradient", "the gradient's memory", "compilation", "the process's peak"], rows), end="\n\n")
    found = {name: probe(sys.executable, "backend", name) for name in ("native", "jax", "numba")}
    rows = [
        [
            f"`{name}`" if row["used"] == name else f"`{row['used']}`, since `{name}` stepped aside",
            duration(row["compile"]),
            duration(row["gradient"]),
            f"{row['value'] - found['native']['value']:.0e}",
        ]
        for name, row in found.items()
    ]
    print(markdown(["back end", "compilation", "gradient", "log density, less native's"], rows))


if __name__ == "__main__":
    main()
