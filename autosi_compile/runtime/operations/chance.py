"""Sources that differ from run to run, and random rearrangements that can be replayed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import form_of
from ..recorder import Untrackable, refuse
from ..table import Effect, resolve
from ..untracked import Untracked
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
