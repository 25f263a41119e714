"""Skips what is done, runs the rest, and saves each product as it arrives."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from edgelex.errors import InputError
from edgelex.system.atomic import write_atomically

from .cluster import run_on_cluster
from .jobs import Failure, Job, Outcome, Product
from .ledger import Ledger, fingerprint_of
from .local import run_locally, usable_cores


def run_jobs(
    jobs: Sequence[Job],
    ledger_folder: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    redo: bool = False,
    on_outcome: Callable[[Outcome], None] = lambda outcome: None,
) -> list[Outcome]:
    """Returns one outcome a job, in the order of `jobs`; `on_outcome` gets each as it ends.

    Jobs run on the Dask `scheduler` if one is given, else in `workers` local processes, by
    default one a core. `redo` runs even those that the ledger holds.
    """
    _check(jobs, scheduler, workers)
    ledger = Ledger(ledger_folder)
    fingerprints = [fingerprint_of(job) for job in jobs]
    outcomes: dict[int, Outcome] = {}
    for index, job in enumerate(jobs):
        if not redo and (value := ledger.recall(job, fingerprints[index])) is not None:
            outcomes[index] = Outcome(job, value, reused=True)
            on_outcome(outcomes[index])
    left = [index for index in range(len(jobs)) if index not in outcomes]
    to_run = [jobs[index] for index in left]
    if scheduler is not None and to_run:
        results = run_on_cluster(to_run, scheduler)
    else:
        results = run_locally(to_run, workers or usable_cores())
    with closing(results):
        for place, result in results:
            index = left[place]
            outcomes[index] = _save(jobs[index], result, ledger, fingerprints[index])
            on_outcome(outcomes[index])
    return [outcomes[index] for index in range(len(jobs))]


def _check(jobs: Sequence[Job], scheduler: str | None, workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"--workers {workers} is impossible. Give 1 or more.")
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes. Leave it out with --scheduler.")
    inputs = {path.resolve() for job in jobs for path in job.inputs}
    writers: dict[str, Job] = {}
    for job in jobs:
        for path in job.outputs:
            if path.resolve() in inputs:
                raise InputError(f"{path} is one of the inputs. Write to another folder or name.")
            # Folded, because names that differ only in case are one file on macOS and Windows.
            other = writers.setdefault(str(path).casefold(), job)
            if other is not job:
                raise InputError(
                    f"{other.name} and {job.name} would both write {path}. Rename one."
                )


def _save(job: Job, result: Product | Failure, ledger: Ledger, fingerprint: str) -> Outcome:
    if isinstance(result, Failure):
        return Outcome(job, failure=result)
    # Through JSON, so that a fresh value and a remembered one are alike to the last detail.
    product = Product(json.loads(json.dumps(result.value)), result.files)
    for path, data in zip(job.outputs, product.files, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
    with suppress(OSError):  # Without its entry, the job is only run again.
        ledger.record(job, fingerprint, product)
    return Outcome(job, product.value)
