"""The decorated function as an object, the kinds of function it accepts, and bad input to `select`."""

import functools
import importlib.metadata
import inspect
import pickle
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from corpus import problem
from oracle import Oracle

import autosi_compile
from autosi_compile import InputError, NotExpressibleError, selective
from examples.lasso import fit_lasso, lasso
from examples.screening import screen

ROOT = Path(__file__).parent.parent


def p_value(function, y, X, *args):
    return function.select(y, X, *args).test(np.asarray(X)[:, 0], cov=1.0).p_value


def test_it_is_still_the_plain_function():
    y, X = problem()
    assert (screen.__name__, str(inspect.signature(screen))) == ("screen", "(y, X, k=3)")
    assert np.array_equal(screen(y, X, k=2), screen.select(y, X=X, k=2).output)
    assert pickle.loads(pickle.dumps(screen)) is screen


def test_the_source_is_a_module_that_keeps_comments_and_plain_code():
    compile(lasso.source, "emitted", "exec")
    assert "    curvature = (X**2).mean(axis=0)\n" in lasso.source
    assert "# The slope of the loss" in lasso.source
    assert "if _si.gt(pull, lam):  # line 18: degree 1" in lasso.source


class Base:
    __offset = 0.5

    def scores(self, response):
        return np.abs(self.X.T @ response) + self.__offset


class Screener(Base):
    def __init__(self, X):
        self.X, self.calls, self.__buffer = X, 0, np.zeros(X.shape[1])

    @selective
    def pick(self, response):
        """One
        column."""
        self.calls += 1
        self.__buffer[:] = super().scores(response)
        return self.__buffer.argmax(), self.calls


def test_methods_bind_and_leave_their_object_alone():
    y, X = problem()
    model = Screener(X)
    selection = model.pick.select(y)
    assert selection.test(X[:, 0], cov=1.0).p_value == pytest.approx(p_value(screen, y, X, 1), rel=1e-4)
    assert model.calls == 0 and selection.output == model.pick(y)
    assert selective(Screener(X).scores, event=np.argmax).select(y).output == selection.output[0]


def test_somebody_elses_function_with_an_event():
    y, X = problem()
    wrapped = selective(functools.partial(fit_lasso, lam=0.1), event=np.flatnonzero)
    assert p_value(wrapped, y, X) == pytest.approx(p_value(lasso, y, X))
    with pytest.raises(NotExpressibleError, match=r"(?s)SI204.*return beta.*event="):
        selective(fit_lasso).select(y, X, 0.1)


def test_two_lambdas_on_a_line():
    largest, smallest = selective(lambda v: v.argmax()), selective(lambda v: v.argmin())
    assert "argmax" in largest.source and "argmin" in smallest.source
    assert smallest.select([2.0, 1.0]).test([0, 1], cov=1.0).region == ((-np.inf, 2.0),)


def test_names_of_the_users_do_not_clash_with_ours():
    @selective
    def clash(y, X):
        _si, größe = 1, X.T @ y  # ünïcode, before the decision on the same line
        return [größe[0] > _si, "é" and np.argmax(größe)]

    y, X = problem()
    Oracle(clash, y, (X,), X[:, 0]).check(clash.select(y, X).test(X[:, 0], cov=1.0))


@pytest.mark.parametrize(
    "convert", [list, tuple, np.float32, pd.Series, lambda y: np.asfortranarray(y)[::-1][::-1]]
)
def test_kinds_of_data(convert):
    y, X = problem()
    assert p_value(screen, convert(y), X) == pytest.approx(p_value(screen, y, X), rel=1e-4)


def test_integer_data():
    y, X = problem()
    whole = np.round(3 * y).astype(int)
    assert p_value(lasso, whole, X) == p_value(lasso, whole.astype(float), X)


def test_a_list_stays_a_list_where_that_matters():
    @selective
    def doubled(y):
        return (y + y).index(max(y))

    assert doubled.select([1.0, 2.0]).test([0, 1], cov=1.0).region == ((1.0, np.inf),)


@selective
def with_pandas(y, X):
    standard = (y - y.mean()) / y.std()
    scores = (X.T @ standard).abs()
    return list(scores.nlargest(2).index), scores.idxmin(), scores > 3, y.iloc[0] > y.values[1]


@selective
def pandas_as_arrays(y, X):
    return np.argmax(X.to_numpy().T @ np.asarray(y)), np.argsort(np.abs(X.T.dot(y)))[-2:], X["b"] @ y > 0


