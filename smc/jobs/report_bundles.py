"""Stored reports in bulk. Each is a version line and then, compressed, a line of JSON and float64 tables."""

import json
import zlib
from collections.abc import Sequence

import numpy as np

from dsm.packing import pack_floats, unpack_floats

_USUAL_HEADER_BYTES = 4096


def bundle(stored: Sequence[bytes]) -> bytes:
    """A fraction of their size, since the reports of one binder share their values."""
    heads, tables = [], []
    for data in stored:
        version, _, body = data.partition(b"\n")
        header, _, numbers = zlib.decompress(body).partition(b"\n")
        heads.append((version.decode(), header.decode(), len(numbers) // 8))
        tables.append(numbers)
    return zlib.compress(json.dumps(heads).encode()) + pack_floats(np.frombuffer(b"".join(tables), "<f8"))


def unbundle(data: bytes) -> list[bytes]:
    """For `Report.from_bytes`, in their order."""
    reader = zlib.decompressobj()
    heads = json.loads(reader.decompress(data))
    values, stored = unpack_floats(reader.unused_data).astype("<f8", copy=False), []
    for version, header, count in heads:
        own, values = values[:count], values[count:]
        stored.append(f"{version}\n".encode() + zlib.compress(f"{header}\n".encode() + own.tobytes(), 0))
    return stored


def tone_spacing_hz(stored: bytes) -> float | None:
    """What a report states, without unpacking its tables."""
    body = stored.partition(b"\n")[2]
    start = zlib.decompressobj().decompress(body, _USUAL_HEADER_BYTES)
    header = (start if b"\n" in start else zlib.decompress(body)).partition(b"\n")[0]
    spacing_hz: float | None = json.loads(header).get("tone_spacing_hz")
    return spacing_hz
