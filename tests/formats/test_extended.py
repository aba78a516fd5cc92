"""A saved fit with an extension still opens whole. The files in `1_extended/` are never edited."""

import gzip
import json
from pathlib import Path

import pymc as pm
import pytest

import yearclass as yc

FOLDER = Path(__file__).parent / "1_extended"


def add(model):
    pm.Normal("acoustic", pm.LogNormal("bias", 0, 0.1) * model["ssb_last"], 150, observed=2400.0)
    pm.Multinomial("tags", 10, pm.Dirichlet("shares", [2, 2, 3]), observed=[1, 3, 6])
    pm.Potential("of_k", -((model["log_K"] - 8) ** 2))


@pytest.mark.smoke
def test_it_opens_alone_and_with_its_function(tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes(gzip.decompress((FOLDER / "mode.nc.gz").read_bytes()))
    expected = json.loads((FOLDER / "values.json").read_text())
    assert yc.open_fit(path).summary().loc[list(expected), "value"].to_dict() == pytest.approx(expected)
    fit = yc.open_fit(path, extension=add)
    assert fit.problem.objective(fit.points()[0])["total"] == pytest.approx(fit.to_dict()["objective"]["total"])
