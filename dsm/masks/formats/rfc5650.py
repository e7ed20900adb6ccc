"""The octet strings of VDSL2-LINE-MIB: two octets of tone and one of level for each breakpoint."""

import re
import struct
from typing import Literal

from dsm.errors import InputError
from dsm.masks.formats.node import CodedMask
from dsm.types import Direction

Padding = Literal["00", "ff", "none"]

# Columns of xdsl2LineConfProfModeSpecTable.
OBJECTS: dict[Direction, tuple[str, str]] = {
    "downstream": ("xdsl2LConfProfPsdMaskDs", "1.3.6.1.2.1.10.251.1.5.1.3.1.7"),
    "upstream": ("xdsl2LConfProfPsdMaskUs", "1.3.6.1.2.1.10.251.1.5.1.3.1.8"),
}
_OCTETS: dict[Direction, int] = {"downstream": 96, "upstream": 48}
_POINT = struct.Struct(">HB")
_PADDING_POINTS = ((0, 0), (0xFFFF, 0xFF))
_DECORATION = re.compile(r"^\s*hex-string:|0x|[\s:]", re.IGNORECASE)


def write_octets(points: CodedMask, direction: Direction, padding: Padding) -> bytes:
    octets = b"".join(_POINT.pack(*point) for point in points)
    return octets if padding == "none" else octets.ljust(_OCTETS[direction], bytes.fromhex(padding))


def read_octets(field: str, hexadecimal: str) -> CodedMask:
    """With either padding or none; as plain hexadecimal, or as `snmpget` prints it."""
    try:
        octets = bytes.fromhex(_DECORATION.sub("", hexadecimal))
    except ValueError as error:
        raise InputError(field, "must be pairs of hexadecimal digits") from error
    if len(octets) % _POINT.size:
        raise InputError(field, f"has {len(octets)} octets, and each breakpoint takes {_POINT.size}")
    points: CodedMask = list(_POINT.iter_unpack(octets))
    while points and points[-1] in _PADDING_POINTS:
        points.pop()
    return points
