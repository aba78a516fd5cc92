"""A saved ensemble still opens whole. The files in `2_ensemble/` are never edited. Their data are simulated."""

import gzip
import json
from pathlib import Path

import pytest

import yearclass as yc

FOLDER = Path(__file__).parent / "2_ensemble"


@pytest.mark.smoke
def test_it_opens_with_its_members_and_their_weights(tmp_path):
    path = tmp_path / "ensemble.nc"
    path.write_bytes(gzip.decompress((FOLDER / "ensemble.nc.gz").read_bytes()))
    ensemble, expected = yc.open_fit(path), json.loads((FOLDER / "values.json").read_text())
    assert ensemble.weights == expected["weights"]
    assert ensemble.summary().loc[list(expected["medians"]), "median"].to_dict() == pytest.approx(expected["medians"])
    assert any("sum to 0.9" in warning for warning in ensemble.warnings)
    assert len(yc.project(ensemble, catch=100, years=2).table(by_member=True)) == 2
