"""Provisioning from a laptop: finding what an address stands for, and whether a model fits it.

An address is a serial port, a pyserial URL or socket://HOST:PORT, with #SOURCE after it when a
monitor watches several. A monitor that holds a microcontroller's port stands for both of them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from edgelex.errors import EdgelexError, InputError
from edgelex.host.limits import MODEL_VERSION
from edgelex.model import Model, sections_of
from edgelex.monitor import Monitor
from edgelex.provisioning.owners import find_owner
from edgelex_bridge import Code, Device, LinkError, RefusedError, Status
from edgelex_bridge.messages import NAME_BYTES, clipped
from edgelex_bridge.ports import PortHeldError

# Refusals that another model, key or option would cure.
_BAD_INPUT = (
    *(Code.WRONG_KEY, Code.CORRUPT, Code.NEWER_FORMAT, Code.TOO_LARGE),
    *(Code.NEEDS_RAM, Code.NEEDS_WORK, Code.MISMATCH, Code.NO_UNIT),
)


@dataclass(frozen=True)
class LinkOptions:
    """`only` is "monitor" or "board", to leave out the other one."""

    key: bytes | None = None
    baud: int = 115200
    timeout_s: float = 10.0
    only: str | None = None


@dataclass(frozen=True)
class Outcome:
    """How one device took a push or a rollback. `reason` names a failure, for programs."""

    device: str
    kind: str | None = None
    model: str | None = None
    changed: bool = False
    resumed_at: int = 0
    retries: int = 0
    reason: str | None = None
    error: str | None = None

    @property
    def exit_status(self) -> int:
        if self.reason is None:
            return 0
        return 2 if self.reason in {code.name.lower() for code in _BAD_INPUT} else 1


@dataclass(frozen=True)
class DeviceLimits:
    """The most that a model may need. `rate_hz` is the sensor's, which `needs` depend on."""

    ram_bytes: int
    flash_bytes: int
    max_work: int | None
    rate_hz: float | None
    channels: int
    features: tuple[str, ...]


@dataclass(frozen=True)
class _Target:
    device: Device
    status: Status


class _UnfitError(RefusedError):
    """A refusal made on the laptop, before anything is sent, in words of its own."""

    def __str__(self) -> str:
        return self.detail


_DEFAULTS = LinkOptions()


def read_status(address: str, options: LinkOptions = _DEFAULTS) -> list[Status]:
    """The device's status, and after a monitor's that of the board behind it."""
    try:
        with _targets(address, options) as targets:
            return [target.status for target in targets]
    except LinkError as error:
        raise EdgelexError(f"{address}: {error}.") from error


def device_limits(address: str, options: LinkOptions = _DEFAULTS) -> DeviceLimits:
    """What a model must keep within to be pushed to `address`."""
    tightest = read_status(address, options)[-1]
    if not tightest.flash_limit:
        raise InputError(f"{address} is a sensor node, which runs no model. Leave out --for.")
    return DeviceLimits(
        *(tightest.ram_limit, tightest.flash_limit, tightest.work_limit),
        *(tightest.rate_hz, tightest.channels, tightest.features),
    )


def push_model(
    model: Model,
    address: str,
    options: LinkOptions = _DEFAULTS,
    progress: Callable[[int], None] | None = None,
) -> list[Outcome]:
    """Pushes `model` and waits for it to be confirmed. A failure is an Outcome, not an error."""

    def push(target: _Target) -> Outcome:
        done = target.device.push(model.to_bytes(), progress)
        status = done.status
        return Outcome(
            address, status.kind, status.model, done.changed, done.resumed_at, done.retries
        )

    return _for_each(address, options, push, partial(_require_fit, model, address))


def roll_back(address: str, options: LinkOptions = _DEFAULTS) -> list[Outcome]:
    """Returns the device to its previous model. A failure is an Outcome, not an error."""

    def back(target: _Target) -> Outcome:
        status = target.device.rollback()
        return Outcome(address, status.kind, status.model, changed=True)

    def require_previous(status: Status) -> None:
        if not status.previous:
            raise RefusedError(Code.NO_PREVIOUS)

    return _for_each(address, options, back, require_previous)


