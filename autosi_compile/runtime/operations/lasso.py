"""`autosi_compile.algorithms`: solve at the run's point, and record only why that solution is optimal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import UNKNOWN_POSITION
from ...solver.lasso import plain
from ...solver.lasso.arguments import (
    Fold,
    Settings,
    read_alpha,
    read_alphas,
    read_data,
    read_folds,
    read_settings,
    require_rule,
)
from ...solver.lasso.design import MIN_GRAM_ROWS, Design, Response, centred, listed_folds
from ...solver.lasso.faces import Face, Unsolvable
from ...solver.lasso.search import default_penalties, first_kink
from ..calls.harmlessness import is_fixed
from ..forms import algebraic
from ..forms.algebraic import Algebraic, aligned, factor_terms, from_terms
from ..forms.arithmetic import own_signs, resolved
from ..forms.basis import Basis
from ..forms.comparison import signs
from ..forms.linear import summed
from ..forms.ordering import ranks
from ..forms.winners import winner
from ..judging.judge import Call, judged
from ..judging.stand_ins import StandIns
from ..recorder import Site, Untrackable, current, position_of, refuse_use
from ..table import Effect, resolve
from ..values.arrays import wrap
from ..values.conversion import form_of, holds_data
from ..values.typed import rounded_to
from .certificates import Fits, certify
from .define import operation
from .shelf import current_shelf

MODULE = "autosi_compile.algorithms"
# The arguments that may hold data.
LINEAR_IN = ("y", "alpha", "alphas")
MOVING_RIDGE = "with l1_ratio < 1, the lasso's penalty is computed from the data"


def holds_the_data(argument: str) -> str:
    return f"`{argument}` of the lasso holds the data"


@operation(f"{MODULE}.lasso {MODULE}._lasso", Effect.SAME, imitates=False, records=True)
def _lasso(
    y: Any,
    X: Any,
    alpha: Any,
    *,
    l1_ratio: Any = 1.0,
    fit_intercept: Any = True,
    weights: Any = None,
    positive: Any = False,
) -> Any:
    with _refusing("lasso"):
        y, X, settings = _read(y, X, l1_ratio, fit_intercept, weights, positive)
        alpha = _penalties(alpha, read_alpha)
        return judged(_FIT, (y, X, alpha, settings), {})


@operation(f"{MODULE}.lasso_cv {MODULE}._lasso_cv", Effect.SAME, imitates=False, records=True)
def _lasso_cv(
    y: Any,
    X: Any,
    *,
    alphas: Any = 100,
    cv: Any = 5,
    rule: Any = "min",
    l1_ratio: Any = 1.0,
    fit_intercept: Any = True,
    weights: Any = None,
    positive: Any = False,
) -> Any:
    with _refusing("lasso_cv"):
        y, X, settings = _read(y, X, l1_ratio, fit_intercept, weights, positive)
        alphas = _penalties(alphas, lambda numbers: read_alphas(numbers, settings))
        folds = read_folds(_plain(cv, "cv"), X, len(X))
        require_rule(rule, folds)
        return judged(_CROSS_VALIDATED_FIT, (y, X, alphas, folds, rule, settings), {})


# Arguments. The judge gets them as bare arrays, since it would solve every call on pandas again.


@contextmanager
def _refusing(name: str) -> Iterator[None]:
    """Whether the solver raises hangs on the data, so no result of it can stay untracked."""
    recorder, public = current(), resolve(f"{MODULE}.{name}").__code__
    blamed, site = recorder.blamed, recorder.site()
    if site is None:  # the selective function is a partial of this one
        recorder.blamed = public, 0
    try:
        yield
    except Untrackable as reason:
        if position_of(site).file in (public.co_filename, UNKNOWN_POSITION.file):
            recorder.blamed = reason.site = _call_into_the_package()
        refuse_use(reason, name)
    finally:
        recorder.blamed = blamed


def _call_into_the_package() -> Site:
    """Where the solver itself is the selective function, this is the user's only line."""
    frame: Any = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("autosi_compile.", "contextlib")):
        frame = frame.f_back
    return frame.f_code, frame.f_lasti


def _read(y: Any, X: Any, *options: Any) -> tuple[Any, np.ndarray, Settings]:
    form = _linear(y) if holds_data(y) else None
    numbers, X = read_data(y if form is None else form.values(), _plain(X, "X"))
    settings = read_settings(X.shape[1], *map(_plain, options, Settings._fields))
    return numbers if form is None else wrap(form), X, settings


def _plain(value: Any, argument: str) -> Any:
    if not holds_data(value):
        return value
    if not is_fixed(value):
        raise Untrackable("SI201", holds_the_data(argument))
    return StandIns(rounded_to).of(value)


def _linear(value: Any) -> Algebraic:
    form = resolved(form_of(value))
    if type(form) is not Algebraic:
        raise algebraic.too_many_roots()
    return form


def _penalties(given: Any, read: Callable[[Any], Any]) -> Any:
    if is_fixed(given):
        return read(_plain(given, "alpha"))
    form = _linear(given)
    own_signs(form)  # the plain function raises on a negative one
    read(form.values()[()])
    return wrap(form)


# The rules


class _Designs:
    """X on all its rows, and on those of each fold."""

    def __init__(self, X: np.ndarray, settings: Settings, folds: list[Fold]) -> None:
        X = centred(X, settings)
        self.whole, self.folds = Design(X, settings), [Design(X, settings, fold) for fold in folds]


