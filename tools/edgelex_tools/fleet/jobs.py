"""A job, and what comes of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edgelex.errors import EdgelexError


@dataclass(frozen=True)
class Product:
    """What a job's function returns: plain data, and the bytes of each of the job's `outputs`.

    Workers write nothing, so one that dies leaves no half-written file behind.
    """

    value: dict[str, Any]
    files: tuple[bytes, ...] = ()


@dataclass(frozen=True)
class Job:
    """`function(**arguments)`, which reads `inputs` and whose product is saved in `outputs`.

    `function` must be importable, and `arguments` plain data with absolute paths as strings.
    """

    name: str
    function: Callable[..., Product]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Path, ...] = ()
    outputs: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Failure:
    """`is_bad_input` is false where the fault lies in the machine or in edgelex."""

    message: str
    is_bad_input: bool = False


@dataclass(frozen=True)
class Outcome:
    """Has either a `value` or a `failure`. `reused` marks a value from an earlier run."""

    job: Job
    value: dict[str, Any] | None = None
    failure: Failure | None = None
    reused: bool = False


WORKER_DIED = Failure("Its worker died each time it was tried, perhaps for lack of memory.")


def attempt(job: Job) -> Product | Failure:
    """Runs on a worker. Whatever goes wrong is this job's result, and stops no other."""
    try:
        return job.function(**job.arguments)
    except EdgelexError as error:
        return Failure(str(error), is_bad_input=isinstance(error, ValueError))
    except MemoryError:
        return Failure("Out of memory. Use fewer --workers, or a shorter stretch.")
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")
