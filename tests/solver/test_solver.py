import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import polynomial

from autosi_compile.runtime.forms.basis import basis_of, enclosure
from autosi_compile.solver.intervals import clip, complement, merge
from autosi_compile.solver.roots import real_roots, solve

seeded = settings(derandomize=True, database=None, deadline=None)


@seeded
@given(
    st.sets(st.integers(-30, 30), min_size=1, max_size=8),
    st.integers(0, 3),
    st.integers(-30, 30),
    st.integers(-40, 40),
)
def test_nearest_roots(roots, complex_pairs, point, exponent):
    roots, z = np.array(sorted(roots)) / 4, point / 4 + 0.1
    row = polynomial.polymul(
        polynomial.polyfromroots(roots), polynomial.polypow([5.0, 2.0, 1.0], complex_pairs)
    )
    low, high, *_ = solve(10.0**exponent * np.array([[*row, 0.0]]), z)
    assert (low, high) == pytest.approx(
        (roots[roots < z].max(initial=-np.inf), roots[roots > z].min(initial=np.inf)), abs=1e-6
    )


@pytest.mark.parametrize("others", [[], [5.0, -7.0, 30.0]])
@pytest.mark.parametrize("gap", [0.0, 1e-12, 1e-9, 1e-6])
def test_a_close_pair_of_roots_is_not_missed(gap, others):
    high = solve(polynomial.polyfromroots([1.3, 1.3 + gap, *others])[None], 0.0).high
    assert 1.3 - 2e-6 < high < 1.3 + 1e-7


def test_a_point_on_a_root_certifies_nothing():
    assert solve(np.array([[-1.0, 2.0]]), 0.5)[:2] == (0.5, 0.5)
    assert solve(np.array([[0.0, 2.0, 1.0, 1.0]]), 0.0)[:2] == (0.0, 0.0)
    assert solve(np.zeros((2, 5)), 0.5)[:2] == (-np.inf, np.inf)


@seeded
@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 5))))
def test_interval_sets(spans):
    def cells(intervals):
        return [cell for low, high in intervals for cell in range(low, high)]

    covered = {cell for start, length in spans for cell in range(start, start + length)}
    merged = merge((start, start + length) for start, length in spans)
    assert cells(merged) == sorted(covered)
    assert cells(clip(merged, 5, 15)) == sorted(covered & set(range(5, 15)))
    assert cells(complement(merged, 5, 15)) == sorted(set(range(5, 15)) - covered)


@seeded
@given(st.floats(-5, 5), st.floats(1e-6, 1), st.sampled_from([-4, -2, -1, 1]))
def test_enclosures_hold_each_basis_function(low, width, halves):
    basis = basis_of((((), 3), ((((1.0, 0.3, 0.05), halves),), 4)))
    centres, radii = enclosure(basis, low, low + width)
    for z in np.linspace(low, low + width, 9):
        assert (np.abs(basis.at(z) - centres) <= radii + 1e-300).all()


@pytest.mark.parametrize("seed", range(40))
def test_no_sign_change_is_missed_at_high_degree(seed):
    rng = np.random.default_rng(seed)
    first, second = (polynomial.polyfromroots(rng.standard_cauchy(15) * 4) for _ in range(2))
    row = polynomial.polysub(*(polynomial.polypow(part / np.abs(part).max(), 2) for part in (first, second)))
    for z in np.linspace(-9, 9, 19):
        value, (low, high, *_) = polynomial.polyval(z, row), solve(row[None], z)
        inside = np.linspace(max(low, -12), min(high, 12), 2000)[1:-1]
        values, sizes = polynomial.polyval(inside, row), polynomial.polyval(np.abs(inside), np.abs(row))
        assert low == high or (values * np.sign(value) > -1e-13 * sizes).all()


@seeded
@given(st.integers(0, 10**6), st.sampled_from([5, 2000]), st.integers(2, 4), st.floats(-6, 1))
def test_screening_passes_over_no_root_within_reach(seed, count, width, log_reach):
    rng = np.random.default_rng(seed)
    rows, z, reach = rng.normal(size=(count, width)), rng.normal(), 10.0**log_reach
    with np.errstate(all="ignore"):
        roots = real_roots(rows)
    found = solve(rows, z, reach)
    for edge, row, side in ((found.low, found.low_row, -1), (found.high, found.high_row, 1)):
        nearest = (side * (roots[side * roots > side * z] - z)).min(initial=np.inf)
        assert min(side * (edge - z), reach) == pytest.approx(min(nearest, reach), rel=1e-6)
        assert nearest > reach or edge in roots[row]


@pytest.mark.parametrize("z", [0.0, 0.5])
@pytest.mark.parametrize("row", [0, 1])
def test_one_tie_among_many_rows_pinches_the_interval(z, row):
    rows = np.random.default_rng(0).normal(size=(2000, 2))
    rows[row] = -z, 1.0
    assert solve(rows, z) == (z, z, row, row)


def test_many_rows_stop_short_of_a_smeared_root_as_few_do():
    rows = np.tile([1.0, 0, 0, 0, 0, 0, 0], (2000, 1))
    rows[0] = polynomial.polyfromroots([1.0] * 3 + [-1.0] * 3)
    assert solve(rows, 0.0)[:2] == solve(rows[:1], 0.0)[:2]
