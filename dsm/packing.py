"""Tables of numbers in few bytes, with no loss.

A table over tones holds each value for a run of tones, takes few different values, and moves in small steps.
So it is stored as its different values, the length of each run, and the steps between the runs' values.
"""

import struct
import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsm.types import FloatArray

_RUN_COUNT = struct.Struct("<I")


def pack_floats(values: ArrayLike) -> bytes:
    """Neighbours along the last axis should be alike. The shape is not kept."""
    bits = np.ascontiguousarray(values, "<f8").ravel().view("<i8")
    starts = np.flatnonzero(np.r_[bits.size > 0, bits[1:] != bits[:-1]])
    distinct, rank = np.unique(bits[starts], return_inverse=True)
    steps = np.diff(rank, prepend=0)
    parts = (
        (np.diff(starts, append=bits.size), "<u4"),
        ((steps << 1) ^ (steps >> 63), "<u4"),
        (np.diff(distinct, prepend=0), "<i8"),
    )
    packer, packed = zlib.compressobj(strategy=zlib.Z_RLE), [_RUN_COUNT.pack(len(starts))]
    for numbers, kind in parts:
        # Bytes of one significance are alike, and a flush gives them a code of their own.
        for plane in numbers.astype(kind)[:, None].view(np.uint8).T:
            packed += packer.compress(plane.tobytes()), packer.flush(zlib.Z_BLOCK)
    return b"".join(packed) + packer.flush()


def unpack_floats(packed: bytes) -> FloatArray:
    (runs,) = _RUN_COUNT.unpack_from(packed)
    planes = np.frombuffer(zlib.decompress(packed[_RUN_COUNT.size :]), np.uint8)
    lengths, folded, gaps = map(_joined, np.split(planes, [4 * runs, 8 * runs]), ("<u4", "<u4", "<i8"))
    rank = ((folded >> 1) ^ -(folded & 1)).cumsum()
    values: FloatArray = gaps.cumsum().view(np.float64)[rank]
    return values.repeat(lengths)


def _joined(planes: NDArray[np.uint8], kind: str) -> NDArray[np.int64]:
    size = np.dtype(kind).itemsize
    return np.frombuffer(planes.reshape(size, len(planes) // size).T.tobytes(), kind).astype(np.int64)
