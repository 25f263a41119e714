"""The two slots on disk: the model that runs, and the one that ran before it.

A model's file is complete before `slots.json` names it, and that file is replaced in one step,
so a kill or a power cut at any moment leaves the old pair or the new one.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.system.atomic import write_atomically

_VERSION = 1
_INDEX = "slots.json"
_MODEL_ID = re.compile("[0-9a-f]{8}")
# A model's file, or what a kill left of writing one or the index.
_OURS = re.compile(r"[0-9a-f]{8}\.elx|\.([0-9a-f]{8}\.elx|slots\.json)\.\w+\.partial")


@dataclass(frozen=True)
class Slots:
    """`given` is the id of the model that the monitor was started with when these were saved."""

    active: Model | None = None
    previous: Model | None = None
    given: str | None = None

    def give_way_to(self, given: Model) -> bool:
        """A pushed model outranks `given` until `given` itself changes."""
        return not self.active or given.id != self.given


class ModelStore:
    """One source's folder. Nothing is created until the first push."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.damage: list[str] = []

    def exists(self) -> bool:
        """Whether slots have ever been saved here."""
        return (self.directory / _INDEX).exists()

    def load(self) -> Slots:
        """The saved slots. A damaged active model gives way to the previous one."""
        index = self._read_index()
        models = [self._read_model(index.get(slot)) for slot in ("active", "previous")]
        active, previous, *_ = [model for model in models if model] + [None, None]
        given = index.get("given")
        return Slots(active, previous, given if isinstance(given, str) else None)

    def save(self, slots: Slots) -> None:
        """Raises OSError, with the saved slots untouched, if the disk refuses."""
        self.directory.mkdir(parents=True, exist_ok=True)
        kept = {model.id: model for model in (slots.active, slots.previous) if model}
        for name, model in kept.items():
            write_atomically(self.directory / f"{name}.elx", model.to_bytes())
        index = {
            "version": _VERSION,
            "active": slots.active and slots.active.id,
            "previous": slots.previous and slots.previous.id,
            "given": slots.given,
        }
        write_atomically(self.directory / _INDEX, json.dumps(index).encode() + b"\n")
        with suppress(OSError):
            for path in self.directory.iterdir():
                if _OURS.fullmatch(path.name) and path.stem not in kept:
                    path.unlink()

    def _read_index(self) -> dict[str, object]:
        path = self.directory / _INDEX
        try:
            index = dict(json.loads(path.read_bytes()))
            newer = index["version"] > _VERSION
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, TypeError, KeyError):
            self.damage.append(f"{path} cannot be read, so the pushed models are passed over")
            return {}
        if newer:
            raise InputError(f"{path} was written by a newer edgelex. Update, or move it away.")
        return index

    def _read_model(self, name: object) -> Model | None:
        if name is None:
            return None
        if isinstance(name, str) and _MODEL_ID.fullmatch(name):
            with suppress(OSError, InputError):
                return Model.load(self.directory / f"{name}.elx")
        self.damage.append(f"the model {name!r} in {self.directory} is damaged, and passed over")
        return None


class Incoming:
    """A model on its way in. Its file is named for its digest, so a later push can resume it."""

    def __init__(self, directory: Path, size: int, digest: bytes) -> None:
        self.size = size
        self.digest = digest
        self._path = directory / f"incoming-{digest.hex()[:16]}.part"
        directory.mkdir(parents=True, exist_ok=True)
        for abandoned in set(directory.glob("incoming-*.part")) - {self._path}:
            abandoned.unlink()
        self._path.touch()
        self.received = min(size, self._path.stat().st_size)

    def write(self, offset: int, data: bytes) -> None:
        """Takes `data` if it is what comes next."""
        if offset == self.received:
            with self._path.open("r+b") as file:
                file.seek(offset)
                file.write(data)
            self.received += len(data)

    def take(self) -> bytes:
        """The bytes received. They leave the disk, so that a bad copy is not resumed."""
        data = self._path.read_bytes()[: self.size]
        self._path.unlink()
        return data
