"""Masses under each null law, against mpmath. Nine digits of a mass are 1e-9 in its logarithm."""

from math import hypot, inf

import mpmath as mp
import pytest

from autosi_compile.inference.laws import Angle, Chi, Normal
from autosi_compile.inference.pvalues import PValue

WIDTHS = (1e-10, 1e-6, 1e-3, 0.03, 0.7)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60):
        yield


def assert_masses(law, lower, upper, starts):
    """`lower` and `upper` give the exact tails at a point of the sweep."""
    total = law.log_mass(*law.support)
    for start in starts:
        spans = [(start, start + width) for width in WIDTHS if start + width < law.support[1]]
        for low, high in [*spans, (start, law.support[1]), (law.support[0], start)]:
            if low > law.mode:
                exact = upper(mp.mpf(low)) - (upper(mp.mpf(high)) if high < law.support[1] else 0)
            else:
                below = lower(mp.mpf(low)) if low > law.support[0] else 0
                exact = (lower(mp.mpf(high)) if high < law.support[1] else 1) - below
            assert law.log_mass(low, high) - total == pytest.approx(float(mp.log(exact)), abs=1e-9, rel=0)


@pytest.mark.parametrize("observed", [0.0, 0.3, -2.0, 8.0, 19.99, -25.0, 40.0, -40.0])
def test_normal_masses(observed):
    starts = [0.0, -0.4, 1.5, -observed, -2 * observed, 40 - observed, -40 - observed]
    assert_masses(Normal(observed), lambda z: mp.ncdf(z + observed), lambda z: mp.ncdf(-z - observed), starts)


@pytest.mark.parametrize("df", [1, 2, 5, 60, 1000])
@pytest.mark.parametrize("observed", [0.01, 1.0, 7.0, 40.0, 75.0])
def test_chi_masses(df, observed):
    assert_masses(
        Chi(observed, df),
        lambda z: mp.gammainc(df / 2, 0, (z + observed) ** 2 / 2, regularized=True),
        lambda z: mp.gammainc(df / 2, (z + observed) ** 2 / 2, mp.inf, regularized=True),
        [0.0, -observed / 2, 2.0],
    )


def angle_law(tangent, df, rank):
    law = Angle(tangent / hypot(1, tangent), 1 / hypot(1, tangent), df, rank)
    return law, lambda z: mp.atan2(law.sine, law.cosine) + 2 * mp.atan(z / law.scale)


def beta(a, b, x):
    return mp.betainc(a / 2, b / 2, 0, x, regularized=True)


@pytest.mark.parametrize("df", [1, 2, 4, 90, 5000])
@pytest.mark.parametrize("t", [0.0, 0.5, -3.0, 40.0, -40.0])
def test_t_masses(df, t):
    law, angle = angle_law(t / df**0.5, df, None)

    def tail(theta):
        beyond = beta(df, 1, mp.cos(theta) ** 2) / 2
        return beyond if theta > 0 else 1 - beyond

    assert law.standardised(0.0) == pytest.approx(t)
    assert law.standardised(law.mirror()) == pytest.approx(-t)
    starts = [0.0, law.mode, law.support[0] / 3, law.support[1] / 3]
    assert_masses(law, lambda z: tail(-angle(z)), lambda z: tail(angle(z)), starts)


@pytest.mark.parametrize(("rank", "df"), [(1, 1), (1, 30), (2, 1), (3, 4), (12, 2000), (200, 10)])
@pytest.mark.parametrize("f", [0.01, 1.0, 9.0, 1600.0])
def test_f_masses(rank, df, f):
    law, angle = angle_law((f * rank / df) ** 0.5, df, rank)
    assert law.standardised(0.0) == pytest.approx(f)
    assert_masses(
        law,
        lambda z: beta(rank, df, mp.sin(angle(z)) ** 2),
        lambda z: beta(df, rank, mp.cos(angle(z)) ** 2),
        [0.0, law.support[0] / 2, law.support[1] / 3],
    )


def test_a_p_value_on_a_sliver_forty_deviations_out():
    low, high = -3e-11, 7e-11
    tails = [mp.ncdf(-40 - mp.mpf(z)) for z in (low, 0, high)]
    exact = (tails[1] - tails[2]) / (tails[0] - tails[2])
    bounds = PValue(Normal(40.0), "greater").bounds([(low, high)], [])
    assert bounds.estimate == pytest.approx(float(mp.log(exact)), abs=1e-9)


def test_the_equal_tailed_bound_is_one_where_the_gaps_could_put_the_median_at_the_data():
    bounds = PValue(Normal(0.0), "equal-tailed").bounds([(-0.1, 0.5)], [(-inf, -0.1)])
    assert bounds.high == 0.0 and bounds.low <= bounds.estimate < 0.0
