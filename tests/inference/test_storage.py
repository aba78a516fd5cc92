import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from variety import VARIANTS, variant

import yearclass as yc
from yearclass.inference.compat import arviz


@pytest.fixture
def saved(small_mode, tmp_path):
    small_mode.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.smoke
def test_a_real_run_reopens_without_its_folder_and_arviz_reads_it(cli, tmp_path):
    cli("new", tmp_path / "mine", "--from", "carpenter")
    ran = cli("run", tmp_path / "mine", "--out", tmp_path / "out", "--json")
    shutil.rmtree(tmp_path / "mine")
    assert ran.status == 0 and ran.json["objective"]["total"] == pytest.approx(-42.857, abs=1e-3)
    assert (tmp_path / "out" / "report.html").stat().st_size > 100_000
    again = cli("summary", tmp_path / "out" / "fit.nc", "--json").json
    assert again == {key: ran.json[key] for key in again}
    assert arviz().from_netcdf(str(tmp_path / "out" / "fit.nc")).posterior["ssb"].shape[::2] == (4, 26)
    fit = yc.open_fit(tmp_path / "out" / "fit.nc")
    assert float(fit.idata.posterior["msy"].median()) == pytest.approx(again["quantities"]["msy"]["median"])
    assert yc.project(fit, years=2, catch=[100]).to_dict()["policies"][0]["catch"]["2011"]["median"] == pytest.approx(
        100
    )


@pytest.mark.parametrize("name", list(VARIANTS)[1:5])
def test_every_kind_of_model_reopens_whole(tmp_path, name):
    model = variant(tmp_path, name)
    if "survey.index.sigma" in model._problem.concentrated:  # deviations can follow the smooth placeholder exactly
        model = model.with_values({"survey.index.sigma": 0.2})
    fit = model.fit(starts=1, seed=7)
    assert not any("collapsed" in warning for warning in fit.warnings)
    fit.save(tmp_path / "fit.nc")
    again = yc.open_fit(tmp_path / "fit.nc")
    assert again.to_dict() == fit.to_dict() and again.problem.structure == fit.problem.structure
    pd.testing.assert_frame_equal(again.summary(yearly=True), fit.summary(yearly=True))
    assert again.problem.objective(again.points()[0])["total"] == pytest.approx(fit.to_dict()["objective"]["total"])


def test_the_file_holds_only_numbers_and_text(saved):
    def check(name, item):
        assert not isinstance(item, h5py.Dataset) or item.dtype.kind in "biuf" or h5py.check_string_dtype(item.dtype), (
            name
        )

    with h5py.File(saved) as file:
        file.visititems(check)
        assert file.attrs["yearclass_format"] == 1


def test_a_cut_short_foreign_or_newer_file_gives_a_clear_message(cli, saved, tmp_path):
    whole = saved.read_bytes()
    xr.Dataset({"x": ("y", [1.0])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    cases = {
        tmp_path / "foreign.nc": "not saved by yearclass",
        tmp_path / "none.nc": "not there",
        tmp_path: "a folder",
        saved: "format 2",
    }
    for number, content in enumerate([b"", b"year,catch\n", whole[:2000], whole[:-500]]):
        (tmp_path / f"{number}.nc").write_bytes(content)
        cases[tmp_path / f"{number}.nc"] = "cut short or damaged"
    with h5py.File(saved, "r+") as file:
        file.attrs["yearclass_format"] = 2
    for path, reason in cases.items():
        ran = cli("summary", path)
        assert ran.status == 2 and reason in ran.err and str(path) in ran.err


def test_a_changed_byte_in_a_series_is_noticed(saved, small_mode):
    content = bytearray(saved.read_bytes())
    content[content.index(np.ascontiguousarray(small_mode.groups["mode"]["ssb"]).tobytes()) + 5] ^= 1
    saved.write_bytes(content)
    with pytest.raises(yc.InputError, match="damaged"):
        yc.open_fit(saved)


def test_an_interrupted_save_leaves_the_earlier_file_whole(saved, small_mode, monkeypatch):
    def half_written(self, path, **options):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", half_written)
    with pytest.raises(KeyboardInterrupt):
        small_mode.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


@pytest.fixture
def locked(monkeypatch):
    """As on Windows, where a file that a notebook has open cannot be replaced."""
    replace = Path.replace

    def refuses_fit_nc(self, target):
        if Path(target).name == "fit.nc":
            raise PermissionError(13, "Permission denied")
        return replace(self, target)

    return lambda: monkeypatch.setattr(Path, "replace", refuses_fit_nc)


def test_a_fit_whose_file_cannot_be_replaced_gets_another_name(saved, small_mode, locked):
    before = saved.read_bytes()
    locked()
    for name in ("fit-2.nc", "fit-3.nc"):
        with pytest.warns(UserWarning, match=f"could not be replaced.*{name}"):
            assert small_mode.save(saved) == saved.with_name(name)
        assert yc.open_fit(saved.with_name(name)).to_dict() == small_mode.to_dict()
    assert saved.read_bytes() == before and len(list(saved.parent.iterdir())) == 3


def test_the_command_says_where_such_a_fit_is(cli, saved, small, tmp_path, locked):
    small.save(tmp_path / "model")
    locked()
    ran = cli("fit", tmp_path / "model", "--starts", 1, "--out", saved)
    assert ran.status == 0 and "could not be replaced" in ran.err and f"Saved {saved.with_name('fit-2.nc')}" in ran.err
