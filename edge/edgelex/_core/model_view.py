"""The core's view of a model's bytes: its verdict on them, and what they need."""

from edgelex._core._cffi import ffi, lib
from edgelex._core.base import aligned_copy
from edgelex.errors import InputError

MAX_MODEL_BYTES: int = lib.ELX_MODEL_MAX_BYTES
MODEL_VERSION: int = lib.ELX_MODEL_VERSION

_PROBLEMS = {
    lib.ELX_ERROR_FORMAT: "is not an edgelex {kind}",
    lib.ELX_ERROR_TRUNCATED: "is cut short",
    lib.ELX_ERROR_CHECKSUM: "was altered: its checksum is wrong",
    lib.ELX_ERROR_VERSION: "was written by a newer edgelex",
    lib.ELX_ERROR_CONTENT: "holds settings that cannot be used",
    lib.ELX_ERROR_MISMATCH: "belongs to another model",
    lib.ELX_ERROR_ARGUMENT: "can only be restored before the first sample",
}


def check_status(status: int, name: str, kind: str, cure: str) -> None:
    """Raises the refusal that `status` stands for, of the `kind` of file called `name`."""
    if status != lib.ELX_OK:
        cure = "Upgrade edgelex" if status == lib.ELX_ERROR_VERSION else cure
        raise InputError(f"{name} {_PROBLEMS[status].format(kind=kind)}. {cure}.")


class ModelView:
    """Opened model bytes. They never change, so any thread may read them."""

    def __init__(self, data: bytes, name: str) -> None:
        self._memory = aligned_copy(data)
        self.handle = ffi.new("elx_model *")
        status = lib.elx_model_open(self.handle, self._memory, len(data))
        if status == lib.ELX_OK and self.handle.bytes != len(data):
            status = lib.ELX_ERROR_CHECKSUM
        check_status(status, name, "model", "Copy the model again, or make one with edgelex train")
        self.id: int = self.handle.id
        self.ram_bytes: int = lib.elx_monitor_size(self.handle, ffi.NULL)
        self.max_work: int = lib.elx_monitor_max_work(self.handle, ffi.NULL)
