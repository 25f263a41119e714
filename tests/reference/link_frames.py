"""A frame's bytes, one bit and one byte at a time, straight from docs/protocol.md."""


def crc32(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF


def encode(version, kind, unit, sequence, payload):
    body = bytes([version, kind, unit, sequence & 0xFF, sequence >> 8]) + payload
    line = [0x7E]
    for byte in body + crc32(body).to_bytes(4, "little"):
        reserved = byte in (0x03, 0x04, 0x0A, 0x0D, 0x11, 0x13, 0x7D, 0x7E)
        line += [0x7D, byte ^ 0x20] if reserved else [byte]
    return bytes([*line, 0x7E])
