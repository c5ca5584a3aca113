"""An assertion for the test suites of projects that use `@selective`."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

import numpy as np

from .decorator import selective
from .errors import NotExpressibleError, SweepError

__all__ = ["assert_expressible"]

MAX_RUNS = 40


def assert_expressible(fn: Any, /, *args: Any, **kwargs: Any) -> None:
    """Fail unless `fn`, selective or plain, can be tested after it selects on these arguments.

    The source must show no error. The function is then tracked along a line through the data, with
    every piece and operation audited. Warnings do not fail it: the run is what settles them.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    function = fn if hasattr(type(fn), "__selective__") else selective(fn)
    try:
        if errors := [found for found in function.check() if found.severity == "error"]:
            raise NotExpressibleError(errors)
        _sweep(function, args, kwargs)
    except (NotExpressibleError, SweepError) as error:
        name = getattr(fn, "__qualname__", repr(fn))
        raise AssertionError(f"{name} is not expressible:\n\n{error}") from None


def _sweep(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    selection = function.select(*args, **kwargs)
    name = getattr(function, "__func__", function).data_name
    data = np.asarray(inspect.signature(function.__wrapped__).bind(*args, **kwargs).arguments[name], float)
    contrast = np.random.default_rng(0).normal(size=data.shape)
    variance = float(data.var()) or float(np.mean(data**2)) or 1.0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the sweep stopped", RuntimeWarning)  # the p-value is not wanted
        warnings.filterwarnings("ignore", "the data take only two values", UserWarning)
        selection.test(contrast, cov=variance, max_runs=MAX_RUNS, audit="full", progress=False)
