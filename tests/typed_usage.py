"""Read by the type checker, never run. Each `type: ignore` marks a mistake that it must report."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

from autosi_compile import Result, ResultTable, Selection, selective

Floats = NDArray[np.float64]


@selective
def pick(y: Floats, k: int = 3) -> list[int]:
    return list(range(k))


@selective(method="grid")
def on_grid(y: Floats) -> int:
    return 0


@selective(event=np.flatnonzero)
def fit(y: Floats) -> Floats:
    return y


def plain(y: Floats, *, k: int) -> str:
    return ""


class Screen:
    @selective
    def pick(self, y: Floats, k: int = 3) -> int:
        return k

    @staticmethod
    @selective
    def static(y: Floats) -> int:
        return 0

    @classmethod
    @selective
    def shared(cls, y: Floats) -> int:
        return 0


class Child(Screen):
    def twice(self, y: Floats) -> int:
        return self.pick(y) + super().pick(y)


def functions(y: Floats) -> None:
    assert_type(pick(y, k=2), list[int])
    assert_type(on_grid(y), int)
    assert_type(fit(y), Floats)
    assert_type(selective(plain)(y, k=1), str)
    assert_type(pick.__name__, str)
    assert_type(pick.__wrapped__(y), list[int])
    pick("wrong")  # type: ignore[arg-type]
    pick(y, kk=2)  # type: ignore[call-arg]
    on_grid()  # type: ignore[call-arg]
    selective(plain, metod="grid")  # type: ignore[call-overload]


def selections(y: Floats) -> Selection:
    assert_type(pick.select(y, 2).output, list[int])
    assert_type(pick.randomize(1.0, seed=1).select(y).output, list[int])
    assert_type(fit.select(y).output, Any)
    pick.select(y, kk=2)  # type: ignore[call-arg]
    pick.randomize(1.0, seed=1).select("wrong")  # type: ignore[arg-type]
    return pick.select(y)


def methods(screen: Screen, y: Floats) -> None:
    assert_type(screen.pick(y, k=2), int)
    assert_type(Screen.pick(screen, y), int)
    assert_type(Screen.static(y), int)
    assert_type(screen.static(y), int)
    assert_type(Screen.shared(y), int)
    assert_type(screen.pick.select(y).output, int)
    assert_type(screen.pick.__name__, str)
    screen.pick("wrong")  # type: ignore[arg-type]
    screen.pick.select(y, kk=2)  # type: ignore[call-arg]
    screen.pick.randomize(1.0, seed=1).select()  # type: ignore[call-arg]


class Unannotated:
    @selective
    def pick(self, y, k=3):  # type: ignore[no-untyped-def]
        return k


def unannotated(y: Floats) -> None:
    Unannotated().pick.select(y, k=2)
    Unannotated.pick(Unannotated(), y)


def results(y: Floats, X: Floats) -> None:
    table = pick.select(y).test_features(X, cov=1.0)
    assert_type(table, ResultTable)
    assert_type(table[0], Result)
    assert_type(table[np.int64(0)].p_value, float)
    assert_type(table[:2], tuple[Result, ...])
    assert_type(pick.select(y).test(X[:, 0], cov=1.0), Result)
    pick.select(y).test(X[:, 0], cov=1.0, levl=0.9)  # type: ignore[call-arg]
