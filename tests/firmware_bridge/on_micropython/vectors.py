"""Runs on MicroPython: checks the codec against the shared vectors, and prints how many."""

import sys
from binascii import unhexlify

from edgelex_frames import HEADER_BYTES, Decoder, Encoder


def decode(line):
    decoder = Decoder()
    bodies = []
    for byte in line:
        length = decoder.take(byte)
        if length:
            bodies.append(bytes(decoder.body[:length]))
    return bodies, decoder.damaged


checked = 0
for text in open(sys.argv[1]):  # noqa: PTH123, SIM115
    what, *fields = text.split()
    if what == "frame":
        kind, unit, sequence = map(int, fields[1:4])
        payload, line = unhexlify(fields[4].strip("-")), unhexlify(fields[5])
        encoder = Encoder()
        end = HEADER_BYTES + len(payload)
        encoder.body[HEADER_BYTES:end] = payload
        used = encoder.encode(kind, unit, sequence, len(payload))
        assert encoder.line[:used] == line, text
        assert decode(line) == ([bytes(encoder.body[:end])], 0), text
    elif what == "noise":
        bodies, damaged = decode(unhexlify(fields[2]))
        assert [len(bodies), damaged] == [int(fields[0]), int(fields[1])], text
    checked += what != "#"
print(checked)
