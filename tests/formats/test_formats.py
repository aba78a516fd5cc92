"""What users stored with each released format still opens whole. The files beside this one are never edited."""

import gzip
import json
from pathlib import Path

import pytest

import yearclass as yc
from yearclass.inference import storage
from yearclass.spec import schema

FORMATS = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))


def test_the_current_formats_have_files_here():
    assert {str(storage.FORMAT), str(schema.FORMAT)} <= {folder.name for folder in FORMATS}


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_model_files_keep_their_meaning(folder):
    for name, objective in json.loads((folder / "expected.json").read_text())["objective_at_start"].items():
        problem = yc.load(folder / name)._problem
        assert problem.objective(problem.space.start)["total"] == pytest.approx(objective, rel=1e-9)


@pytest.mark.smoke
@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_saved_posterior_opens_whole(folder, tmp_path):
    (tmp_path / "fit.nc").write_bytes(gzip.decompress((folder / "posterior.nc.gz").read_bytes()))
    fit, expected = yc.open_fit(tmp_path / "fit.nc"), json.loads((folder / "expected.json").read_text())["posterior"]
    document = fit.to_dict()
    for name, row in expected.pop("quantities").items():
        assert {key: document["quantities"][name][key] for key in row} == pytest.approx(row)
    assert {key: document[key] for key in expected} == expected
    # The stored draws and data still give the stored stock.
    ssb = fit.problem.at(fit.points()).history.stock.outcome.ssb
    assert ssb.ravel() == pytest.approx(fit.idata.posterior["ssb"].to_numpy().ravel(), rel=1e-8)
