"""A fit from before a correction keeps its numbers, and says if they would change."""

import gzip
import json
from pathlib import Path

import h5py
import pytest
from by_hand import known_stock
from stocks import table

import yearclass as yc
from yearclass.report.summary import readable


def as_revision_0(fit, path, **stored):
    """Saved, then stripped of what that release did not write. `stored` takes the place of values at the mode."""
    fit.save(path)
    with h5py.File(path, "r+") as file:
        record = json.loads(file.attrs["record"])
        del record["revision"], record["mode"]["capped"], file["mode/depletion_first"]
        file.attrs["record"] = json.dumps(record)
        for name, value in stored.items():
            file["mode"][name][0] = value
    return yc.open_fit(path)


def refit_warnings(fit):
    return [warning for warning in fit.warnings if "Refit" in warning]


def test_one_that_nothing_changes_says_nothing(small_mode, tmp_path):
    old = as_revision_0(small_mode, tmp_path / "fit.nc")
    assert old.to_dict() == small_mode.to_dict()


def test_one_whose_numbers_would_change_keeps_them_and_names_them(small_mode, tmp_path):
    old = as_revision_0(small_mode, tmp_path / "fit.nc", msy=190.0, f_over_f_msy=0.997)
    [warning] = refit_warnings(old)
    assert old.to_dict()["quantities"]["msy"]["value"] == 190 and "its msy and f_over_f_msy would change" in warning
    assert warning in yc.project(old, catch=[0], years=1).warnings
    assert refit_warnings(yc.open_fit(old.save(tmp_path / "again.nc"))) == [warning]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("M.deviations.sd = 0.2", "deviations in M"),
        ("M.deviations = { form = 'random_walk', sd = 0.2 }", "deviations in M"),
        ("recruitment.deviations = { form = 'random_walk', sd = 0.2 }", "deviations in recruitment"),
        ("fleets.trawl.weight = { form = 'table', values = { value = 1, deviations.sd = 0.1 } }", "in trawl.weight"),
        ("fleets.trawl.ages = 'ages.csv'", "some samples of ages.csv"),
    ],
)
def test_what_the_stored_numbers_cannot_show_is_told_from_the_model(tmp_path, changes, words):
    ages = table({"count": 10}, year=[2005, 2010], age=range(1, 9))[:-2]
    fit = known_stock(tmp_path, changes, ages=ages).fit(starts=1)
    assert not refit_warnings(fit) and words in refit_warnings(as_revision_0(fit, tmp_path / "fit.nc"))[0]


def test_a_capped_f_is_known_from_its_warning(tmp_path):
    fit = known_stock(tmp_path, "recruitment.h = 1\nM = 0.6\nfleets.trawl.selectivity.midpoint = 8").fit()
    assert readable(as_revision_0(fit, tmp_path / "fit.nc")).loc[["f_msy", "f_spr40"], "se"].tolist() == ["capped"] * 2


def test_the_released_posterior_says_that_its_concentrated_sigma_is_too_sure(tmp_path):
    released = Path(__file__).parents[1] / "formats" / "1" / "posterior.nc.gz"
    (tmp_path / "fit.nc").write_bytes(gzip.decompress(released.read_bytes()))
    [warning] = refit_warnings(yc.open_fit(tmp_path / "fit.nc"))
    assert "intervals for survey.index.sigma are too narrow" in warning
    assert "its M would change" in warning  # which left out its walk
