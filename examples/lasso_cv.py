"""scikit-learn's cross-validated lasso, as it is. Run it with: python -m examples.lasso_cv"""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV

from autosi_compile import selective


@selective(method="grid")
def choose(y, X, alphas=(0.3, 0.1, 0.03, 0.01)):
    return np.flatnonzero(LassoCV(alphas=alphas, cv=5).fit(X, y).coef_)


if __name__ == "__main__":
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    print(choose.select(y, X).test_features(X, cov="estimate", intercept=True, n_jobs=-1))
