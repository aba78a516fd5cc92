"""Draw docs/images/hake.png: our posterior of Pacific hake's SSB, with Stock Synthesis's mode and its interval.

Usage: python reports/scripts/hake.py WORK, after `benchmarks/run --ss3 EXECUTABLE --work WORK`.
"""

import re
import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import yearclass as yc
from yearclass.style import COLOURS, panels, styled

OUT = Path(__file__).resolve().parents[2] / "docs" / "images" / "hake.png"
MILLION = 1e6


def of_stock_synthesis(folder, years):
    """SSB at the mode, and its SE."""
    rows = re.findall(r"^SSB_(\d+) (\S+) (\S+)", (folder / "ss_summary.sso").read_text(), re.MULTILINE)
    by_year = {int(year): (float(ssb), float(se)) for year, ssb, se in rows}
    return np.array([by_year[year] for year in years]).T


@styled
def figure(years, ours, mode, se):
    chart, [axes] = panels(height=3.4)
    low, median, high = ours / MILLION
    band = axes.fill_between(years, low, high, color=COLOURS[0], alpha=0.25, linewidth=0)
    [middle] = axes.plot(years, median, color=COLOURS[0], linewidth=2)
    [theirs] = axes.plot(years, mode / MILLION, color=COLOURS[1])
    for tail in (0.05, 0.95):
        [end] = axes.plot(years, (mode + ndtri(tail) * se) / MILLION, color=COLOURS[1], linestyle=":", linewidth=1.2)
    labels = ["yearclass: posterior median and 90% interval", "Stock Synthesis: mode", "its asymptotic 90% interval"]
    axes.legend([(band, middle), theirs, end], labels, loc="upper left")
    axes.set(ylim=(0, 1.25 * high.max()), xlim=years[[0, -1]], ylabel="Female spawning biomass (million t)")
    axes.set_title("Pacific hake, on the model of the 2025 assessment", weight="bold")
    return chart


def main():
    folder = Path(sys.argv[1]) / "hake_2025"
    ssb = yc.open_fit(folder / "run" / "fit.nc").groups["posterior"]["ssb"]
    years, ours = ssb["year"].to_numpy(), ssb.quantile([0.05, 0.5, 0.95], ("chain", "draw")).to_numpy()
    mode, se = of_stock_synthesis(folder / "ss3", years)
    figure(years, ours, mode, se).savefig(OUT, dpi=120, metadata={"Software": None})
    above, wider = ours[1] / mode - 1, (ours[2] - ours[0]) / (2 * ndtri(0.95) * se)
    print(f"Median over mode, less one: {np.median(above):.1%} in the median year, {above[-1]:.1%} in the last.")
    print(f"Our interval over theirs: {np.median(wider):.2f} in the median year, {wider[-1]:.2f} in the last.")


if __name__ == "__main__":
    main()
