"""Remembers finished jobs, one small file each, so that a rerun can skip them."""

from __future__ import annotations

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import edgelex
from edgelex.system.atomic import write_atomically

from .jobs import Job, Product

_FORMAT = 1


class Ledger:
    """An entry holds while the job's arguments, inputs and outputs, and edgelex, are unchanged.

    It is only a cache: an entry that is lost, damaged or of another format costs one job.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def recall(self, job: Job, fingerprint: str) -> dict[str, Any] | None:
        try:
            entry = json.loads(self._entry(job).read_bytes())
            outputs = [_digest(path.read_bytes()) for path in job.outputs]
            holds = [_FORMAT, fingerprint, outputs] == [
                entry[key] for key in ("format", "fingerprint", "outputs")
            ]
            return dict(entry["value"]) if holds else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def record(self, job: Job, fingerprint: str, product: Product) -> None:
        entry = {
            "format": _FORMAT,
            "fingerprint": fingerprint,
            "outputs": [_digest(data) for data in product.files],
            "value": product.value,
        }
        self._folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self._entry(job), json.dumps(entry).encode())

    def _entry(self, job: Job) -> Path:
        """A job with outputs has one entry, whatever its arguments: its files can hold only one."""
        identity: object = [path.name for path in job.outputs] or [job.name, _call(job)]
        return self._folder / f"{_digest(repr(identity).encode())[:32]}.json"


def fingerprint_of(job: Job) -> str:
    """Taken before the job runs, so that an input which changes meanwhile is read again."""
    return _digest(repr([_program(), _call(job), [_stamp(path) for path in job.inputs]]).encode())


def _call(job: Job) -> list[object]:
    return [job.function.__module__, job.function.__qualname__, sorted(job.arguments.items())]


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Hashing a fleet's recordings would take as long as reading them all.

    The time of the last change of status shows an edit whose modification time was put back.
    """
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@cache
def _program() -> str:
    """Changes with every upgrade or edit of edgelex, which a version number does not."""
    packages = (Path(edgelex.__file__).parent, Path(__file__).parents[1])
    files = [p for root in packages for p in root.rglob("*") if p.suffix in (".py", ".so", ".pyd")]
    return _digest(b"".join(path.read_bytes() for path in sorted(files)))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