def _for_each(
    address: str,
    options: LinkOptions,
    act: Callable[[_Target], Outcome],
    require: Callable[[Status], None],
) -> list[Outcome]:
    """Checks every target before changing any, and then starts with the board, the frailer."""
    outcomes = []
    status = None
    hint = ""
    try:
        with _targets(address, options) as targets:
            if len(targets) > 1:
                hint = ". --only monitor or --only board leaves the other one as it is"
            for status in (target.status for target in targets):
                _require_access(status, options)
                require(status)
            hint = ""
            for target in reversed(targets):
                status = target.status
                outcomes.append(act(target))
    except LinkError as error:
        refused = error.code.name.lower() if isinstance(error, RefusedError) else None
        kind, model = (status.kind, refused and status.model) if status else (None, None)
        reason = refused or "unreachable"
        outcomes.append(Outcome(address, kind, model, reason=reason, error=f"{error}{hint}"))
    return outcomes


@contextmanager
def _targets(address: str, options: LinkOptions) -> Iterator[list[_Target]]:
    place, _, source = address.partition("#")
    connect = partial(Device, key=options.key, baud=options.baud, patience_s=options.timeout_s)
    only = options.only
    try:
        port = connect(place)
    except PortHeldError:
        if not (owner := find_owner(place)):
            raise
        place, _, source = owner.partition("#")
        port, only = connect(place), only or "board"
    with port:
        unit, status = _find_source(port, source)
        targets = [_Target(port.unit(unit), status)]
        if status.has_board and only != "monitor":
            board = port.unit(unit + 1)
            targets.append(_Target(board, board.status()))
        if only:
            targets = [t for t in targets if (t.status.kind == "monitor") == (only == "monitor")]
        if not targets:
            raise _UnfitError(Code.NO_UNIT, f"there is no {only} that takes models at this address")
        yield targets


def _find_source(port: Device, source: str) -> tuple[int, Status]:
    first = port.status()
    if not source and first.units <= 2:
        return 0, first
    found = [(0, first)] + [(unit, port.unit(unit).status()) for unit in range(2, first.units, 2)]
    for unit, status in found:
        if source and status.name == clipped(source, NAME_BYTES).decode():
            return unit, status
    names = ", ".join(status.name for _, status in found)
    raise _UnfitError(Code.NO_UNIT, f"it watches {names}; name one as ADDRESS#SOURCE")


def _require_access(status: Status, options: LinkOptions) -> None:
    if not status.flash_limit:
        raise _UnfitError(
            Code.UNSUPPORTED, "it is a sensor node, which runs no model; push to its monitor"
        )
    if status.keyed and not options.key:
        raise _UnfitError(Code.WRONG_KEY, "it needs its key; give --key-file FILE")


def _require_fit(model: Model, address: str, status: Status) -> None:
    _require_suitable(model, status)
    try:
        monitor = Monitor(model, rate_hz=status.rate_hz)
    except InputError as error:
        raise _UnfitError(Code.MISMATCH, str(error).rstrip(".")) from error
    cure = f"train it with --for {address}"
    spare = len(sections_of(model).get("DICT", b"")) - (model.flash_bytes - status.flash_limit)
    budget = f" or --budget {spare >> 10}KiB" if spare >= 1024 else ""
    for code, what, needed, limit, option in (
        (Code.TOO_LARGE, "bytes of flash", model.flash_bytes, status.flash_limit, budget),
        (Code.NEEDS_RAM, "bytes of RAM", monitor.memory_bytes, status.ram_limit, ""),
        (Code.NEEDS_WORK, "steps of work a sample", monitor.max_work, status.work_limit, ""),
    ):
        if limit and needed > limit:
            size = f"it needs {needed:,} {what}, and the {status.kind} has {limit:,}"
            raise _UnfitError(code, f"the model is too large: {size}; {cure}{option}")


def _require_suitable(model: Model, status: Status) -> None:
    if status.model_format < MODEL_VERSION:
        raise RefusedError(Code.NEWER_FORMAT)
    wanted = [model.profile, *(["states"] if "STAT" in sections_of(model) else [])]
    if missing := [feature for feature in wanted if feature not in status.features]:
        raise _UnfitError(
            Code.MISMATCH,
            f"its firmware holds {' and '.join(status.features)}, not {' or '.join(missing)}; "
            "train with another --profile, or build the firmware with PROFILES=all",
        )
    if status.channels and status.channels != len(model.channels):
        raise _UnfitError(
            Code.MISMATCH,
            f"the model has {len(model.channels)} channels and the sensor {status.channels}; "
            "choose them with --column when training",
        )
