import json
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from stocks import small_stock

import yearclass as yc
from yearclass.cli import main

# Compiled code is shared between test processes, and kept out of the user's own cache.
os.environ.setdefault("YEARCLASS_CACHE", str(Path(tempfile.gettempdir()) / "yearclass-test-cache"))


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
