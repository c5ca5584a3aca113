"""Sources that differ from run to run, and random draws that can be replayed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..recorder import Untrackable, refuse, refuse_use
from ..table import OPERATIONS, Effect, resolve
from ..values.conversion import form_of, holds_data
from ..values.untracked import Untracked
from .define import operation

_CLOCKS = "time time_ns perf_counter perf_counter_ns monotonic monotonic_ns process_time thread_time"
_ALWAYS_FRESH = [
    *(f"time.{name}" for name in _CLOCKS.split()),
    *"timeit.default_timer os.urandom os.getpid uuid.uuid1 uuid.uuid4 builtins.input".split(),
    *"random.SystemRandom secrets.randbelow secrets.randbits secrets.token_bytes secrets.choice".split(),
    *"datetime.now datetime.utcnow datetime.today date.today".split(),
]
# Fresh only when they are given no seed.
SEEDABLE = [
    *(f"numpy.random.{name}" for name in "default_rng RandomState SeedSequence PCG64 MT19937 Philox".split()),
    *"numpy.random.seed random.seed random.Random".split(),
]


def _source(name: str) -> None:
    def rule(*args: Any, **kwargs: Any) -> Any:
        seed = next(iter((*args, *kwargs.values())), None)
        if name in SEEDABLE and seed is not None and type(seed) is not Untracked:
            return resolve(name)(*args, **kwargs)
        message = f"{name.removeprefix('builtins.')}() gives something new on every run"
        if name.endswith(".seed"):
            refuse("SI101", message)
        return Untracked(seed.reason if type(seed) is Untracked else Untrackable("SI101", message), True)

    operation(name, Effect.FRESH, always=True)(rule)


for _name in _ALWAYS_FRESH + SEEDABLE:
    _source(_name)


def _rearrangement(method: str) -> None:
    def rule(generator: Any, a: Any, *args: Any, **kwargs: Any) -> Any:
        form = form_of(a)
        return form.take(getattr(generator, method)(form.positions(), *args, **kwargs))

    operation(f"Generator.{method} RandomState.{method}", Effect.SAME)(rule)


_rearrangement("permutation")
_rearrangement("choice")


@operation("Random.shuffle", Effect.SAME, imitates=False)
def _python_shuffle(generator: Any, x: Any) -> None:
    generator.shuffle(x)  # it only swaps items


@operation("Generator.shuffle RandomState.shuffle", Effect.SAME, imitates=False)
def _shuffle(generator: Any, x: Any, *axis: int, **options: int) -> None:
    if isinstance(x, np.ndarray):
        generator.shuffle(order := np.arange(x.size).reshape(x.shape), *axis, **options)
        x[...] = x.ravel()[order]
    else:
        generator.shuffle(x, *axis, **options)  # it only swaps items


def _parameters(size: Any, *given: Any) -> list[Any]:
    """As arrays of float64. An untracked result would not do, as later draws hang on this one."""
    arrays = [
        OPERATIONS["numpy.array"].call(part, dtype=float) if holds_data(part) else part for part in given
    ]
    for part in (size, *arrays):
        if type(part) is Untracked:
            refuse_use(part.reason, "a random draw")
    return [part if holds_data(part) else np.array(part, dtype=float) for part in arrays]


def _drawn(method: Any, location: Any, scale: Any, size: Any) -> Any:
    """NumPy shifts and scales a standard draw, and so does this."""
    standard = method(np.zeros(location.shape), np.ones(np.shape(scale)), size)
    result = location + scale * standard
    return result.item() if type(standard) is float else result


@operation("Generator.normal RandomState.normal", Effect.SAME, imitates=False, records=True)
def _normal(generator: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    loc, scale = _parameters(size, loc, scale)
    if np.any(scale < 0):
        raise ValueError("scale < 0")
    return _drawn(generator.normal, loc, scale, size)


@operation("Generator.uniform RandomState.uniform", Effect.SAME, imitates=False, records=True)
def _uniform(generator: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    low, high = _parameters(size, low, high)
    width = high - low
    if not np.all(np.isfinite(width)):
        raise OverflowError("Range exceeds valid bounds")
    if isinstance(generator, np.random.Generator) and np.any(width < 0):
        raise ValueError("high - low < 0")
    return _drawn(generator.uniform, low, width, size)


@operation("Random.uniform", Effect.SAME, imitates=False)
def _python_uniform(generator: Any, a: Any, b: Any) -> Any:
    return generator.uniform(a, b)  # it only uses their operators


def _python_normal(method: str) -> None:
    def rule(generator: Any, mu: Any = 0.0, sigma: Any = 1.0) -> Any:
        return getattr(generator, method)(mu, sigma)

    operation(f"Random.{method}", Effect.SAME, imitates=False)(rule)


_python_normal("gauss")
_python_normal("normalvariate")
