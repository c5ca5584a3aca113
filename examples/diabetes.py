"""Which of the lasso's features matter for diabetes progression? Needs the [examples] extra."""

import argparse
from collections.abc import Sequence

from sklearn.datasets import load_diabetes

from autosi_compile import ResultTable

from .lasso import lasso


def analyse(lam: float = 2.0) -> ResultTable:
    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    X = (X - X.mean()) / X.std()
    selection = lasso.select(y.to_numpy(), X.to_numpy(), lam)
    return selection.test_features(X, cov="estimate", intercept=True, alternative="equal-tailed", level=0.95)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="diabetes.png", help="where to save the picture")
    path = parser.parse_args(argv).plot
    table = analyse()
    print(table)
    table.plot().figure.savefig(path, dpi=110)
    print(f"\nSaved the plot to {path}")


if __name__ == "__main__":
    main()
