import numpy as np
import pytest
from scipy.stats import binom, poisson

from gcgpu import Stats

FAILURES = [1, 2, 10, 99, 100, 200, 999, 1000, 1001, 1024, 10**4, 10**6]


@pytest.mark.parametrize("failures", FAILURES)
def test_each_end_leaves_its_tail_probability(failures):
    for words in {max(int(n), failures + 1) for n in np.geomspace(1, 4e18, 40)}:
        stats = Stats(words, failures)
        low, high = stats.interval
        assert low < stats.failure_rate < high
        # Poisson's tails share no code with the beta function.
        is_rare = failures**1.5 < 1e-5 * words
        at_low, at_high = (poisson(words * p) if is_rare else binom(words, p) for p in (low, high))
        assert (at_low.sf(failures - 1), at_high.cdf(failures)) == pytest.approx((0.025,) * 2, 1e-3)


def test_a_thousand_failures():
    assert Stats(345_000_000, 1000).interval == pytest.approx((2.722e-6, 3.084e-6), 1e-3)
