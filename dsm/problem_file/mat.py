"""MATLAB files of level 5 (`save -v6` or `-v7`): real arrays and text, at the top or in one struct.

SciPy's reader is not used, since a damaged file can crash the whole process inside it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.problem_file.fields import KEYS, Arrays, check_keys
from dsm.problem_file.limits import Limits, TooLargeError

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_LEVEL_5 = 0x0100
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DATA_TYPES = _NUMBER_TYPES | {16: "u1", 17: "u2", 18: "u4"}
_STRUCT_CLASS, _CHAR_CLASS, _OPAQUE_CLASS = 2, 4, 17
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_LONGEST_TEXT = 100
_MOST_ELEMENTS = 10_000
_MOST_DIMENSIONS = 32
# Deflate makes at most a thousand times more of it.
_PACKED_CHUNK_BYTES = 2**13

_Element = tuple[int, memoryview]


@dataclass(frozen=True)
class _Variable:
    name: str
    flags: int
    shape: tuple[int, ...]
    parts: Iterator[_Element]
    order: str

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB")


def read_mat(data: bytes, limits: Limits) -> Arrays:
    try:
        variables = {variable.name: variable for variable in _top_variables(data, limits)}
        structs = [v for v in variables.values() if v.kind == _STRUCT_CLASS and math.prod(v.shape) == 1]
        if "gain" not in variables and len(structs) == 1:
            variables |= _fields(structs[0])
        check_keys(variables)
        variables = {key: variables[key] for key in KEYS if key in variables}
        limits.check_shapes({key: variable.shape for key, variable in variables.items()})
        return {key: _array(key, variable) for key, variable in variables.items()}
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError) as error:
        raise InputError("file", f"is a .mat file that is cut off or damaged ({str(error)[:80]})") from error


def _top_variables(data: bytes, limits: Limits) -> Iterator[_Variable]:
    order = _BYTE_ORDERS[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    if struct.unpack_from(f"{order}H", data, _HEADER_BYTES - 4) != (_LEVEL_5,):
        raise InputError("file", "is a MATLAB 7.3 file, which is not read; save it with the option -v7")
    unpacked_bytes = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = bytearray()
            for chunk in _unpacked(body):
                limits.check_bytes(unpacked_bytes := unpacked_bytes + len(chunk))
                spend(len(chunk))
                unpacked += chunk
            ((kind, body),) = _elements(memoryview(unpacked), order)
        if kind != _MATRIX:
            raise ValueError(f"an element of type {kind} stands where a variable should")
        yield _variable(body, order)


def _unpacked(packed: memoryview) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    for at in range(0, len(packed), _PACKED_CHUNK_BYTES):
        if not stream.eof:
            yield stream.decompress(packed[at : at + _PACKED_CHUNK_BYTES])


def _elements(view: memoryview, order: str) -> Iterator[_Element]:
    """(type, content) of each element. One of up to four bytes shares a word between type and size."""
    at = count = 0
    while at < len(view):
        if (count := count + 1) > _MOST_ELEMENTS:
            raise TooLargeError("file", f"has more variables or fields than the limit of {_MOST_ELEMENTS:,}")
        kind, size = struct.unpack_from(f"{order}II", view, at)
        if kind >> 16:
            kind, size, start, at = kind & 0xFFFF, min(kind >> 16, 4), at + 4, at + 8
        else:
            start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if not kind or start + size > len(view):
            raise ValueError("an element has no type, or runs past the end")
        yield kind, view[start : start + size]


def _variable(body: memoryview, order: str) -> _Variable:
    if not body:
        return _Variable("", 0, (0, 0), iter(()), order)
    elements = _elements(body, order)
    # Only what is read is listed: a cell array of the user's may have any number of parts.
    (_, flag_words), *head = islice(elements, 2)
    (flags,) = struct.unpack_from(f"{order}I", flag_words)
    # An object, such as a "string" in double quotes, has no dimensions before its name.
    dimensions = b"" if flags & 0xFF == _OPAQUE_CLASS else head.pop()[1]
    if len(dimensions) > 4 * _MOST_DIMENSIONS:
        raise ValueError("an array has too many dimensions")
    ((_, name),) = head or islice(elements, 1)
    shape = tuple(np.frombuffer(dimensions, f"{order}u4").tolist())
    return _Variable(bytes(name[:_LONGEST_TEXT]).decode("ascii", "replace"), flags, shape, elements, order)


def _fields(variable: _Variable) -> dict[str, _Variable]:
    (_, width_word), (_, names), *values = variable.parts
    (width,) = struct.unpack_from(f"{variable.order}I", width_word)
    keys = (bytes(names[at : at + width]).partition(b"\0")[0].decode() for at in range(0, len(names), width))
    return {key: _variable(body, variable.order) for key, (_, body) in zip(keys, values, strict=True)}


def _array(key: str, variable: _Variable) -> NDArray[Any]:
    if variable.kind != _CHAR_CLASS and variable.kind not in _NUMBER_CLASSES:
        raise InputError(key, "must be a full numeric array, or text in 'single quotes'")
    if variable.flags & _COMPLEX_FLAG:
        raise InputError(key, "holds complex numbers; give real values, such as abs(H).^2 for a gain")
    ((kind, content),) = variable.parts
    values = np.frombuffer(content, variable.order + _DATA_TYPES[kind])
    if variable.kind == _CHAR_CLASS:
        return np.array("".join(chr(int(code) % 128) for code in values[:_LONGEST_TEXT].astype(np.uint32)))
    return values.reshape(variable.shape, order="F")
