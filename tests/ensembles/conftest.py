import pytest

import yearclass as yc

SHORT = {"starts": 1, "chains": 2, "tune": 200, "progress": False}


@pytest.fixture(scope="session")
def members(small, small_posterior):
    """Of unequal lengths. The last is too short to have converged."""
    return {
        "usual": small_posterior,
        "high M": small.with_values({"M": 0.3}).sample(**SHORT, draws=1500),
        "low h": small.with_values({"h": 0.4}).sample(**SHORT, draws=100),
    }


@pytest.fixture(scope="session")
def ensemble(members):
    return yc.combine(members, [0.5, 0.3, 0.2])


@pytest.fixture(scope="session")
def saved(ensemble, tmp_path_factory):
    return ensemble.save(tmp_path_factory.mktemp("ensemble") / "ensemble.nc")
