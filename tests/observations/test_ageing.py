import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.inference.backends import density

AGES = np.arange(1, 9)


@pytest.mark.parametrize("count", [2, 5])
def test_each_sample_is_read_by_its_own_method(tmp_path, count):
    """With few methods, their samples are taken together."""
    sds = {f"reader {number}": 0.3 * number for number in range(1, count + 1)}
    errors = pd.concat([table({"sd": sd, "bias": 0}, ageing_method=[name], age=AGES) for name, sd in sds.items()])

    def read_by(seed):
        methods = np.random.default_rng(seed).permutation(np.resize(list(sds), len(YEARS)))
        ages = table({"count": 10}, year=YEARS, age=AGES).assign(ageing_method=np.repeat(methods, len(AGES)))
        change = "fleets.trawl.ages.ageing_error = 'errors.csv'"
        return methods, yc.load(small_stock(tmp_path / str(seed), change, ages=ages, errors=errors))._problem

    plain = yc.load(small_stock(tmp_path / "plain"))._problem
    x, gaps = plain.space.start, []
    true_shares = plain.at(x).fitted["trawl.ages"].expected
    for seed in (1, 2):
        methods, problem = read_by(seed)
        edges = [-np.inf, *AGES[1:], np.inf]
        matrices = [np.diff(stats.norm(AGES[:, None] + 0.5, sds[method]).cdf(edges)) for method in methods]
        expected = np.einsum("sa,sab->sb", true_shares, matrices)
        np.testing.assert_allclose(problem.at(x).fitted["trawl.ages"].expected, expected, atol=1e-6)
        gaps.append(density(problem)(x)[0] - problem.log_posterior(x))
    assert np.ptp(gaps) < 1e-8  # one compilation must not serve two groupings
