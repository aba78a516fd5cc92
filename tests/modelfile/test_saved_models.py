"""One assessment, saved in different ways, and what `check` and `simulate` make of it."""

import re
import subprocess
import sys

import pandas as pd
import pytest
from stocks import SMALL, YEARS, table

import yearclass as yc
from yearclass.modelfile.folder import copy_bundled
from yearclass.modelfile.toml_text import readable

NAMES = ("catch", "index", "lengths")


@pytest.fixture
def carpenter(tmp_path):
    """An editable copy without its data files, and those as DataFrames."""
    copy_bundled("carpenter", made := tmp_path / "carpenter")
    frames = {name: pd.read_csv(made / f"{name}.csv") for name in NAMES}
    for name in NAMES:
        (made / f"{name}.csv").unlink()
    return made, frames


@pytest.fixture(scope="module")
def clean(objective):
    return pytest.approx(objective(yc.load("carpenter")), rel=1e-12)


def test_one_workbook_with_title_rows(carpenter, objective, clean):
    made, frames = carpenter
    with pd.ExcelWriter(made / "data.xlsx") as book:
        for name, frame in frames.items():
            frame.rename(columns=str.title).to_excel(book, sheet_name=name.title(), index=False, startrow=3)
            book.sheets[name.title()]["A1"] = "Carpenter, south coast, 1985-2010"
            book.sheets[name.title()]["A2"] = "Checked in 2011"
    model = made / "model.toml"
    model.write_text(re.sub(r"\w+\.csv", "data.xlsx", model.read_text()))
    assert objective(yc.load(made)) == clean


def test_semicolons_and_decimal_commas_in_windows_1252(carpenter, objective, clean):
    made, frames = carpenter
    for name, frame in frames.items():
        text = frame.rename(columns={"year": "Année"}).to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
        (made / f"{name}.csv").write_bytes(f"Pêche à la ligne\r\n{text}".encode("cp1252"))
    assert objective(yc.load(made)) == clean


def test_dataframes(carpenter, objective, clean):
    made, frames = carpenter
    shuffled = {f"{name}.csv": frame.sample(frac=1, random_state=1) for name, frame in frames.items()}
    assert objective(yc.load(made, data=shuffled)) == clean


def test_check_says_what_it_read_and_loads_nothing_heavy():
    code = "import sys; from yearclass.cli import main; main(['check', 'carpenter']); print(*sys.modules)"
    *lines, modules = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").splitlines()
    assert not {"pymc", "pytensor", "jax", "numba", "matplotlib", "arviz"} & set(modules.split())
    printed = " ".join(" ".join(lines).split())
    assert "catch.csv 1985 to 2010 26 8,405.461 t" in printed
    assert "K 1 uniform from 1000 to 60000" in printed
    assert "2 blank cells read as zero" in printed


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-north", '<b>"x",y</b>'])
def test_names_are_inert_in_simulated_files_and_come_back(folder, cli, tmp_path, name):
    made = folder(index=table({"value": 1000}, year=YEARS, fleet=[name], area=[name]))
    fleets = {"trawl": SMALL["fleets"]["trawl"], name: SMALL["fleets"]["survey"]}
    (made / "model.toml").write_text(readable(SMALL | {"fleets": fleets, "areas": [name]}))
    assert cli("simulate", made, "--out", tmp_path / "new").status == 0
    for path in (tmp_path / "new").glob("*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str).fillna("").to_numpy().ravel()
        assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]
    found = yc.load(tmp_path / "new").check()
    assert (found["sources"][-1]["fleet"], found["areas"], found["warnings"]) == (name, [name], [])
