"""The integer codes of G.997.1 (ADSL2, VDSL2) and G.997.2 (G.fast)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import parse_number, quoted
from dsm.reports.report import TITLES, Standard
from dsm.types import FloatArray, IntArray

_UNSET_WORD = 0xFFFF
# Its "not measured" of −96 dB, coded like a value.
_BROADCOM_HLOG_MARK = 1020
_XLIN_UNIT = 2**15


@dataclass(frozen=True)
class Coding:
    """value = (`offset` + `sign`·code) / `per_unit`, for codes from 1 to `last_value`.

    Codes above that, up to `unmeasured`, say "not measured". Code 0 is what firmware leaves in a table that
    it never filled; as a value (+6 dB of gain, −23 dBm/Hz of noise) no line has it.
    """

    offset: int
    sign: int
    per_unit: int
    last_value: int
    unmeasured: int

    def decode(self, codes: FloatArray) -> FloatArray:
        is_value = (codes >= 1) & (codes <= self.last_value)
        return np.where(is_value, (self.offset + self.sign * codes) / self.per_unit, np.nan)

    def encode(self, values: FloatArray) -> IntArray:
        """Values beyond the range become the nearest code."""
        codes = np.clip(np.rint(self.sign * (values * self.per_unit - self.offset)), 1, self.last_value)
        return np.where(np.isnan(codes), self.unmeasured, codes).astype(np.int64)


_DSL_CODINGS = {
    "hlog": Coding(60, -1, 10, 1022, 1023),
    "qln": Coding(-46, -1, 2, 254, 255),
    "snr": Coding(-64, 1, 2, 254, 255),
    "bits": Coding(0, 1, 1, 15, 255),
    "psd": Coding(0, -1, 2, 254, 255),
    "xlog": Coding(80, -1, 2, 251, 255),
}
_GFAST_CODINGS = _DSL_CODINGS | {"hlog": Coding(60, -1, 10, 1020, 1023), "qln": Coding(-70, -1, 2, 251, 255)}


def coding_of(name: str, standard: Standard | None) -> Coding:
    return (_GFAST_CODINGS if standard == "gfast" else _DSL_CODINGS)[name]


def decode_codes(name: str, codes: FloatArray, standard: Standard | None, where: str) -> FloatArray:
    """A table's values, NaN where it has none. Refuses a number that is no code."""
    coding = coding_of(name, standard)
    codes = np.where((codes == _UNSET_WORD) | (np.isnan(codes)), coding.unmeasured, codes)
    is_decibels = (codes < 0) | (codes != np.floor(codes))
    if (faulty := is_decibels | (codes > coding.unmeasured)).any():
        index = int(faulty.argmax())
        hint = "; values in dB belong in a CSV report" if is_decibels[index] else ""
        title = TITLES.get(name, name.capitalize())
        cause = f"entry {index} is {codes[index]:g}, but {title} codes are whole numbers"
        raise InputError(where, f"{cause} from 0 to {coding.unmeasured}{hint}")
    values = coding.decode(np.where(codes == _BROADCOM_HLOG_MARK, coding.unmeasured, codes))
    return np.where(codes == 0, 0.0, values) if name == "bits" and (values > 0).any() else values


def decode_xlin(parts: FloatArray, scale: int, where: str) -> FloatArray:
    """Power gains in dB from a flat list of (real, imaginary) codes."""
    if len(parts) % 2 or (np.abs(parts) > _XLIN_UNIT).any() or (parts % 1 > 0).any():
        raise InputError(where, "Xlin is a list of pairs of whole numbers from -32768 to 32767")
    real, imaginary = np.where(parts == -_XLIN_UNIT, np.nan, parts).reshape(-1, 2).T
    size = np.hypot(real, imaginary)
    if not scale or not (size > 0).any():
        return np.full(len(size), np.nan)
    # Among other values, a 0 is a coupling below half a step.
    gain_db: FloatArray = 20 * np.log10(np.maximum(size, 0.5) * scale / _XLIN_UNIT**2)
    return gain_db


def unpack_octets(name: str, octets: bytes, where: str) -> FloatArray:
    """Codes as SNMP and YANG pack them: big-endian words, octets, or nibbles for bits."""
    kind = {"hlog": ">u2", "xlin": ">i2"}.get(name, "u1")
    if len(octets) % np.dtype(kind).itemsize:
        raise InputError(where, f"has {len(octets)} octets where each value takes two, so it is cut off")
    codes = np.frombuffer(octets, kind)
    if name == "bits":
        codes = np.stack([codes >> 4, codes & 15], axis=1).ravel()
    return codes.astype(np.float64)


def number_list(entries: object, where: str) -> FloatArray:
    """A list of numbers, or of numbers as text, with NaN for null and for text such as "NaN"."""
    if not isinstance(entries, Sequence) or isinstance(entries, str):
        raise InputError(where, f"must be a list of numbers, not {quoted(entries)}")
    numbers = [math.nan if entry is None else parse_number(str(entry)) for entry in entries]
    if None in numbers:
        index = numbers.index(None)
        raise InputError(where, f"entry {index} is {quoted(entries[index])}, which is not a number")
    return np.array(numbers, np.float64)


def whole_number(value: object, lowest: int, highest: int, where: str) -> int:
    number = parse_number(str(value))
    if number is None or not (lowest <= number <= highest and number.is_integer()):
        raise InputError(where, f"must be a whole number from {lowest} to {highest}, not {quoted(value)}")
    return int(number)
