"""The proof that a request comes from someone who holds the device's key."""

import hmac

from edgelex_bridge.messages import Code

CHALLENGE_BYTES = 16
PROOF_BYTES = CHALLENGE_BYTES + 32


def sign(key: bytes | None, challenge: bytes, kind: int, body: bytes) -> bytes:
    """The payload of a signed request: the challenge, the HMAC (zeros with no key), the body."""
    mac = hmac.digest(key, challenge + bytes((kind,)) + body, "sha256") if key else bytes(32)
    return challenge + mac + body


def verify(key: bytes | None, challenge: bytes | None, kind: int, payload: bytes) -> Code:
    """Judges a signed request against `challenge`, the unused one that was last handed out."""
    if len(payload) < PROOF_BYTES:
        return Code.BAD_REQUEST
    if not key:
        return Code.OK
    claimed = payload[:CHALLENGE_BYTES]
    if not hmac.compare_digest(payload, sign(key, claimed, kind, payload[PROOF_BYTES:])):
        return Code.WRONG_KEY
    return Code.OK if claimed == challenge else Code.REPLAY
