"""A refusal's remedy fits the mistake, and the grid serves each function for which it is offered."""

import pytest
from command_line import IMPORTS, pick_from, write
from corpus import problem

from autosi_compile import NotExpressibleError, selective
from autosi_compile.remedies import SERVED_BY_THE_GRID
from autosi_compile.rules import RULES

HEAD = """
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, signal, special, stats
from scipy.cluster.hierarchy import linkage
from sklearn.linear_model import ElasticNet, Lasso, LassoCV, Ridge
from sklearn.model_selection import train_test_split

@selective
def pick(y, X):
    return np.argmax(%s)
"""
MISTAKES = {
    "np.matrix(y) * X": "with @",
    "linkage(y[:, None])[:, 0]": "clustering",
    "np.tanh(y)": "monotone map can be dropped",
    "np.linalg.svd(X * y[:, None])[2][0]": "Eigenvalues",
    "np.linalg.qr(X * y[:, None])[1][0]": "in place of the factors",
    "optimize.nnls(X, y)[0]": "solver",
    "signal.find_peaks(y)[0]": "neighbours",
    "np.histogram(y)[0]": "np.digitize",
    "np.fft.rfft(y).real": "sines",
    "pd.DataFrame(y).values": "in arrays",
    "pd.Series(y).rolling(2).mean()": ".to_numpy()",
    "(y * 1j).imag": "imaginary",
    "np.round(y, 4) * X[:, 0]": "Drop the rounding",
    "abs(y) ** y": "fixed powers",
    "[stats.pearsonr(x, y)[1] for x in X.T]": "the statistic",
    "signal.lfilter([1], [1], y, zi=[])[0]": "Leave out that argument",
    "np.interp(0.3 * y, [0, 1], [0, 1])": "holds no data",
    "X.T @ (1 / (1 + np.exp(-y)))": "logistic",
    "X.T @ special.expit(y)": "logistic",
    "np.log(y * y) + y": "logarithms",
    "[np.sqrt(y * y + 1).sum(), 15]": "Compare squares",
    "Lasso(0.1).fit(X, y).coef_": "autosi_compile.algorithms",
    "LassoCV(cv=2).fit(X, y).coef_": "autosi_compile.algorithms",
    "ElasticNet(0.1).fit(X, y).coef_": "autosi_compile.algorithms",
    "sm.OLS(y, X).fit_regularized(alpha=0.1, maxiter=2).params": "autosi_compile.algorithms",
    "Ridge().fit(X, y).coef_": "estimator",
    "sm.OLS(y, X).fit().params": "estimator",
}


@pytest.mark.parametrize("expression", MISTAKES)
def test_the_remedy_fits_and_the_grid_serves(expression, tmp_path):
    function = pick_from(write(tmp_path, "a.py", IMPORTS + HEAD % expression))
    y, X = problem()
    with pytest.raises(NotExpressibleError) as caught:
        function.select(y, X).test(X[:, 0], cov=1.0)
    for found in (
        *caught.value.diagnostics,
        *(found for found in function.check() if found.severity == "error"),
    ):
        assert MISTAKES[expression] in found.remedy, found
        assert str(found).endswith('@selective(method="grid")')
    assert selective(function, method="grid").select(y, X).test(X[:, 0], cov=1.0, spacing=0.1).converged


@pytest.mark.parametrize("code", sorted(SERVED_BY_THE_GRID - {"SI305", "SI306"}))
def test_the_grid_serves_each_failing_example_that_names_it(code, tmp_path):
    function = selective(pick_from(write(tmp_path, "a.py", IMPORTS + RULES[code].failing)), method="grid")
    y, X = problem()
    assert function.select(y, X).test(X[:, 0], cov=1.0, spacing=0.1).converged
