import pickle
import re
import warnings

import mpmath
import numpy as np
import pandas as pd
import pytest
from brute_force import assert_binomial
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from autosi_compile import InputError, NotExpressibleError, calibrate, selective
from autosi_compile.inference import confidence
from autosi_compile.inference.carved import Carved
from autosi_compile.inference.pvalues import PValue
from examples.screening import screen

rng = np.random.default_rng(0)
X, Y = rng.normal(size=(30, 8)), rng.normal(size=30)
CORRELATED = 0.5 ** np.abs(np.subtract.outer(range(30), range(30)))
inf = np.inf


@selective
def largest(y):
    return int(np.argmax(np.asarray(y)))


@pytest.mark.parametrize(
    ("observed", "strength", "band", "low", "high"),
    [
        (1.2, 0.5, (0, inf), -0.3, 2.0),
        (35.0, 0.5, (-70, 0), -1.0, inf),
        (-20.0, 0.01, (-inf, 0), 0.05, 0.0500001),
        (0.3, 0.002, (0, inf), -inf, 0.001),
        (2.0, 200.0, (-4, 0), 150.0, inf),
    ],
)
def test_masses_against_an_integral_over_the_other_variable(observed, strength, band, low, high):
    law, deviation = Carved(observed, 0.0, strength, band), np.hypot(1, strength)

    def density(x):
        start, end = (low - x) / strength, (high - x) / strength
        start, end = (-end, -start) if start > 0 else (start, end)
        return mpmath.exp(-((x + observed) ** 2) / 2) * (mpmath.ncdf(end) - mpmath.ncdf(start))

    near = [centre + side * 3.0**power for centre in (0, low) for side in (-1, 1) for power in range(-12, 5)]
    edges = sorted(
        {0, *(edge for edge in near if band[0] < edge < band[1]), *np.clip(band, -90, 90).tolist()}
    )
    with mpmath.workdps(30):
        scale = max(map(density, map(mpmath.mpf, edges)))
        mass = scale * mpmath.quad(lambda x: density(x) / scale, edges, method="gauss-legendre", maxdegree=4)
    expected = float(mpmath.log(mass)) + np.log(deviation) + observed**2 / 2 / deviation**2
    assert law.log_mass(low, high) == pytest.approx(expected, abs=1e-7)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["two-sided", "equal-tailed", "less", "greater"]))
def test_bounds_and_intervals_hold_whatever_the_gaps_hide(seed, alternative):
    rng = np.random.default_rng(seed)
    strength = 10 ** rng.uniform(-1, 0.5)
    law = Carved(3 * rng.normal(), strength * rng.normal(), strength)
    edges = [-inf, *np.sort([*rng.normal(scale=3, size=6), -0.01, 0.01]), inf]
    spans = list(zip(edges, edges[1:]))
    kinds = [0 if low < 0 < high else rng.integers(4) for low, high in spans]
    found, gaps, whole = ([s for s, k in zip(spans, kinds) if k in some] for some in ({0}, {1, 2}, {0, 1}))
    bounds, truth = PValue(law, alternative).bounds(found, gaps), PValue(law, alternative).bounds(whole, [])
    assert bounds.low - 1e-9 <= truth.estimate <= bounds.high + 1e-9
    wide, (low, high) = confidence.interval(law, found, gaps, 0.95), confidence.interval(law, whole, [], 0.95)
    assert wide[0] - 1e-6 <= low < high <= wide[1] + 1e-6
    assert high - low <= 2 * stats.norm.ppf(0.975) * np.hypot(1, 1 / strength) + 1e-6


