"""One source's model, and the hand-over of a new one to the loop that runs it.

The listener's threads receive, verify and save. The sample loop only calls `poll`, between
chunks, so no sample waits for the disk and none falls between two models.
"""

import hashlib
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from edgelex._core.model_view import MAX_MODEL_BYTES, MODEL_VERSION
from edgelex.errors import InputError
from edgelex.model import Model
from edgelex.monitor import Monitor
from edgelex.provisioning.relay import Relay
from edgelex.provisioning.store import Incoming, ModelStore, Slots
from edgelex_bridge import Code, RefusedError, Status
from edgelex_bridge.messages import FEATURES

Switch = Callable[[Model], object]

TRIAL_SAMPLES = 256
TRIAL_S = 1.0
RAM_LIMIT_BYTES = 128 << 20  # a quarter of the smallest Raspberry Pi
WORK_A_SECOND = 1e9  # about one 1 GHz core with the vector kernels; an estimate, not a measurement


@dataclass
class _Trial:
    model: Model
    failure: RefusedError | None = None
    started: tuple[int, float] | None = None  # the sample count and the clock at the switch
    judged: threading.Event = field(default_factory=threading.Event)


class Station:
    """`model` is the one to run. A pushed model outranks `given` until `given` itself changes.

    `wake` is called, from another thread, when `poll` has something to do.
    """

    def __init__(
        self,
        name: str,
        directory: str | os.PathLike[str],
        given: Model | None,
        wake: Callable[[], object] | None = None,
    ) -> None:
        self.name = name
        self.relay = Relay()
        self.monitor: Monitor | None = None  # that runs now, for forecasts
        self._store = ModelStore(Path(directory))
        self._wake = wake or (lambda: None)
        self._say: Callable[[str], object] = lambda _: None
        self._lock = threading.RLock()
        self._transfer: tuple[object, Incoming] | None = None
        self._trial: _Trial | None = None
        self._refusal: RefusedError | None = None
        self._stream: tuple[int, int, float | None, int, str, int] = (0, 0, None, 0, "ok", 0)
        self._slots = self._store.load()
        if given and self._slots.give_way_to(given):
            self.adopt(given, is_given=True)

    @property
    def model(self) -> Model | None:
        """The confirmed model."""
        return self._slots.active

    def report_to(self, say: Callable[[str], object]) -> None:
        """Sends messages for people to `say`, starting with what was found on disk."""
        self._say = say
        for message in self._store.damage:
            say(message)
        if self.model and self.model.id != self._slots.given:
            say(f"{self.name}: running the model {self.model.id} from {self._store.directory}")

    # The sample loop's side.

    def poll(
        self,
        switch: Switch,
        samples: int,
        dropped: int = 0,
        rate_hz: float | None = None,
        channels: int = 0,
        signal: str = "ok",
        alarms: int = 0,
    ) -> None:
        """Starts or ends a trial. `switch` replaces the running model, or raises and keeps it."""
        self._stream = (samples, dropped, rate_hz, channels, signal, alarms)
        trial = self._trial
        if not trial:
            return
        if trial.judged.is_set():
            if trial.failure and trial.started:
                self._undo(trial, switch)
        elif not trial.started:
            self._start(trial, switch, samples)
        elif (
            samples - trial.started[0] >= TRIAL_SAMPLES
            or time.monotonic() - trial.started[1] >= TRIAL_S
        ):
            trial.judged.set()

    def fall_back(self, switch: Switch, error: Exception) -> bool:
        """The running model raised `error`. True if it was on trial and the old one is back."""
        trial = self._trial
        if not (trial and trial.started and self.model) or trial.judged.is_set():
            return False
        trial.failure = RefusedError(Code.TRIAL_FAILED, str(error))
        self._undo(trial, switch)
        trial.judged.set()
        return True

    def adopt(self, model: Model, is_given: bool = False) -> None:
        """The loop runs `model` by its own choice: it has learned it, or been given a new file."""
        with self._lock:
            self._slots = self._with_active(model)
            if is_given:
                self._slots = replace(self._slots, given=model.id)
            if self._store.exists():
                with suppress(OSError):
                    self._store.save(self._slots)

    def _start(self, trial: _Trial, switch: Switch, samples: int) -> None:
        try:
            switch(trial.model)
        except Exception as error:  # whatever is wrong with the new model, the old one goes on
            code = Code.MISMATCH if isinstance(error, InputError) else Code.TRIAL_FAILED
            trial.failure = RefusedError(code, str(error))
            trial.judged.set()
        else:
            trial.started = (samples, time.monotonic())

    def _undo(self, trial: _Trial, switch: Switch) -> None:
        if self.model:
            switch(self.model)
        else:
            self._slots = self._with_active(trial.model)
        trial.started = None
        self._end(trial)

    # The listener's side. Each method raises RefusedError or OSError to refuse.

    def status(self) -> Status:
        """What runs, and how the last push ended."""
        trial = self._trial  # read first: it is cleared last
        slots, refusal = self._slots, self._refusal
        samples, dropped, rate_hz, _, signal, alarms = self._stream
        running = trial.model if trial and trial.started else slots.active
        return Status(
            kind="monitor",
            name=self.name,
            model=running.id if running else None,
            previous=slots.previous.id if slots.previous else None,
            phase="trial" if trial else "receiving" if self._transfer else "idle",
            outcome=refusal.code if refusal else Code.OK,
            detail=refusal.detail if refusal else "",
            has_board=self.relay.has_board,
            model_format=MODEL_VERSION,
            features=FEATURES,
            rate_hz=rate_hz,
            channels=self._channels(),
            ram_limit=RAM_LIMIT_BYTES,
            flash_limit=MAX_MODEL_BYTES,
            work_limit=self._work_limit(),
            samples=samples,
            dropped=dropped,
            signal=signal,
            alarms=alarms,
        )

    def begin(self, client: object, size: int, digest: bytes) -> int:
        """Gives `client` the transfer, and returns the offset to go on from."""
        with self._lock:
            self._require_idle()
            if self.model and hashlib.sha256(self.model.to_bytes()).digest() == digest:
                raise RefusedError(Code.UNCHANGED)
            if size > MAX_MODEL_BYTES:
                raise RefusedError(Code.TOO_LARGE)
            incoming = Incoming(self._store.directory, size, digest)
            self._transfer, self._refusal = (client, incoming), None
            return incoming.received

    def write(self, client: object, offset: int, data: bytes) -> int:
        """Returns the offset to go on from."""
        with self._lock:
            incoming = self._incoming(client)
            if offset + len(data) > incoming.size:
                raise RefusedError(Code.BAD_REQUEST)
            incoming.write(offset, data)
            return incoming.received

    def commit(self, client: object, digest: bytes) -> str:
        """Verifies the model, puts it on trial and returns its id."""
        with self._lock:
            incoming = self._incoming(client)
            if digest != incoming.digest or incoming.received < incoming.size:
                raise RefusedError(Code.NO_TRANSFER)
            self._transfer = None
            try:
                model = self._verified(incoming.take(), digest)
            except RefusedError as refusal:
                self._refusal = refusal
                raise
            self._try(model)
            return model.id

    def offer(self, model: Model, successor_of: Model) -> None:
        """Puts a model that was made here on trial, as if it had been pushed, or says why not."""
        with self._lock:
            if self._trial or self._transfer or self.model != successor_of:
                raise InputError("The model is being changed. Try again in a moment.")
            data = model.to_bytes()
            try:
                self._try(self._verified(data, hashlib.sha256(data).digest()))
            except RefusedError as refusal:
                raise InputError(str(refusal)) from None

    def roll_back(self, target: str) -> None:
        """Puts the previous model on trial, if it is `target`."""
        with self._lock:
            self._require_idle()
            if self.model and self.model.id == target:
                raise RefusedError(Code.UNCHANGED)
            if not self._slots.previous or self._slots.previous.id != target:
                raise RefusedError(Code.NO_PREVIOUS)
            self._try(self._slots.previous)

    def _require_idle(self) -> None:
        if self._trial:
            raise RefusedError(Code.BUSY)

    def _incoming(self, client: object) -> Incoming:
        if not self._transfer or self._transfer[0] is not client:
            raise RefusedError(Code.NO_TRANSFER)
        return self._transfer[1]

    def _channels(self) -> int:
        """Until the sensor is heard, a trial proves nothing, so the running model must say."""
        return self._stream[3] or (len(self.model.channels) if self.model else 0)

    def _work_limit(self) -> int | None:
        rate_hz = self._stream[2]
        return int(WORK_A_SECOND / max(1.0, rate_hz)) if rate_hz else None

    def _verified(self, data: bytes, digest: bytes) -> Model:
        if hashlib.sha256(data).digest() != digest:
            raise RefusedError(Code.CORRUPT)
        try:
            model = Model.from_bytes(data)
        except InputError as error:
            newer = data[:4] == b"ELXM" and int.from_bytes(data[8:12], "little") > MODEL_VERSION
            raise RefusedError(Code.NEWER_FORMAT if newer else Code.CORRUPT) from error
        if self._channels() not in (0, len(model.channels)):
            raise RefusedError(Code.MISMATCH, f"the sensor's channels: {self._channels()}")
        if model.ram_bytes > RAM_LIMIT_BYTES:
            raise RefusedError(Code.NEEDS_RAM)
        if model.max_work > (self._work_limit() or model.max_work):
            raise RefusedError(Code.NEEDS_WORK)
        return model

    def _try(self, model: Model) -> None:
        self._transfer = self._refusal = None
        self._trial = _Trial(model)
        threading.Thread(target=self._conclude, args=(self._trial,), daemon=True).start()
        self._wake()

    def _conclude(self, trial: _Trial) -> None:
        """Nothing on disk names a model on trial, so a crash falls back by itself."""
        trial.judged.wait()
        if not trial.failure:
            try:
                with self._lock:
                    slots = self._with_active(trial.model)
                    self._store.save(slots)
                    self._slots = slots
            except OSError as error:
                trial.failure = RefusedError(Code.STORAGE, error.strerror or str(error))
                self._wake()
                return
        self._end(trial)

    def _end(self, trial: _Trial) -> None:
        with self._lock:
            if self._trial is not trial:
                return
            self._refusal, self._trial = trial.failure, None
        verdict = f"was not taken: {trial.failure}" if trial.failure else "is now running"
        self._say(f"{self.name}: the model {trial.model.id} {verdict}")

    def _with_active(self, model: Model) -> Slots:
        if self.model and self.model.id == model.id:
            return self._slots
        return Slots(model, self.model, self._slots.given)
