import pytest
from stocks import small_stock

import yearclass as yc
from yearclass import diagnose


@pytest.fixture(scope="session")
def mode_checks(small_mode):
    return diagnose(small_mode)


@pytest.fixture(scope="session")
def posterior_checks(small_posterior):
    return diagnose(small_posterior, refit=False)


@pytest.fixture(scope="session")
def small_tables(small, tmp_path_factory):
    """The small stock's simulated data, by the names that `small_stock` takes."""
    import pandas as pd

    folder = tmp_path_factory.mktemp("tables")
    small.save(folder)
    return {name: pd.read_csv(folder / f"{name}.csv") for name in ("catch", "index", "ages")}


@pytest.fixture
def variant(small_tables, tmp_path_factory):
    """The small stock with its model changed, or some of its simulated tables replaced."""

    def load(changes="", **tables):
        return yc.load(small_stock(tmp_path_factory.mktemp("variant"), changes, **(small_tables | tables)))

    return load