@pytest.mark.parametrize("spacing", [None, 1.0])
def test_p_values_are_uniform_even_on_a_coarse_grid_and_with_the_datas_own_seed(spacing):
    p_values = []
    for seed in range(200):
        y = np.random.default_rng(seed).normal(size=8)
        selection = largest.randomize(1.0, seed=seed).select(y)
        result = selection.test(np.eye(8)[selection.output], cov=1.0, alternative="greater", spacing=spacing)
        p_values.append(result.p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert_binomial(np.array(p_values) <= 0.1, 0.1)


SINGULAR = np.eye(3) - 1 / 3
ROW = np.array([[1.0, 0.6], [0.6, 4.0]])


@pytest.mark.parametrize(
    ("cov", "shape", "expected"),
    [
        (4.0, (2,), 4 * np.eye(2)),
        ([1.0, 9.0], (2,), np.diag([1, 9])),
        (sparse.diags([1.0, 9.0]), (2,), np.diag([1, 9])),
        (sparse.csr_array(ROW), (2,), ROW),
        (SINGULAR, (3,), SINGULAR),
        (ROW, (3, 2), np.kron(np.eye(3), ROW)),
    ],
)
def test_the_added_noise_has_its_covariance(cov, shape, expected):
    y, source = np.arange(np.prod(shape), dtype=float).reshape(shape), np.random.default_rng(0)
    draws = [largest.randomize(cov, strength=2, seed=source).select(y).noisy_data - y for _ in range(400)]
    deviations = np.sqrt(np.diag(expected))
    gaps = np.cov(np.reshape(draws, (400, -1)).T) / 4 - expected
    assert np.abs(gaps / np.outer(deviations, deviations)).max() < 0.25


@pytest.mark.parametrize("wrap", [np.array, list, pd.Series, np.float32, lambda y: (9 * y).astype(int)])
def test_the_function_gets_the_noisy_data_in_their_container(wrap):
    given = wrap(Y)
    before, variance = np.array(given), float(np.var(given))
    selection = largest.randomize(variance, seed=2).select(given)
    assert type(selection.noisy_data) is type(given) and np.array_equal(given, before)
    assert selection.output == largest(selection.noisy_data)
    result = selection.test(np.eye(30)[selection.output], cov=variance)
    assert result.estimate == before[selection.output]
    assert result.region[0][0] == pytest.approx(np.sort(selection.noisy_data)[-2], rel=1e-5)
    assert largest.select(given).noisy_data is None


def test_methods_and_columns():
    class Picker:
        @selective(method="grid", columns="y")
        def pick(self, frame):
            return frame["name"][frame["y"].idxmax()]

    frame = pd.DataFrame({"name": [f"n{i}" for i in range(30)], "y": Y})
    selection = Picker().pick.randomize(1.0, seed=2).select(frame)
    twin = largest.randomize(1.0, seed=2).select(Y)
    assert selection.output == f"n{twin.output}" and np.array_equal(selection.noisy_data, twin.noisy_data)
    weights = np.eye(30)[twin.output]
    assert selection.test(weights, cov=1.0).p_value == twin.test(weights, cov=1.0, spacing=0.02).p_value


@pytest.mark.parametrize("method", ["exact", "grid"])
def test_the_data_without_noise_may_not_come_in_another_way(method):
    function = selective(lambda y, other: int(np.argmax(y + other)), method=method)
    with pytest.raises(InputError, match="also reaches the observed data"):
        function.randomize(1.0, seed=0).select(Y, Y.copy())


def test_only_the_added_covariance_matters_and_not_its_units():
    def p_values(scale, cov, strength):
        selection = screen.randomize(cov * scale**2, strength=strength, seed=1).select(scale * Y, X)
        return [row.p_value for row in selection.test_features(X, cov=scale**2 * CORRELATED)]

    expected = p_values(1.0, CORRELATED, 0.5)
    for arguments in ((1.0, 4 * CORRELATED, 0.25), (1e9, CORRELATED, 0.5), (1e-9, CORRELATED, 0.5)):
        assert p_values(*arguments) == pytest.approx(expected, rel=1e-6)


def test_carving_breaks_ties_and_is_named_where_it_helps():
    tied = np.array([3.0, 3, 1, 0, 2, 1, 1, 0, 2, 2])
    with pytest.raises(NotExpressibleError, match="carving"):
        largest.select(tied).test(np.eye(10)[0], cov=1.0)
    assert largest.randomize(1.0, seed=0).select(tied).test(np.eye(10)[0], cov=1.0).converged
    with pytest.warns(UserWarning, match="only hides their ties"):
        largest.randomize(1.0, strength=0.01, seed=0).select(tied)

    close, arguments = np.array([2.0, 1.99, 0.3]), {"X": np.eye(3), "cov": 1.0, "level": 0.95}
    assert "0: the interval is over 5 times as long as the naive one. Carving" in str(
        largest.select(close).test_features(**arguments)
    )
    carved = largest.randomize(1.0, seed=0).select(close).test_features(**arguments)
    assert "over 5 times" not in str(carved) and "carving (strength 0.5, seed 0)" in str(carved)
    assert pickle.loads(pickle.dumps(carved))[0] == carved[0]


@pytest.mark.parametrize(
    ("added", "test", "message"),
    [
        (1.0, lambda s: s.test(Y, cov=CORRELATED), "no multiple"),
        (1.0, lambda s: s.test(Y, cov=np.linspace(1, 1.001, 30)), "no multiple"),
        (CORRELATED, lambda s: s.test_features(X, cov="estimate"), "as it is estimated, is no multiple"),
        (CORRELATED, lambda s: s.test(Y, cov=CORRELATED**2), "no multiple"),
        (1e-12, lambda s: s.test(Y, cov=1.0), "units of cov"),
        (1.0, lambda s: s.test(Y, cov=1.0, null=1e12), "too far for carving"),
        (1.0, lambda s: s.test_subspace(X, cov=1.0), "subspace cannot be tested after randomize"),
        (1.0, lambda s: s.test_features(X, cov=1.0, groups=[0, 1] * 4), "subspace cannot"),
        (1.0, lambda s: s.test_features(X, cov="unknown"), '"unknown" is not available after randomize'),
        (1.0, lambda s: s.test(Y, cov=1.0, condition_on="path"), '"path" is not available after randomize'),
    ],
)
def test_refused_tests(added, test, message):
    selection = screen.randomize(added, seed=0).select(Y, X)
    with pytest.raises(InputError, match=message):
        test(selection)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cov": "estimate"}, "as numbers"),
        ({"cov": -1.0}, "positive variance"),
        ({"cov": np.ones(3)}, "30 variances"),
        ({"strength": 0}, "strength must be positive"),
        ({"seed": None}, "seed must be a whole number"),
    ],
)
def test_bad_noise(arguments, message):
    with pytest.raises(InputError, match=message):
        screen.randomize(**{"cov": 1.0, "seed": 0, **arguments}).select(Y, X)


