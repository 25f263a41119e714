"""Runs jobs on an existing Dask cluster."""

from __future__ import annotations

import logging
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any

from edgelex.errors import EdgelexError, InputError
from edgelex.system.optional import require

from .jobs import WORKER_DIED, Failure, Job, Product, attempt

_CONNECT_TIMEOUT_S = 10
# Long enough for a cluster that starts its workers when work arrives.
_NO_WORKER_TIMEOUT_S = 120.0
_POLL_S = 2.0
_RESUME = "Run the command again to continue."


def run_on_cluster(
    jobs: Sequence[Job], address: str
) -> Generator[tuple[int, Product | Failure], None, None]:
    """Yields each job's index and result as it ends. Dask reruns the jobs of a lost worker."""
    distributed = require("distributed", extra="fleet")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs tracebacks.
    with _connect(distributed, address) as client:
        ended: SimpleQueue[Any] = SimpleQueue()
        # The cluster frees a result once its future is dropped from here.
        pending = {client.submit(attempt, job, pure=False): i for i, job in enumerate(jobs)}
        for future in pending:
            future.add_done_callback(ended.put)
        while pending:
            try:
                future = _next_ended(ended, client, address)
                result = _result(distributed, future)
            except (CancelledError, OSError) as error:
                raise EdgelexError(f"The scheduler at {address} was lost. {_RESUME}") from error
            yield pending.pop(future), result


def _next_ended(ended: SimpleQueue[Any], client: Any, address: str) -> Any:
    idle_s = 0.0
    while idle_s < _NO_WORKER_TIMEOUT_S:
        try:
            return ended.get(timeout=_POLL_S)
        except Empty:
            if client.status != "running":
                raise ConnectionError from None
            idle_s = 0.0 if client.nthreads() else idle_s + _POLL_S
    raise EdgelexError(f"The scheduler at {address} has no workers. Start some. {_RESUME}")


def _connect(distributed: Any, address: str) -> Any:
    try:
        if not address.strip():
            raise ValueError("it is empty")
        return distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{address!r} is not a scheduler's address. Give tcp://HOST:8786."
        ) from error
    except OSError as error:
        raise EdgelexError(
            f"No Dask scheduler answers at {address}. Check the address, or leave out --scheduler."
        ) from error


def _result(distributed: Any, future: Any) -> Product | Failure:
    try:
        result: Product | Failure = future.result()
    except distributed.KilledWorker:
        return WORKER_DIED
    except (CancelledError, OSError):
        raise
    except Exception as error:
        return Failure(f"A worker could not run it ({error}). Install the same edgelex on each.")
    return result
