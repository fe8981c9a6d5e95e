"""Does a stream of tasks on several processes, of which this is one, and keeps their order."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_QUEUED = 3  # Tasks for each worker, so that it has one while this process is busy with its own.
_AHEAD = 8  # Results for each process that may wait for an earlier one. It bounds the memory.
_WATCH_SECONDS = 0.5  # Between a worker's looks at whether its parent is still there.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_installed: list[Callable[[Any], Any]] = []  # In a worker, the work. It is sent only once.


def may_start_processes() -> bool:
    """A daemon, such as a worker of Dask or of `multiprocessing.Pool`, may have no children."""
    return not multiprocessing.current_process().daemon


def map_in_order(
    work: Callable[[_Task], _Result], tasks: Iterable[_Task], processes: int
) -> Generator[_Result, None, None]:
    """Close it after use: that ends the workers, whatever they are doing."""
    if processes < 2:
        yield from map(work, tasks)
        return
    # Unlike the standard pool it imports no main script again, and forks no process with threads.
    import loky

    pool = loky.ProcessPoolExecutor(
        processes - 1, initializer=_install, initargs=(work,), env=_ONE_THREAD
    )
    results: deque[Future[_Result]] = deque()
    try:
        for task in tasks:
            if sum(not result.done() for result in results) < _QUEUED * (processes - 1):
                results.append(pool.submit(_do, task))
            else:
                results.append(Future())
                results[-1].set_result(work(task))
            while results and (results[0].done() or len(results) > _AHEAD * processes):
                yield results.popleft().result()
        while results:
            yield results.popleft().result()
    finally:
        pool.shutdown(kill_workers=True)


def _install(work: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends its workers.
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    _installed.append(work)


def _end_with_parent(parent: int) -> None:
    """A parent that is killed, as for want of memory, would leave its workers waiting for ever."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _do(task: Any) -> Any:
    return _installed[0](task)


class _OneBlasThread:
    """Our matrices are small, and a BLAS that spreads them over threads is many times slower when
    the cores are busy. The setting is the whole process's, so the last to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.Lock(), 0, contextlib.ExitStack()

    @functools.cached_property
    def _libraries(self) -> Any:
        import threadpoolctl

        return threadpoolctl.ThreadpoolController()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._restore.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._restore.close()


one_blas_thread = _OneBlasThread()
