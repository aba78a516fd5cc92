"""Each line against its own table."""

import io

import numpy as np
import pytest

import yearclass as yc
from yearclass.report import figures, tables
from yearclass.report.figures import data
from yearclass.report.tables.data import total_catch


def legend_of(ax):
    """The lines of a panel, by the words that its legend gives their colour."""
    legend = ax.get_legend()
    return {
        " ".join(text.get_text().split()): [line for line in ax.lines if line.get_color() == handle.get_color()]
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }


def is_drawn(ax, x, y):
    return any(np.shape(line.get_xdata()) == x.shape and np.allclose(line.get_data(), [x, y]) for line in ax.lines)


@pytest.mark.parametrize(("name", "x"), [("selectivity", "at"), ("exploitable_biomass", "year")])
def test_each_fleet_is_drawn_under_its_own_name(fleets_mode, name, x):
    (ax,), table = getattr(figures, name)(fleets_mode).axes, getattr(tables, name)(fleets_mode)
    lines = legend_of(ax)
    assert list(lines) == list(fleets_mode.description.spec.fleets)
    for fleet, rows in table.groupby("fleet"):
        (line,) = lines[fleet]
        np.testing.assert_allclose(line.get_data(), rows[[x, "estimate"]].T)


@pytest.mark.parametrize("name", ["catch", "index_fits", "index_residuals"])
def test_each_fleet_has_its_own_panel(fleets_mode, name):
    panels = {" ".join(ax.get_title().split()): ax for ax in getattr(figures, name)(fleets_mode).axes}
    groups = dict(list(getattr(tables, name)(fleets_mode).groupby("fleet")))
    assert panels.keys() == groups.keys()
    for fleet, rows in groups.items():
        for column in {"estimate", "observed"} & set(rows):
            assert is_drawn(panels[fleet], rows["year"], rows[column])


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("ssb", "year"),
        ("depletion", "year"),
        ("fishing_mortality", "year"),
        ("recruitment", "year"),
        ("yield_curve", "f"),
        ("average_compositions", "bin"),
    ],
)
def test_each_fit_has_its_own_line_and_band(small_posterior, small_mode, name, x):
    fits = {"sampled": small_posterior, "mode": small_mode}
    (ax,), table = getattr(figures, name)(fits).axes, getattr(tables, name)(fits)
    for label, rows in table.groupby("fit"):
        line = next(line for line in ax.lines if line.get_label() == label)
        np.testing.assert_allclose(line.get_data(), rows[[x, "estimate"]].T)
    rows = table[table["fit"] == "sampled"]
    outlines = [set(map(tuple, band.get_paths()[0].vertices)) for band in ax.collections]
    assert {point for end in ("lower", "upper") for point in zip(rows[x], rows[end], strict=True)} in outlines


@pytest.mark.parametrize(
    ("name", "group", "x", "y"),
    [
        ("kobe", "kind", "ssb_ratio", "f_ratio"),
        ("stock_recruit", "kind", "ssb", "estimate"),
        ("recruitment_deviations", "fit", "year", "estimate"),
        ("growth", "fit", "age", "estimate"),
        ("growth", "fit", "age", "longest"),
        ("selectivity_by_year", "year", "at", "estimate"),
    ],
)
def test_the_other_lines(small_posterior, fleets_mode, name, group, x, y):
    fit = fleets_mode if name in ("growth", "selectivity_by_year") else small_posterior
    (ax,) = getattr(figures, name)(fit).axes
    for _, rows in getattr(tables, name)(fit).groupby(group):
        assert is_drawn(ax, rows[x], rows[y])


def test_each_sample_stands_on_its_own_year(small_mode):
    table, seen = tables.composition_fits(small_mode), []
    for ax in figures.composition_fits(small_mode).axes:
        for floor, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
            rows = table[table["year"] == int(label.get_text())]
            assert is_drawn(ax, rows["bin"], floor + rows["estimate"])
            seen.append(int(label.get_text()))
    assert seen == sorted(set(table["year"]))


