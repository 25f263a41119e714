"""Packs tagged sections into a model's bytes, and lists them again. The core checks them."""

import struct
import zlib
from collections.abc import Mapping

_MAGIC = b"ELXM"
_HEADER_BYTES = 16
_SECTION = struct.Struct("<4sI")


def pack_sections(sections: Mapping[str, bytes], version: int) -> bytes:
    """The bytes of a model file."""
    body = b"".join(
        _SECTION.pack(tag.encode("ascii"), len(data)) + data + bytes(-len(data) % 4)
        for tag, data in sections.items()
    )
    checked = struct.pack("<II", version, _HEADER_BYTES + len(body)) + body
    return _MAGIC + struct.pack("<I", zlib.crc32(checked)) + checked


def unpack_sections(data: bytes) -> dict[str, bytes]:
    """The sections of a model that the core has accepted. Of two with one tag, the first counts."""
    sections: dict[str, bytes] = {}
    at = _HEADER_BYTES
    while at < len(data):
        tag, length = _SECTION.unpack_from(data, at)
        at += _SECTION.size
        sections.setdefault(tag.decode("latin-1"), data[at : at + length])
        at += length + -length % 4
    return sections
