"""How numbers are rounded, and how tables fit a terminal."""

import re

import numpy as np
import pandas as pd
import pytest

from yearclass.cli.layout import laid_out
from yearclass.report.text import alike, each_once, percent, percent_of, with_error


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.429, 0.3, 0.622), ["0.429", "0.300", "0.622"]),
        ((1230.4, 611.26, 2452.1), ["1,230", "611", "2,452"]),
        ((0.99996, 0.5, 2), ["1.00", "0.50", "2.00"]),
        ((1e-12, -0.00001, 0.4), ["0.0000", "0.0000", "0.4000"]),
        ((2e-6, 1e-6, 3.456e-5), ["2.00e-06", "1.00e-06", "3.46e-05"]),
        ((1500, 0.4, 2500), ["1,500.0", "0.4", "2,500.0"]),
        ((5.0, np.nan, np.nan), ["5.000", "", ""]),
    ],
)
def test_an_estimate_and_its_interval_are_rounded_alike(values, text):
    assert alike(*values) == text


@pytest.mark.parametrize("seed", range(5))
def test_rounding_keeps_three_figures_of_an_estimate(seed):
    rng = np.random.default_rng(seed)
    for estimate, spread in zip(10 ** rng.uniform(-6, 11, 200), rng.uniform(1.001, 5, 200), strict=True):
        for texts in (
            alike(estimate, estimate / spread, estimate * spread),
            with_error(estimate, estimate * (spread - 1)),
        ):
            assert float(texts[0].replace(",", "")) == pytest.approx(estimate, rel=0.005)
            assert "e" in "".join(texts) or estimate < 1e-4 or len({len(text.partition(".")[2]) for text in texts}) == 1


def test_draws_never_show_certainty():
    shares = [0, 0.004, 0.048, 0.99, 0.9996, 1]
    assert list(map(percent, shares)) == ["under 1%", "under 1%", "4.8%", "99.0%", "over 99%", "over 99%"]
    assert [percent_of(share, 4) for share in (0, 0.25, 1)] == ["0 of 4", "25.0%", "4 of 4"]


def test_a_sentence_of_several_fits_stands_once():
    found = each_once({"a": ["All.", "Some."], "b": ["Some.", "All."], "c": ["All.", "All."]})
    assert found == ["All.", '"a" and "b": Some.']


@pytest.mark.parametrize("width", [40, 60, 80, 120])
def test_a_table_fits_the_width_and_loses_no_number(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    numbers = {f"column {n}": [f"{n}1,234.5 ({n}.1-{n}.9)", "under 1%"] for n in range(8)}
    table = pd.DataFrame(
        {"name": ["a.very.long.name.of.a.parameter[female]", "b"], **numbers, "why": "some words " * 9}
    )
    text = "\n".join(laid_out(table))
    assert max(map(len, text.splitlines())) <= width
    assert all(cells[0] in text for cells in numbers.values()) and text.count("words") == 18


def test_the_commands_fit_the_width_and_warn_once(small, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    path = small.sample(starts=1, chains=2, tune=200, draws=100, progress=False).save(tmp_path / "fit.nc")
    for command in (["summary"], ["project", "--years", 3], ["diagnose", "--no-refit"]):
        out = cli(command[0], path, *command[1:]).out
        assert 0 < max(len(line) for line in out.splitlines() if line.startswith("─")) <= 80
        assert "100.0%" not in out and re.sub(r"\s+", " ", out).count("must reach 400") == 1
