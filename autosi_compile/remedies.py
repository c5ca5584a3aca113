"""What to do about a refusal. The checker and a run word a mistake alike, so its message picks the remedy."""

from __future__ import annotations

import re

from .rules import RULES

USE_THE_GRID = 'Or keep the code as it is, and use the grid: @selective(method="grid")'
BOUND_THE_LOOP = (
    "The method needs a function that ends on every input: bound the loop, as in `for _ in range(max_iter)`."
)
# A grid never sees how the function computes, so none of these stands in its way.
SERVED_BY_THE_GRID = frozenset(
    "SI201 SI202 SI203 SI205 SI301 SI302 SI303 SI304 SI305 SI306 SI307 SI402".split()
)
_EXACT_LASSO = "lasso(y, X, alpha) or lasso_cv(y, X) from autosi_compile.algorithms"


def _called(names: str) -> str:
    """A message that starts with one of these functions."""
    return rf"^(\w+\.)*({'|'.join(names.split())}) (of the data|has no|cannot)"


# Codes, a pattern in the message, and the remedy. The first that fits is given, or else the code's own.
_TAILORED = [
    (
        "SI301",
        r"^(Lasso|ElasticNet)(CV|Lars|LarsCV)?\b|\bfit_regularized\b|" + _called("lasso_path enet_path"),
        f"The estimator's decisions cannot be seen. Use {_EXACT_LASSO}, which solve the same problem exactly.",
    ),
    (
        "SI301",
        r"^(OLS|WLS|GLS|GLM|ols) ",  # the model is refused before any of its methods is named
        "An estimator's decisions cannot be seen. Least squares can be written with np.linalg.lstsq. For "
        f"a linear model's fit_regularized, use {_EXACT_LASSO}, with fit_intercept=False.",
    ),
    (
        "SI201",
        "^with l1_ratio < 1",
        "Give alpha, or a list as alphas=, in numbers that hold no data; or use l1_ratio=1.",
    ),
    (
        "SI201",
        "of the lasso holds the data$",
        "Only y and the penalty may hold data. X may be cut to columns that the data chose, as in X[:, kept].",
    ),
    (
        "SI201 SI301",
        _called("matrix asmatrix mat bmat") + "|with a matrix",
        "Use arrays, with @ for their products.",
    ),
    (
        "SI201 SI301",
        _called("linkage fcluster fclusterdata ward dendrogram kmeans kmeans2 vq"),
        "Write the clustering as a loop over distances, with np.argmin.",
    ),
    (
        "SI201 SI301",
        _called("tanh arctan arcsinh sinh logit erf ndtr cbrt"),
        "A monotone map can be dropped: compare its argument instead.",
    ),
    (
        "SI201 SI301",
        _called("svd svdvals eig eigh eigvals eigvalsh eigsh svds") + "|singular values",
        "Eigenvalues of the data are not rational. Decompose only what holds no data, such as X.",
    ),
    (
        "SI201 SI301",
        _called("qr cholesky cho_factor"),
        "Use np.linalg.solve or lstsq in place of the factors.",
    ),
    (
        "SI201 SI301",
        _called("minimize minimize_scalar curve_fit least_squares brentq root fsolve nnls linprog"),
        "The solver's steps cannot be seen. Use a closed form, or a loop of linear steps.",
    ),
    (
        "SI201 SI301",
        _called("find_peaks argrelmax argrelmin argrelextrema"),
        "Compare neighbours: (v[1:-1] > v[:-2]) & (v[1:-1] > v[2:]).",
    ),
    (
        "SI201 SI301",
        _called("histogram histogram_bin_edges"),
        "Count with np.bincount(np.digitize(v, edges)).",
    ),
    ("SI201 SI301", _called("fft rfft ifft irfft"), "Multiply the data by a matrix of sines and cosines."),
    ("SI201 SI301", _called("DataFrame"), "Keep the data in arrays, or in a pd.Series."),
    ("SI201", r"^pandas' \.", "Take .to_numpy() first, and do this step on the array."),
    ("SI201", "complex number", "Keep the real and imaginary parts in two arrays."),
    ("SI201", "^nan_policy", "Drop the missing values first."),
    ("SI201", "rounded to", "Drop the rounding."),
    ("SI201", "^the exponent", "Raise the data to fixed powers only, or compare logarithms."),
    ("SI201", "p-value cannot", "Decide on the statistic."),
    (
        "SI201",
        "cannot be tracked with (these|`|ord)|floating dtype|only with one argument",
        "Leave out that argument, or use its default.",
    ),
    (
        "SI201",
        "depends? on the data$|must be plain numbers",
        "Give that argument a value that holds no data.",
    ),
    (
        "SI201 SI202",
        r"^\S*(exp|softmax)\S* of the data|exponential",
        "Exponentials, as in a logistic or softmax fit, are not rational. If only the order matters, "
        "compare their arguments.",
    ),
    (
        "SI202",
        r"^\S*log",
        "Add logarithms with equal weights only, or compare the product of their arguments.",
    ),
    ("SI202", "root", "Compare squares, such as a sum of squared distances, or keep one root on each side."),
    (
        "SI301",
        r"\.(fit|fit_predict|fit_transform|transform|predict|score)\b|^(Logit|cross_val\w+) ",
        "An estimator's decisions cannot be seen. Least squares can be written with np.linalg.lstsq, and a lasso "
        "with autosi_compile.algorithms.",
    ),
    ("SI304", "under %timeit", "Define the function in another cell, and time only its use."),
    ("SI301", "strata, groups or sizes", "Split by labels and sizes that hold no data."),
    (
        "SI501",
        "here and on other data",
        "Break the tie that rounding decides: give trees larger leaves (min_samples_leaf=5), and drop duplicate "
        "columns. If the output holds numbers as text, leave them out with event=",
    ),
    ("SI101", "^run again", "Move that step, such as reading back a figure, out of the function."),
    ("SI101", "^two runs", "Seed each generator, and keep no state outside Python, such as in a file."),
]


def remedy_for(code: str, message: str) -> str:
    fitting = (
        remedy for codes, pattern, remedy in _TAILORED if code in codes and re.search(pattern, message)
    )
    remedy = next(fitting, RULES[code].remedy)
    return f"{remedy} {USE_THE_GRID}" if code in SERVED_BY_THE_GRID else remedy
