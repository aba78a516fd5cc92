import json
import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
import state_space
from stocks import small_stock

import yearclass as yc
from yearclass import modelfile
from yearclass.cli import main
from yearclass.compiler.first_imports import prepare_for_pymc

# Test processes import PyMC at the same moment, and before yearclass would.
prepare_for_pymc()

# Nothing in tests/formats/ is ever edited, and its test imports the model file's package under this name.
sys.modules["yearclass.spec"] = modelfile

# Compiled code is shared between test processes, and kept out of the user's own cache.
os.environ.setdefault("YEARCLASS_CACHE", str(Path(tempfile.gettempdir()) / "yearclass-test-cache"))

# Each test process has one core, and a second thread for linear algebra would spin on the other's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Readline hands a width down to the test processes, and tables would then wrap.
os.environ.pop("COLUMNS", None)


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def peers():
    folder = os.environ.get("YEARCLASS_PEER_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("YEARCLASS_PEER_DATA does not name the folder of other people's data")
    return Path(folder)


@pytest.fixture(scope="session")
def carpenter_mode():
    return yc.load("carpenter").fit()


@pytest.fixture(scope="session")
def carpenter_posterior():
    return yc.load("carpenter").sample(progress=False)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A small simulated stock with proper likelihoods. `small.truth` holds its true values."""
    return yc.load(small_stock(tmp_path_factory.mktemp("small"))).simulate(seed=1)


@pytest.fixture(scope="session")
def small_mode(small):
    return small.fit(starts=3)


@pytest.fixture(scope="session")
def small_posterior(small):
    return small.sample(starts=3, progress=False)


@pytest.fixture(scope="session")
def state_space_folder(tmp_path_factory):
    """The model folder of `state_space.Stock()`."""
    folder = tmp_path_factory.mktemp("state_space")
    assert main(["import", str(state_space.Stock().write(folder / "files")), "--out", str(folder / "model")]) == 0
    return folder / "model"


@pytest.fixture(scope="session")
def state_space_mode(state_space_folder):
    """With the true SDs."""
    return yc.load(state_space_folder, set=state_space.TRUE_SDS).fit(starts=1)


@pytest.fixture(scope="session")
def asap_text():
    """An ASAP3 file of 3 years, 2 ages, 2 fleets and 2 indices, whose fields can be told apart by their values."""

    def curve(start):
        return "\n".join(f"{start + row} 1 0 0.5" for row in range(8))

    return f"""# A made-up stock
3 2001 2 2 2 2
0.2 0.21  0.22 0.23  0.24 0.25   # M
0 0.25
0.1 0.9  0.2 0.8  0.3 0.7        # maturity
2  1 2 1 2 1 2  3 4 3 4 3 4      # weights
1 2 2 1  1 1 2 1                 # pointers
1 1 1  1 2 2                     # blocks
1 2
{curve(100)}
{curve(200)}
1 2  2 2   1 2 3   0   0.4 0.6
1 2 10  3 4 20  5 6 30     7 8 40  9 10 50  11 12 60   # catch
0 0 0  0 0 0  0 0 0        1 0 4  2 0 5  3 0 6         # discards
0 0  0 0  0 0              0.5 0  0.6 0  0.7 0         # released
1 2  2 1  2 1  4 -1  -1 2  3 1  1 2  2 2  1 0  1 0     # index settings
{curve(300)}
{curve(400)}
2001 5 0.2 1 2 30   2002 -999 0.3 3 4 31   2003 7 0.4 5 6 32
2001 8 0.5 0 0 0    2002 9 0.6 0 0 0       2003 10 0.7 0 0 0
1 2 3 4 5 -6 7 -8                # phases
0.51 0.52 0.53   11 12   13 14   15 16
0.01 0.02  0.03 0.04  0.05 0.06  # catch CV
0.11 0.12  0.13 0.14  0.15 0.16
21 22  23 24  25 26
31 32  33 34  35 36
41 42 43 44  45 46 47 48  49 50  51  52 53 54 55  56 57 58 59  60 61  62 63
2  1000 500  0.3 0.4  0.001 0.002  1 1e+07 0.8 5 0
0  1 0  2004  2004 -1 3 -99 1
0 1 1000 200 12345  2 2001 2003  1
-23456
###### FINIS ######
# Fleet Names
#$Trawl
#$Long line
# Survey Names
#$Spring
#$Trawl
#
"""


@pytest.fixture(scope="session")
def objective():
    """At the starting values."""

    def run(assessment):
        problem = assessment._problem
        return float(problem.objective(problem.space.start)["total"])

    return run
