"""What all formats of an access node share: it holds a mask as peak PSD, in units of −0.5 dBm/Hz."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import quote

import numpy as np

from dsm.errors import InputError
from dsm.masks.mask import Mask
from dsm.masks.rules import CODED_STEP_DB
from dsm.parsing.text import quoted
from dsm.types import Direction

CodedMask = list[tuple[int, int]]

_DIGEST_CHARACTERS = 12
_PRINTABLE_ASCII = "".join(map(chr, range(32, 127))).replace("%", "")


@dataclass(frozen=True)
class Capacity:
    """What one format can hold."""

    format_name: str
    most_points: int
    tones: range
    highest_code: int


def xdsl_capacity(format_name: str, direction: Direction, standard: str) -> Capacity:
    most_points = 32 if direction == "downstream" else 16 if standard == "vdsl2" else 4
    return Capacity(f"{format_name} for {standard}", most_points, range(8192), 190)


def encode(line_id: str, mask: Mask, headroom_db: float, capacity: Capacity) -> CodedMask:
    """(tone, code) pairs. Raises `InputError` rather than bend a mask that the format cannot hold."""
    codes = -(mask.level_dbm_hz + headroom_db) / CODED_STEP_DB
    field, holds = f"mask of line {line_id!r}", f"{capacity.format_name} holds"
    if len(codes) > capacity.most_points:
        cause = f"needs {len(codes)} breakpoints and {holds} {capacity.most_points}"
        raise InputError(field, f"{cause}; plan with a lower mask_rules.max_breakpoints")
    if mask.tones[0] < capacity.tones[0] or mask.tones[-1] > capacity.tones[-1]:
        spans = f"{mask.tones[0]} to {mask.tones[-1]} and {holds} {capacity.tones[0]} to {capacity.tones[-1]}"
        raise InputError(field, f"spans tones {spans}")
    if (codes % 1).any() or codes.min() < 0 or codes.max() > capacity.highest_code:
        levels = f"0 to {-capacity.highest_code * CODED_STEP_DB:g} dBm/Hz in steps of {CODED_STEP_DB} dB"
        raise InputError(
            field, f"with {headroom_db:g} dB of headroom has a level outside what {holds}: {levels}"
        )
    return list(zip(mask.tones.tolist(), codes.astype(int).tolist(), strict=True))


def decode(field: str, points: Iterable[tuple[int, int]], headroom_db: float) -> Mask:
    """Transmit PSD from (tone, code) pairs in any order."""
    return Mask.through(field, [(tone, -code * CODED_STEP_DB - headroom_db) for tone, code in points])


def from_tone(mask: Mask, first_tone: int) -> Mask:
    """The part of a mask from a tone up. A new first point is rounded towards the second."""
    later = mask.tones > first_tone
    if later.all() or not later.any():
        return mask
    second = mask.level_dbm_hz[later][0]
    rise = np.interp(first_tone, mask.tones, mask.level_dbm_hz) - second
    first = second + np.trunc(rise / CODED_STEP_DB) * CODED_STEP_DB
    return Mask(np.r_[first_tone, mask.tones[later]], np.r_[first, mask.level_dbm_hz[later]])


def spanning(mask: Mask, first_tone: int, last_tone: int) -> Mask:
    """A mask continued level out to two tones."""
    tones = np.union1d(mask.tones, [min(first_tone, mask.tones[0]), max(last_tone, mask.tones[-1])])
    return Mask(tones, np.interp(tones, mask.tones, mask.level_dbm_hz))


def profile_name(line_id: str, longest: int = 64) -> str:
    """The line's id in the printable ASCII characters that a node allows. No two ids share a name."""
    name = quote(line_id, safe=_PRINTABLE_ASCII, errors="surrogatepass")
    if len(name) <= longest:
        return name
    digest = hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_CHARACTERS]
    return f"{name[: longest - _DIGEST_CHARACTERS - 2]}%%{digest}"


def whole_number(field: str, key: str, value: object, lowest: int, highest: int) -> int:
    """A code that was read, as a number or as text."""
    text = str(value).strip()
    if not re.fullmatch("-?[0-9]{1,5}", text) or not lowest <= int(text) <= highest:
        raise InputError(
            field, f"{key} must be a whole number from {lowest} to {highest}, not {quoted(text)}"
        )
    return int(text)
