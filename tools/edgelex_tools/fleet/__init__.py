"""One job a recording, on this machine's cores or on a Dask cluster, with the same results."""

from .jobs import Job, Outcome, Product
from .runner import run_jobs

__all__ = ["Job", "Outcome", "Product", "run_jobs"]
