"""How the cost of carpenter SC4d grows with its years and its length bins, and what each back end costs."""

import sys

from against_tmb import duration, medians
from processes import HERE, cold, probe

SIZES = {"as it is": (1, 1), "10 x years": (10, 1), "10 x length bins": (1, 10)}


def measured(size):
    _, peak, found = cold([sys.executable, HERE / "probe.py", "scaled", *map(str, size)])
    return found | {"peak_mb": peak}


def main():
    rounds = [{name: measured(size) for name, size in SIZES.items()} for _ in range(3)]
    rows = {name: medians([one[name] for one in rounds]) for name in SIZES}
    shown = {"gradient": duration, "compile": duration, "working_mb": "{:.2f} MB".format, "peak_mb": "{:.0f} MB".format}
    print("| carpenter | gradient | compilation | the gradient's memory | the process's peak |\n|---|---|---|---|---|")
    for name, row in rows.items():
        print(
            f"| {name} |",
            *(f"{text(row[key])} ({row[key] / rows['as it is'][key]:.1f}x) |" for key, text in shown.items()),
        )
    print("\n| back end | compilation | gradient | log density, less native's |\n|---|---|---|---|")
    backends = {name: probe(sys.executable, "backend", name) for name in ("native", "jax", "numba")}
    for name, row in backends.items():
        print(
            f"| `{name}` | {duration(row['compile'])} | {duration(row['gradient'])} | "
            f"{row['value'] - backends['native']['value']:.0e} |"
        )


if __name__ == "__main__":
    main()