@pytest.mark.parametrize("function", [with_pandas, pandas_as_arrays])
def test_pandas(function):
    y, X = problem()
    index = np.arange(100, 112)
    series, frame = pd.Series(y, index), pd.DataFrame(X, index, list("abcd"))
    Oracle(function, series, (frame,), X[:, 0]).check(
        function.select(series, frame).test(X[:, 0], cov=1.0), 40
    )


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        ([1.0, np.nan], "NaN"),
        ([np.inf, 1.0], "infinite"),
        ([], "empty"),
        (["a"], "real"),
        ([1j], "complex"),
        (None, "real"),
    ],
)
def test_bad_data(y, cause):
    with pytest.raises(InputError, match=cause):
        selective(lambda y: np.argmax(y)).select(y)


def test_the_data_argument_must_be_clear():
    with pytest.raises(InputError, match="data='z' is not a parameter"):
        selective(lambda a, b: np.argmax(a), data="z")
    with pytest.raises(InputError, match="say which parameter"):
        selective(lambda a, b: np.argmax(a)).select([1, 2], 0)
    assert selective(lambda a, b: np.argmax(b), data="b").select(0, [1, 2]).output == 1


def test_a_constant_output_needs_permission():
    def fixed(y):
        return 3

    with pytest.raises(InputError, match="never depends"):
        selective(fixed).select([1.0])
    result = selective(fixed, allow_constant=True).select([1.0]).test([1.0], cov=1.0)
    assert result.p_value == result.naive_p_value


def test_an_output_that_cannot_be_compared():
    with pytest.raises(InputError, match="event="):
        selective(lambda y: Base() if y[0] > 0 else None).select([1.0])


def test_threads_infer_at_once():
    problems = [problem(seed) for seed in range(6)]
    function = selective(lasso.__wrapped__)
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda data: p_value(function, *data), problems))
    assert found == [p_value(lasso, *data) for data in problems]


SCRIPT = """
import numpy as np
from autosi_compile import selective

@selective
def pick(y):
    return later(y)

def later(y):
    return np.argmax(y)

print(pick.select([1.0, 2.0]).test([0, 1], cov=1.0).region)
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=ROOT, **options)


def test_ipython_cells():
    driver = f"from IPython import InteractiveShell; InteractiveShell().run_cell({SCRIPT!r}).raise_error()"
    assert "((1.0, inf),)" in python("-c", driver).stdout


def test_no_source_is_a_clear_error():
    error = python("-c", SCRIPT).stderr
    if sys.version_info < (3, 13):  # later versions keep the text of -c
        assert "has no source" in error and "Define the function in a .py file" in error
    namespace = {}
    exec("def made(y): return y[0] > 0", namespace)
    with pytest.raises(NotExpressibleError, match="has no source"):
        selective(namespace["made"]).select([1.0])


def test_a_file_edited_after_import(tmp_path, monkeypatch):
    text = textwrap.dedent("""
        from autosi_compile import selective

        def above(y):
            return y[0] > 1

        early = selective(above)
    """)
    (tmp_path / "edited.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    import edited

    (tmp_path / "edited.py").write_text(text.replace("> 1", "> 1.5"))
    assert edited.early.select([2.0]).test([1], cov=1.0).region == ((1.0, np.inf),)
    with pytest.raises(NotExpressibleError, match="edited after"):
        selective(edited.above).select([2.0])


def test_the_package_describes_itself():
    metadata = importlib.metadata.metadata("autosi-compile")
    assert metadata["Version"] == autosi_compile.__version__ and "selective inference" in metadata["Keywords"]
    assert "Typing :: Typed" in metadata.get_all("Classifier")


def test_a_selective_helper_under_another_decorator():
    inner = selective(lambda y: np.argmax(y))
    wrapper = functools.wraps(inner)(lambda y: inner(y))
    assert selective(lambda y: wrapper(y)).select([1.0, 2.0]).test([0, 1], cov=1.0).region == ((1.0, np.inf),)


def test_a_reduction_that_gives_an_array_may_receive_data():
    def fill(cuts, y):
        cuts[0] = y[0]

    @selective
    def pick(y, X):
        cuts = np.quantile(X[:, np.argmax(y[:2])], [0.1, 0.9])
        fill(cuts, y)
        return cuts[0] > cuts[1]

    y, X = problem()
    Oracle(pick, y, (X,), X[:, 0]).check(pick.select(y, X).test(X[:, 0], cov=1.0))