def test_a_generator_gives_each_selection_its_own_noise():
    randomized = largest.randomize(1.0, seed=np.random.default_rng(0))
    first, second = randomized.select(Y), randomized.select(Y)
    assert not np.allclose(first.noisy_data, second.noisy_data)
    seed = re.search(r"seed (\d+)", str(second.test(np.eye(30)[0], cov=1.0)))[1]
    assert np.array_equal(largest.randomize(1.0, seed=int(seed)).select(Y).noisy_data, second.noisy_data)


def test_calibrate_warns_of_one_noise_for_all_trials():
    def test(y, seed):
        return largest.randomize(1.0, seed=seed).select(y).test(lambda top: np.eye(4)[top], cov=1.0)

    with pytest.warns(UserWarning, match="same noise"):
        calibrate(lambda rng: (rng.normal(size=4), 1), test, 3)
    with warnings.catch_warnings(action="error"):
        assert calibrate(lambda rng: (rng.normal(size=4), rng), test, 3).counts["tested"] == 3


def test_the_noise_reaches_the_faint_directions_of_a_float32_covariance():
    cov = np.array([[1, 1 - 2**-20], [1 - 2**-20, 1]], np.float32)
    randomized = largest.randomize(cov, strength=1.0, seed=np.random.default_rng(0))
    differences = [np.diff(randomized.select(np.array([0.0, 1.0])).noisy_data) for _ in range(200)]
    assert np.var(differences) == pytest.approx(2**-19, rel=0.3)


def test_square_data_take_the_covariance_of_a_row():
    cov = np.diag([1.0, 1e-6, 1e-6])
    added = largest.randomize(cov, seed=0).select(X[:3, :3]).noisy_data - X[:3, :3]
    assert np.abs(added[:, 1:]).max() < 0.003 < np.abs(added[:, 0]).max()


def test_square_data_are_told_how_to_give_a_positive_row_covariance():
    cov, halves = CORRELATED[:4, :4], selective(lambda y: y[:, 0] > y[:, 0].mean())
    with pytest.raises(InputError, match=r"np\.kron"):
        halves.randomize(cov, seed=1).select(X[:4, :4]).test_clusters(cov=cov, by_feature=True)
    selection = halves.randomize(np.kron(np.eye(4), cov), seed=1).select(X[:4, :4])
    assert len(selection.test_clusters(cov=cov, by_feature=True)) == 4