def test_bubbles_have_the_sign_and_area_of_their_residuals(small_mode):
    table, (ax,) = tables.composition_residuals(small_mode), figures.composition_residuals(small_mode).axes
    for bubbles, key, sign in zip(ax.collections, ax.lines, (1, -1), strict=True):
        rows = table[sign * table["estimate"] > 0]
        np.testing.assert_allclose(bubbles.get_offsets(), rows[["year", "bin"]])
        np.testing.assert_allclose(
            bubbles.get_sizes(), key.get_markersize() ** 2 / 2 * rows["estimate"].abs().clip(0, 4)
        )
        assert ("more" in key.get_label()) == (sign > 0)


def test_each_prior_is_in_its_parameters_panel(small_posterior):
    panels = {ax.get_title().replace("\n", ""): ax for ax in figures.priors(small_posterior).axes}
    for name, rows in tables.priors(small_posterior).query("kind == 'prior'").groupby("parameter"):
        assert is_drawn(panels[name], rows["value"], rows["density"])


@pytest.mark.parametrize("colours", [7, 2], ids=["each fishery", "the largest and the rest"])
def test_the_total_catch_is_stacked_to_that_of_the_tables(with_seasons, monkeypatch, colours):
    monkeypatch.setattr(data, "COLOURS", data.COLOURS[:colours])
    bottom, top = data.TOTAL_CATCH.of(total_catch)(with_seasons).axes[0].patches
    recorded = tables.catch(with_seasons).pivot_table("observed", "year", "fleet", "sum")
    assert [bottom.get_label(), top.get_label()] == ["trawl", "nets" if colours == 7 else "1 more"]
    assert bottom.get_data().values == pytest.approx(recorded["trawl"].to_numpy())
    assert top.get_data().values == pytest.approx(recorded.sum(axis=1).to_numpy())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(set(figures.__all__) - {"sex_ratio_fits"}))
def test_a_figure_is_labelled_and_within_its_edges(fleets_mode, with_discards, with_seasons, state_space_mode, name):
    fits = (fleets_mode, with_discards, with_seasons, state_space_mode)
    fit = next(fit for fit in fits if len(getattr(tables, name)(fit)))
    figure = getattr(figures, name)(fit)
    figure.savefig(io.BytesIO(), format="raw")
    assert all(ax.get_xlabel() and (ax.get_ylabel() or name == "coverage") for ax in figure.axes)
    drawn = figure.get_tightbbox()
    assert min(drawn.min) > -0.02
    assert (drawn.max < figure.get_size_inches() + 0.02).all()


def test_a_figure_gives_its_unit_and_says_when_data_are_simulated(small_mode, fleets_mode):
    assert figures.ssb(small_mode).get_suptitle() == "Simulated data"
    assert figures.ssb(fleets_mode).get_suptitle() == ""
    mixed = figures.ssb({"made up": small_mode, "real": fleets_mode})
    assert mixed.get_suptitle() == "Simulated data: made up"
    assert [ax.get_ylabel() for ax in mixed.axes] == ["SSB (t)", "SSB ($t_$)"]


def test_nothing_to_draw_is_said(small_mode):
    assert tables.growth(small_mode).empty
    with pytest.raises(yc.InputError, match="growth: this model has nothing"):
        figures.growth(small_mode)


def test_a_fit_keeps_its_name_and_colour_where_the_others_have_nothing(small_mode, fleets_mode):
    fits = {"without": small_mode, "with": fleets_mode}
    (growth,), (depletion,) = figures.growth(fits).axes, figures.depletion(fits).axes
    assert legend_of(growth)["with"][0].get_color() == legend_of(depletion)["with"][0].get_color()
    assert figures.selectivity_by_year(fits).axes[0].get_title() == "with, trawl"
