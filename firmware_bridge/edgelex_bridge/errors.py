"""How an exchange with a device fails."""

from edgelex_bridge.messages import Code

_MEANINGS = {
    Code.UNSUPPORTED: "this device does not take models, or is too old for this request",
    Code.BAD_REQUEST: "the device could not read the request",
    Code.NEWER_PROTOCOL: "the device speaks an older protocol; update its firmware",
    Code.WRONG_KEY: "wrong key: the device has another one; check --key-file",
    Code.REPLAY: "replay: the request does not answer the device's latest challenge",
    Code.BUSY: "the device is still trying another model; try again in a moment",
    Code.NO_TRANSFER: "the transfer was cut off or taken over by another push; push again",
    Code.CORRUPT: "the model is corrupt: its checksum or layout is wrong; train it again",
    Code.NEWER_FORMAT: "the model's format is newer than the device reads; update the device",
    Code.TOO_LARGE: "the model is too large for the device's flash; train it with --for DEVICE",
    Code.NEEDS_RAM: "the model needs more RAM than the device has; train it with --for DEVICE",
    Code.NEEDS_WORK: "the model needs too much work per sample; train it with --for DEVICE",
    Code.MISMATCH: "the model's profile, rate or channels do not suit the device",
    Code.STORAGE: "the device could not write to its storage",
    Code.NO_PREVIOUS: "the device holds no earlier model to go back to",
    Code.TRIAL_FAILED: "the model failed its trial, and the device fell back",
    Code.NO_UNIT: "there is no such source or board behind this address",
    Code.NO_MODEL: "the device runs no model yet; push one, or wait until it has learned",
}


class LinkError(Exception):
    """The device cannot be reached, or stopped answering."""


class RefusedError(LinkError):
    """The device said no. `code` names the reason, and `detail` is the device's own words."""

    def __init__(self, code: Code, detail: str = "") -> None:
        meaning = _MEANINGS.get(code, "the device refused, for a reason this version does not know")
        super().__init__(f"{meaning} ({detail})" if detail else meaning)
        self.code = code
        self.detail = detail
