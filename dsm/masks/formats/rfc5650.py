"""The objects of VDSL2-LINE-MIB. A mask has two octets of tone and one of level for each breakpoint."""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, TypedDict

import numpy as np

from dsm.errors import InputError
from dsm.masks.formats.configuration import (
    BACKOFF_OFF,
    CodedBackoff,
    CodedSettings,
    PortConfiguration,
    other_tones,
    tones_in,
)
from dsm.masks.formats.node import CodedMask, profile_name, whole_number
from dsm.masks.settings import ToneRange
from dsm.types import Direction

Padding = Literal["00", "ff", "none"]

LONGEST_NAME = 32
VARIANTS = ("8a", "8b", "8c", "8d", "12a", "12b", "17a", "30a")

_PROFILE_TABLES = "1.3.6.1.2.1.10.251.1.5.1"
_PREFIX = "xdsl2LConfProf"
# Table 2 is indexed by the profile's name, 3 also by the mode, and 4 also by the mode and the band.
_COLUMNS = {
    "ScMaskDs": "2.1.2",
    "ScMaskUs": "2.1.3",
    "Vdsl2CarMask": "2.1.4",
    "XtuTransSysEna": "2.1.29",
    "Profiles": "2.1.35",
    "DpboEsEL": "2.1.37",
    "UpboKL": "2.1.44",
    "UpboKLF": "2.1.45",
    "MaxNomAtpDs": "3.1.4",
    "MaxNomAtpUs": "3.1.5",
    "PsdMaskDs": "3.1.7",
    "PsdMaskUs": "3.1.8",
    "PsdMaskSelectUs": "3.1.9",
    "ClassMask": "3.1.10",
    "LimitMask": "3.1.11",
    "UpboPsdA": "4.1.2",
    "UpboPsdB": "4.1.3",
}
_UNSIGNED = ("DpboEsEL", "UpboKL", "MaxNomAtpDs", "MaxNomAtpUs")
_SUFFIX: dict[Direction, str] = {"downstream": "Ds", "upstream": "Us"}
_MEASURED_LENGTH, _FORCED_LENGTH, _NO_BACKOFF = 1, 2, 3
_BAND_INDEX = {1: 5, 2: 7, 3: 9, 4: 11}
_HIGHEST_CLASS = 6
_OCTETS: dict[Direction, int] = {"downstream": 96, "upstream": 48}
_POINT, _BAND = struct.Struct(">HB"), struct.Struct(">HH")
_PADDING_POINTS = ((0, 0), (0xFFFF, 0xFF))
_DECORATION = re.compile(r"^\s*hex-string:|0x|[\s:]", re.IGNORECASE)


class Varbind(TypedDict):
    """`type` is the letter that `snmpset` takes: x for octets in hexadecimal, i or u for a number."""

    object: str
    oid: str
    type: str
    value: int | str


def mask_column(direction: Direction) -> tuple[str, str]:
    """The name and the OID, without an index."""
    column = f"PsdMask{_SUFFIX[direction]}"
    return _PREFIX + column, f"{_PROFILE_TABLES}.{_COLUMNS[column]}"


def write_octets(points: CodedMask, direction: Direction, padding: Padding) -> bytes:
    octets = b"".join(_POINT.pack(*point) for point in points)
    return octets if padding == "none" else octets.ljust(_OCTETS[direction], bytes.fromhex(padding))


def write_varbinds(port: PortConfiguration, padding: Padding) -> list[Varbind]:
    name = profile_name(port.line_id, LONGEST_NAME).encode()
    mode = (port.mode.transmission_system or 0) + 1
    varbinds = []
    for column, value, *band in (*_mode_values(port), *_setting_values(port, padding)):
        index = (len(name), *name, *([] if _COLUMNS[column].startswith("2") else [mode]), *band)
        varbinds.append(
            Varbind(
                object=_PREFIX + column,
                oid=".".join(map(str, (_PROFILE_TABLES, _COLUMNS[column], *index))),
                type="x" if isinstance(value, bytes) else "u" if column in _UNSIGNED else "i",
                value=value.hex() if isinstance(value, bytes) else value,
            )
        )
    return varbinds


_Value = tuple[str, int | bytes] | tuple[str, int, int]


def _mode_values(port: PortConfiguration) -> Iterator[_Value]:
    mode = port.mode
    yield "XtuTransSysEna", _bit_string([(mode.transmission_system or 0) - 1], 8)
    if mode.upstream_mask_number:
        yield "PsdMaskSelectUs", mode.upstream_mask_number
    if mode.variant in VARIANTS and mode.classmask and mode.limitmask:
        yield "Profiles", _bit_string([VARIANTS.index(mode.variant)], 1)
        bits = [(int(bit[1]) - 1) * 8 + int(bit[3]) - 1 for bit in mode.limitmask.split()]
        if (number := int(mode.classmask[-1])) <= _HIGHEST_CLASS and max(bits) < 64:
            yield "ClassMask", number + 1
            yield "LimitMask", _bit_string(bits, 8)


