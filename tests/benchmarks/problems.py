"""The benchmark's problems, and the same algorithms as the other packages need them."""

import numpy as np

from autosi_compile import selective

GRID = (0.01, 0.1**1.5, 0.1)


def draw(seed, n=100, d=20):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(n, d)), rng.normal(size=n)
    return y, X, np.array_split(rng.permutation(n), 3)


@selective
def inline_cv_lasso(y, X, folds, grid=GRID):
    """examples.lasso.cv_lasso as one long function."""
    d = X.shape[1]
    scores = np.zeros(len(grid))
    for held_out in folds:
        train = np.setdiff1d(np.arange(len(y)), held_out)
        y_train, X_train = y[train], X[train]
        curvature = (X_train**2).mean(axis=0)
        spread = np.sum((y[held_out] - y[held_out].mean()) ** 2)
        for i, lam in enumerate(grid):
            beta = np.zeros(d)
            for _ in range(1000):
                previous = beta.copy()
                for j in range(d):
                    pull = X_train[:, j] @ (y_train - X_train @ beta) / len(train) + curvature[j] * beta[j]
                    if pull > lam:
                        beta[j] = (pull - lam) / curvature[j]
                    elif pull < -lam:
                        beta[j] = (pull + lam) / curvature[j]
                    else:
                        beta[j] = 0.0
                if np.abs(beta - previous).sum() < 1e-4:
                    break
            errors = y[held_out] - X[held_out] @ beta
            scores[i] += (1 - errors @ errors / spread) / len(folds)
    lam, beta, curvature = grid[np.argmax(scores)], np.zeros(d), (X**2).mean(axis=0)
    for _ in range(1000):
        previous = beta.copy()
        for j in range(d):
            pull = X[:, j] @ (y - X @ beta) / len(y) + curvature[j] * beta[j]
            if pull > lam:
                beta[j] = (pull - lam) / curvature[j]
            elif pull < -lam:
                beta[j] = (pull + lam) / curvature[j]
            else:
                beta[j] = 0.0
        if np.abs(beta - previous).sum() < 1e-4:
            break
    return np.flatnonzero(beta)


def for_autosi(name, X, folds):
    """The example of that name, on autosi's arrays. It returns the lowest selected column's contrast."""
    import autosi

    design = autosi.array(X)

    def contrast(rows):
        return ((rows @ rows.T).inv() @ rows)[0]

    def fit(y, rows, lam):
        part, curvature = autosi.array(X[rows]), (X[rows] ** 2).mean(axis=0)
        beta = autosi.array(np.zeros(X.shape[1]))
        for _ in range(1000):
            previous = beta.copy()
            for j in range(X.shape[1]):
                pull = part[:, j] @ (y - part @ beta) / len(rows) + beta[j] * curvature[j]
                if pull > lam:
                    beta[j] = (pull - lam) / curvature[j]
                elif pull < -lam:
                    beta[j] = (pull + lam) / curvature[j]
                else:
                    beta[j] = autosi.array(0.0)
            if autosi.sum(autosi.abs(beta - previous)) < 1e-4:
                break
        return beta

    def screen(y):
        return contrast(design.T[autosi.sort(autosi.argsort(autosi.abs(design.T @ y))[-3:])])

    def lasso(y, lam=0.1):
        return contrast(design.T[fit(y, np.arange(len(X)), lam) != 0])

    def cv_lasso(y):
        scores = [autosi.array(0.0) for _ in GRID]
        for held_out in folds:
            train = np.setdiff1d(np.arange(len(X)), held_out)
            spread = autosi.sum((y[held_out] - autosi.mean(y[held_out])) ** 2)
            for i, lam in enumerate(GRID):
                errors = y[held_out] - design[held_out] @ fit(y[train], train, lam)
                scores[i] = scores[i] + (1 - autosi.sum(errors**2) / spread) / len(folds)
        return lasso(y, GRID[autosi.argmax(autosi.stack(scores))])

    return {"screen": screen, "lasso": lasso, "cv_lasso": cv_lasso}[name]


def for_si4pipeline(name):
    import si4pipeline

    X, y = si4pipeline.initialize_dataset()
    selected = si4pipeline.lasso(X, y, 0.1) if name == "lasso" else si4pipeline.marginal_screening(X, y, 3)
    return si4pipeline.construct_pipelines(output=selected)
