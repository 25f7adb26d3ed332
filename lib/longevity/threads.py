"""Sharing array work among the cores, with results that do not depend on how many there are."""

import ctypes
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


# Once glibc has freed a block this large, it keeps freed memory for reuse. Otherwise it hands each temporary array
# back to the system, and fetching the pages again can take as long as the arithmetic.
np.empty(30 * 2**20, np.uint8)


def release_memory() -> None:
    """Hands freed memory back to the system. Call it before making arrays that are large beside all the others.

    On Linux, what one thread has freed is kept for that thread, and is of no use to a large array.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def default_threads() -> int:
    """LONGEVITY_THREADS if set, or the number of cores up to eight."""
    asked = os.environ.get("LONGEVITY_THREADS", "")
    return max(int(asked), 1) if asked.isdecimal() else min(os.cpu_count() or 1, 8)


def one_blas_thread() -> AbstractContextManager[object]:
    """NumPy's own threads would compete with ours, and would change the order of its sums."""
    return _controller().limit(limits=1)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None) -> Iterator[Result]:
    """`map(work, items)`, in order. Only a few results wait at once, so memory stays small and Ctrl-C is prompt.

    >>> list(in_threads(abs, [-1, -2, -3]))
    [1, 2, 3]
    """
    items, threads = iter(items), threads or default_threads()
    first = list(islice(items, 2))
    if len(first) < 2:
        yield from map(work, first)
        return
    with one_blas_thread(), ThreadPoolExecutor(threads) as executor:
        waiting: deque[Future[Result]] = deque()
        for item in chain(first, items):
            waiting.append(executor.submit(work, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
