"""A trained model, and its `.elx` file."""

import json
import os
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from edgelex._core.model_view import MAX_MODEL_BYTES, MODEL_VERSION, ModelView
from edgelex.errors import InputError
from edgelex.model.container import pack_sections, unpack_sections
from edgelex.model.limits import Limit, unpack_limits
from edgelex.model.stream import Stream
from edgelex.system.atomic import write_atomically


class Model:
    """What training learned. It never changes; get one from `train`, `load` or `from_bytes`."""

    def __init__(self, data: bytes, name: str = "The model") -> None:
        if len(data) > MAX_MODEL_BYTES:
            raise InputError(
                f"{name} is over the limit of {MAX_MODEL_BYTES >> 20} MiB for a model. "
                "Check the path, or train with a smaller --budget."
            )
        self._data = bytes(data)
        self._view = ModelView(self._data, name)
        self._sections = unpack_sections(self._data)
        self._stream = Stream.unpack(self._sections["STRM"])
        self._info = _read_info(self._sections.get("INFO", b""), self._stream.channels, name)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Checks the bytes of a model file whole."""
        return cls(data)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a model file and checks it whole."""
        with Path(path).open("rb") as file:
            return cls(file.read(MAX_MODEL_BYTES + 1), os.fspath(path))

    def to_bytes(self) -> bytes:
        """The bytes of its file."""
        return self._data

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file atomically: after a crash, `path` is the old file or the new one."""
        write_atomically(path, self._data)

    @property
    def id(self) -> str:
        """Eight hex digits that name this model on every device: its checksum."""
        return f"{self._view.id:08x}"

    @property
    def profile(self) -> str:
        """`generic`, `ecg` or `ppg`."""
        return self._stream.profile

    @property
    def rate_hz(self) -> float | None:
        """The rate that it expects, or None if its recordings had none."""
        rate = self._info.get("rate_hz")  # In full, where the core's is rounded to float32.
        if isinstance(rate, float) and 0 < rate < 1e9 and np.float32(rate) == self._stream.rate_hz:
            return rate
        return self._stream.rate_hz or None

    @property
    def channels(self) -> tuple[str, ...]:
        """The name of each channel; empty where it had none."""
        return tuple(self._info["channels"])

    @property
    def units(self) -> tuple[str, ...]:
        """The unit of each channel; empty where it had none."""
        return tuple(self._info["units"])

    @property
    def ram_bytes(self) -> int:
        """The memory of a monitor of it on this machine. A 32-bit device needs no more."""
        return self._view.ram_bytes

    @property
    def flash_bytes(self) -> int:
        """The length of its file, which the core reads in place."""
        return len(self._data)

    @property
    def max_work(self) -> int:
        """The bound on any one sample's work, in steps of an inner loop."""
        return self._view.max_work

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._data == other._data

    def __hash__(self) -> int:
        return self._view.id

    def __reduce__(self) -> tuple[type[Self], tuple[bytes]]:
        return type(self), (self._data,)

    def __repr__(self) -> str:
        return f"<Model {self.id}: {self.profile}, {self.flash_bytes:,} bytes>"


def _read_info(section: bytes, channels: int, name: str) -> dict[str, Any]:
    """The `INFO` section, which the core does not read and so has not checked."""
    blank = [""] * channels
    try:
        info = {"channels": blank, "units": blank, "facts": {}, **json.loads(section or b"{}")}
        for texts in (info["channels"], info["units"]):
            if len(texts) != channels or not all(isinstance(text, str) for text in texts):
                raise ValueError
        if not isinstance(info["facts"], dict):
            raise ValueError
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{name} has a damaged description. Train it again.") from None
    return info


def assemble_model(stream: Stream, sections: Mapping[str, bytes], info: Mapping[str, Any]) -> Model:
    """The model of the stages' sections. `info` has `channels`, `units` and training's `facts`."""
    text = json.dumps({"rate_hz": float(stream.rate_hz), **info}, separators=(",", ":"))
    everything = {"STRM": stream.pack(), **sections, "INFO": text.encode()}
    return Model(pack_sections(everything, MODEL_VERSION), "The trained model")


def stream_of(model: Model) -> Stream:
    """How the model's input is conditioned."""
    return model._stream


def lanes_of(model: Model) -> tuple[int, ...]:
    """The channels in which a patient's beats are found, each by itself. The first one has the
    model's terms and dictionary. Empty if the model takes all of its channels together."""
    return tuple(number for (number,) in struct.iter_unpack("<I", model._sections.get("LANE", b"")))


def main_channel_of(model: Model) -> int:
    """The channel that the model's dictionary, and a monitor's score, are of."""
    return (*lanes_of(model), 0)[0]


def limits_of(model: Model) -> list[Limit]:
    """The limits that were set in training."""
    return list(unpack_limits(model._sections.get("LIMS", b"")))


def sections_of(model: Model) -> Mapping[str, bytes]:
    """The model's sections, by tag."""
    return model._sections


def facts_of(model: Model) -> Mapping[str, Any]:
    """What training noted for people, such as `window`, `threshold` and `max_error`."""
    facts: dict[str, Any] = model._info["facts"]
    return facts
