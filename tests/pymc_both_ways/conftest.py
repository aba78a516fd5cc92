import pymc as pm
import pytest


def _acoustic_survey(model):
    bias = pm.LogNormal("bias", 0, 0.1)
    pm.Normal("acoustic", bias * model["ssb_last"], 150, observed=2400.0)


@pytest.fixture(scope="session")
def acoustic_survey():
    return _acoustic_survey


@pytest.fixture(scope="session")
def extended(small):
    return small.extend(_acoustic_survey)


@pytest.fixture(scope="session")
def extended_posterior(extended):
    return extended.sample(starts=3, progress=False)
