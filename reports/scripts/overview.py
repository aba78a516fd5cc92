"""Draw docs/images/overview.png: `python reports/scripts/overview.py [FIT.nc]`, where the fit is carpenter's."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import yearclass as yc
from yearclass.report import figures
from yearclass.style import narrow

OUT = Path("docs/images/overview.png")
SHOWN = (figures.ssb, figures.kobe, figures.index_fits, figures.average_compositions)


def drawn(figure, fit):
    with narrow():
        chart = figure(fit)
    chart.axes[0].set_title(figure.plot.title, weight="bold")
    chart.set_size_inches(4.6, 3.2)
    chart.set_dpi(120)
    canvas = FigureCanvasAgg(chart)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba()))


def main():
    fit = yc.open_fit(sys.argv[1]) if len(sys.argv) > 1 else yc.load("carpenter").sample(seed=1)
    parts = [drawn(figure, fit) for figure in SHOWN]
    width, height = parts[0].size
    sheet = Image.new("RGB", (2 * width, 2 * height))
    for number, part in enumerate(parts):
        sheet.paste(part, (number % 2 * width, number // 2 * height))
    OUT.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(OUT, optimize=True)


if __name__ == "__main__":
    main()