def _setting_values(port: PortConfiguration, padding: Padding) -> Iterator[_Value]:
    if port.stale_band_starts is not None:
        yield "Vdsl2CarMask", b"".join(_BAND.pack(*band) for band in port.allowed_bands)
    for direction, settings in port.directions.items():
        suffix, backoff = _SUFFIX[direction], settings.backoff
        if settings.mask is not None:
            yield f"PsdMask{suffix}", write_octets(settings.mask, direction, padding)
        if settings.power_cap is not None:
            yield f"MaxNomAtp{suffix}", settings.power_cap
        if port.standard != "vdsl2" and (settings.masked_tones or settings.stale_masked_tones):
            yield f"ScMask{suffix}", _bit_string(tones_in(settings.masked_tones), 64 if suffix == "Ds" else 8)
        if backoff is None or not backoff.has_values:
            continue
        if direction == "downstream":
            yield "DpboEsEL", 0
            continue
        yield "UpboKLF", _MEASURED_LENGTH if backoff.electrical_length is None else _FORCED_LENGTH
        if backoff.electrical_length is not None:
            yield "UpboKL", backoff.electrical_length
        for number, (a, b) in backoff.bands.items():
            yield "UpboPsdA", a, _BAND_INDEX[number]
            yield "UpboPsdB", b, _BAND_INDEX[number]


def _bit_string(bits: Iterable[int], octet_count: int) -> bytes:
    return np.packbits(np.isin(np.arange(8 * octet_count), list(bits))).tobytes()


def read_varbinds(field: str, varbinds: Iterable[tuple[str, object]], direction: Direction) -> CodedSettings:
    """From the (OID, value) pairs of one line. Other objects are passed over."""
    values: dict[str, object] = {}
    for oid, value in varbinds:
        for column, place in _COLUMNS.items():
            if oid.lstrip(".").startswith(f"{_PROFILE_TABLES}.{place}."):
                values[column + oid[oid.rindex(".") :] * place.startswith("4")] = value
    mask, cap, tones = (values.get(name + _SUFFIX[direction]) for name in ("PsdMask", "MaxNomAtp", "ScMask"))
    masked: list[ToneRange] = []
    if tones is not None:
        bits = np.unpackbits(np.frombuffer(_octets(field, str(tones)), np.uint8))
        masked = [(tone, tone) for tone in np.flatnonzero(bits).tolist()]
    if bands := _entries(field, str(values.get("Vdsl2CarMask", "")), _BAND, "band"):
        masked += other_tones(bands)
    return CodedSettings(
        mask=None if mask is None else read_octets(field, str(mask)),
        backoff=_read_backoff(field, values, direction),
        masked_tones=masked,
        power_cap=None if cap is None else whole_number(field, "MaxNomAtp", cap, 0, 255),
    )


def _read_backoff(field: str, values: Mapping[str, object], direction: Direction) -> CodedBackoff | None:
    def number(key: str, default: int, lowest: int, highest: int) -> int:
        return whole_number(field, key, values.get(key, default), lowest, highest)

    if direction == "downstream":
        return CodedBackoff(is_kept=number("DpboEsEL", 0, 0, 511) > 0) if "DpboEsEL" in values else None
    if not any(key.startswith("Upbo") for key in values):
        return None
    if (length_mode := number("UpboKLF", _MEASURED_LENGTH, 1, 3)) == _NO_BACKOFF:
        return CodedBackoff()
    return CodedBackoff(
        bands={
            band: (
                number(f"UpboPsdA.{index}", BACKOFF_OFF[0], 4000, 8095),
                number(f"UpboPsdB.{index}", 0, 0, 4095),
            )
            for band, index in _BAND_INDEX.items()
        },
        electrical_length=number("UpboKL", 0, 0, 1280) if length_mode == _FORCED_LENGTH else None,
    )


def read_octets(field: str, hexadecimal: str) -> CodedMask:
    """With either padding or none; as plain hexadecimal, or as `snmpget` prints it."""
    return _entries(field, hexadecimal, _POINT, "breakpoint")


def _entries(field: str, hexadecimal: str, layout: struct.Struct, noun: str) -> list[tuple[int, int]]:
    octets = _octets(field, hexadecimal)
    if len(octets) % layout.size:
        raise InputError(field, f"has {len(octets)} octets, and each {noun} takes {layout.size}")
    entries: list[tuple[int, int]] = list(layout.iter_unpack(octets))
    while entries and entries[-1] in _PADDING_POINTS:
        entries.pop()
    return entries


def _octets(field: str, hexadecimal: str) -> bytes:
    try:
        return bytes.fromhex(_DECORATION.sub("", hexadecimal))
    except ValueError as error:
        raise InputError(field, "must be pairs of hexadecimal digits") from error
