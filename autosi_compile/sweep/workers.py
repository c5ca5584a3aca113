"""Spreading work over joblib's workers, which may be processes here or a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import InputError, SweepError


def worker_count(n_jobs: Any) -> int:
    if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
        raise InputError(f"n_jobs must be a whole number other than 0 (-1 for all cores), not {n_jobs!r}")
    if n_jobs > 0:
        return int(n_jobs)
    from joblib import effective_n_jobs

    return effective_n_jobs(n_jobs)


def spread(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], n_jobs: int) -> Iterator[Any]:
    """function(*task) for each task, in order. joblib gives each process its share of BLAS threads."""
    if n_jobs == 1 or len(tasks) < 2:
        yield from (function(*task) for task in tasks)
        return
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, delayed

    # Memory maps would hand the function read-only np.memmap objects in place of its arrays.
    workers = Parallel(n_jobs, return_as="generator", batch_size=1, max_nbytes=None)
    try:
        yield from workers(delayed(function)(*task) for task in tasks)
    except BrokenProcessPool as error:
        raise SweepError(
            f"a worker process died, perhaps out of memory. Try a smaller n_jobs. ({error})"
        ) from error
