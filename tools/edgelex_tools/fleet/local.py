"""Runs jobs in processes on this machine."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from .jobs import WORKER_DIED, Failure, Job, Product, attempt

_TRIES = 2


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Worker:
    """One process with one job at a time, so that its death names the job and harms no other.

    The standard library's pools fail every waiting job, or hang, when one process dies.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self.job_index = -1

    def start(self, index: int, job: Job) -> None:
        self.job_index = index
        with suppress(OSError):  # It has died, which `result` will show.
            self.pipe.send(job)

    def result(self) -> Product | Failure | None:
        """None if the process has died."""
        try:
            result: Product | Failure = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return result

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def run_locally(
    jobs: Sequence[Job], workers: int
) -> Generator[tuple[int, Product | Failure], None, None]:
    """Yields each job's index and result as it ends. One worker means this very process."""
    if min(workers, len(jobs)) <= 1:
        yield from enumerate(map(attempt, jobs))
        return
    waiting = deque(range(len(jobs)))
    deaths: Counter[int] = Counter()
    pool: list[_Worker] = []
    try:
        while waiting or pool:
            while waiting and len(pool) < workers:
                pool.append(_Worker())
                pool[-1].start(waiting[0], jobs[waiting.popleft()])
            ready = wait([worker.pipe for worker in pool])
            for worker in [worker for worker in pool if worker.pipe in ready]:
                index, result = worker.job_index, worker.result()
                if result is None or not waiting:
                    pool.remove(worker)
                    worker.stop()
                else:
                    worker.start(waiting[0], jobs[waiting.popleft()])
                deaths[index] += result is None
                if result is None and deaths[index] < _TRIES:
                    waiting.append(index)
                else:
                    yield index, result or WORKER_DIED
    finally:
        for worker in pool:
            worker.stop()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(pipe.recv()))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