class _Problem:
    """One response on those designs. Its planes, and the penalties', are in one basis."""

    def __init__(self, designs: _Designs, y: np.ndarray, basis: Basis) -> None:
        self.basis = basis
        self.whole = Response(designs.whole, y.T)
        self.folds = [Response(design, y.T) for design in designs.folds]

    @cached_property
    def products(self) -> Algebraic:
        """Of each pair of basis functions."""
        units = np.eye(self.basis.size)
        pairs = algebraic.multiply(Algebraic(units[:, None], self.basis), Algebraic(units[None], self.basis))
        return Algebraic(pairs.c.reshape(-1, pairs.basis.size), pairs.basis)

    def solution(self, penalty: np.ndarray) -> Any:
        shape = self.basis.size, len(self.whole.design.live)
        values = self._measured([self.whole], penalty[None], _solutions, shape[0] * shape[1])
        return wrap(Algebraic(values.reshape(shape).T.copy(), self.basis))

    def test_errors(self, penalties: np.ndarray) -> Algebraic:
        """By fold and penalty."""
        products = self.products

        def measure(face: Face, some: np.ndarray) -> np.ndarray:
            return face.test_errors(some).reshape(len(some), -1).dot(products.c)

        return Algebraic(self._measured(self.folds, penalties, measure, products.basis.size), products.basis)

    def _measured(
        self, responses: list[Response], penalties: np.ndarray, measure: Any, width: int
    ) -> np.ndarray:
        if self.whole.design.ridges is not None and np.count_nonzero(penalties[:, 1:]):
            raise Untrackable("SI201", MOVING_RIDGE)
        key, size = (responses[0], penalties.tobytes()), Fits.size(responses, penalties, width)
        fits = current_shelf().fetch(
            key, size, lambda: Fits(responses, penalties, self.basis, measure, width)
        )
        return fits.values()

    def largest_penalty(self) -> np.ndarray:
        face, penalty = first_kink(self.whole, self.basis.at(current().z))
        certify(face, penalty[None], self.basis)
        own_signs(Algebraic(penalty, self.basis))
        return penalty


def _solutions(face: Face, penalties: np.ndarray) -> np.ndarray:
    return face.solution(penalties).reshape(len(penalties), -1)


def _problem(
    y: Any, X: np.ndarray, penalties: Any, folds: int | list[Fold], settings: Settings
) -> tuple[_Problem, np.ndarray]:
    """With the planes of the penalties."""
    planes, penalties, basis = aligned(_compact(y), _compact(penalties))
    shelf, (rows, columns) = current_shelf(), X.shape
    count = folds if isinstance(folds, int) else len(folds)
    parts = count if isinstance(folds, int) else tuple(shelf.name(part) for fold in folds for part in fold)
    designs = shelf.fetch(
        (shelf.name(X), parts, settings._replace(weights=shelf.name(settings.weights))),
        16 * X.size
        + 8 * (count + 1) * (4 * rows + (min(columns, 2 * max(rows, MIN_GRAM_ROWS)) + 8) * columns),
        lambda: _Designs(X, settings, listed_folds(folds, rows)),
    )
    size = 8 * (count + 2) * (basis.size + 1) * (rows + columns + 100)
    problem = shelf.fetch((designs, basis, planes.tobytes()), size, lambda: _Problem(designs, planes, basis))
    return problem, penalties


def _compact(value: Any) -> Algebraic:
    """Without the planes that it does not use, and without any that nearly cancel."""
    form = _linear(value)
    return form if form.basis.polynomial else from_terms(factor_terms(form), form.shape)


@contextmanager
def _certifying_nothing_on_failure() -> Iterator[None]:
    try:
        yield
    except Unsolvable:
        current().pinch()
        raise


@_certifying_nothing_on_failure()
def _fit(y: Any, X: np.ndarray, alpha: Any, settings: Settings) -> Any:
    if not X.shape[1]:
        return np.zeros(0)
    problem, penalty = _problem(y, X, alpha, [], settings)
    return problem.solution(penalty)


@_certifying_nothing_on_failure()
def _cross_validated_fit(
    y: Any, X: np.ndarray, alphas: Any, folds: int | list[Fold], rule: str, settings: Settings
) -> Any:
    if not X.shape[1]:
        return np.zeros(0)
    if type(alphas) is int:
        problem, _ = _problem(y, X, 0.0, folds, settings)
        penalties = default_penalties(problem.largest_penalty(), alphas)
    else:
        problem, penalties = _problem(y, X, alphas, folds, settings)
        order = alphas if type(alphas) is np.ndarray else ranks(form_of(alphas))
        penalties = penalties[order.argsort(kind="stable")[::-1]]
    if len(penalties) == 1:
        return problem.solution(penalties[0])
    errors = problem.test_errors(penalties)
    means = Algebraic(np.add.reduce(errors.c) / len(errors.c), errors.basis)
    best = int(winner(means, None, largest=False))
    return problem.solution(penalties[_within_one_error(errors, means, best) if rule == "1se" else best])


def _within_one_error(errors: Algebraic, means: Algebraic, best: int) -> int:
    """No mean is below the best, so squares can be compared."""
    folds, basis = len(errors.c), errors.basis
    choice = plain.within_one_error(errors.values(), best)
    gaps = Algebraic(means.c[: min(choice + 1, best)] - means.c[best], basis)
    if gaps.size:
        spreads = Algebraic((errors.c[:, best] - means.c[best]) / (folds * (folds - 1)) ** 0.5, basis)
        sides = signs(algebraic.multiply(gaps, gaps), summed(algebraic.multiply(spreads, spreads), None))
        if not np.array_equal(sides > 0, np.arange(gaps.size) < choice):
            current().pinch()
    return choice


_FIT = Call("lasso", plain.fit, _fit)
_CROSS_VALIDATED_FIT = Call("lasso_cv", plain.cross_validated_fit, _cross_validated_fit)
