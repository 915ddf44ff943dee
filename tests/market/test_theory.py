from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lilienrao import InputError, market

WEIGHTS = st.lists(st.floats(1e-4, 1), min_size=2, max_size=6).map(lambda w: np.array(w) / sum(w))


def test_hartung_fisher_reaches_1_and_then_says_that_it_breaks_down():
    assert market.hartung_fisher([0, 0.1, 1 / 4.44]) == pytest.approx([0, 0.064 / 0.62, 1])
    with pytest.raises(InputError, match="no share"):
        market.hartung_fisher(0.3)


def test_two_brands_follow_equation_5():
    assert market.two_brand_share([0.25, 0.5, 0.75]).tolist() == [0.125, 0.5, 0.875]


def test_any_valid_f_may_be_used_and_an_invalid_one_is_refused():
    assert market.two_brand_share(0.25, lambda s: np.minimum(2 * s, 1) ** 2) == 0.25 * 0.25
    with pytest.raises(InputError, match="reach 1"):
        market.two_brand_share(0.25, lambda s: s)


@given(WEIGHTS)
def test_the_integral_equals_the_sum_over_subsets(shares):
    f, expected = np.minimum(len(shares) * shares, 1), np.zeros(len(shares))
    for near in map(np.array, product([False, True], repeat=len(shares))):
        if near.any():
            expected += np.where(near, f, 1 - f).prod() * shares * near / shares[near].sum()
    assert market.brand_shares(shares) == pytest.approx(expected, abs=1e-12)


def test_equation_6_matches_customers_simulated_by_h1_to_h5():
    random, shares = np.random.default_rng(1), np.array([0.45, 0.3, 0.15, 0.07, 0.03])
    odds = shares * (random.random((400_000, 5)) < np.minimum(5 * shares, 1))
    chosen = (odds.cumsum(axis=1) < random.random((400_000, 1)) * odds.sum(axis=1)[:, None]).sum(
        axis=1
    )
    assert market.brand_shares(shares) == pytest.approx(np.bincount(chosen) / 400_000, abs=0.003)


def test_a_hundred_unequal_brands_share_the_whole_market():
    shares = np.random.default_rng(2).dirichlet(np.full(100, 0.5))
    assert market.brand_shares(shares).sum() == pytest.approx(1, abs=1e-12)


@given(st.floats(0.001, 0.999), st.integers(2, 40))
def test_equal_rivals_are_a_case_of_equation_6(share, brands):
    found = market.equal_rivals_share(share, brands)
    everyone = [share, *[(1 - share) / (brands - 1)] * (brands - 1)]
    assert found == pytest.approx(market.brand_shares(everyone)[0], abs=1e-10)
    if share <= 1 / brands:
        assert found == pytest.approx(brands * share**2)


def test_effective_share_and_aggressiveness():
    assert market.effective_share(2, 8, 10, 80, k=1) == 0.1
    assert market.effective_share(10, 0, 0, 90, k=2) == 20 / 110
    assert market.aggressiveness([3, 0], [10, 10], [15, 0], [100, 100]).tolist() == [2, 1]


@given(st.floats(0, 20), st.floats(0.001, 0.99))
def test_the_curve_rises_from_0_to_1_and_can_be_inverted(aggressiveness, share):
    curve = market.ShareCurve()
    ends = curve.market_share(aggressiveness, [0, share, share + 0.001, 1])
    assert 0 == ends[0] < ends[1] < ends[2] < ends[3] == 1
    assert curve.outlet_share(aggressiveness, ends[1]) == pytest.approx(share)
