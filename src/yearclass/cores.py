"""Work on every core at once. Threads suffice, since compiled code and NumPy let go of Python's lock."""

import contextvars
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_thread() -> Any:
    """A context in which linear algebra is single-threaded: faster at these sizes, and the same on any machine."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def side_by_side(function: Callable[[Item], Result], items: Sequence[Item], most: int) -> Iterator[Result]:
    """The results in the items' order, from up to so many threads."""
    threads = min(most, available_cores(), len(items))
    if threads < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        context = contextvars.copy_context()  # which holds NumPy's settings for errors
        with one_thread():
            yield from pool.map(lambda item: context.copy().run(function, item), items)
    finally:
        pool.shutdown(cancel_futures=True)
