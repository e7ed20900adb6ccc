"""Tables that are printed in decibels, where "not measured" hides among the numbers."""

from collections.abc import Callable

import numpy as np

from dsm.errors import InputError
from dsm.reports.report import TITLES
from dsm.types import BoolArray, FloatArray

# Lowest and highest true value, and what a value above that is likely to be.
_RANGES = {
    "hlog": (-95.99, 6.0, "Hlog is a gain in dB, so a loss is negative; raw codes belong in G.997.1 JSON"),
    "qln": (-199.0, -23.0, "QLN is in dBm/Hz, such as -130; raw codes belong in G.997.1 JSON"),
    "snr": (-32.0, 95.0, "SNR is in dB"),
    "bits": (0.0, 15.0, "a tone carries at most 15 bits"),
    "psd": (-140.0, -20.0, "the transmit PSD is in dBm/Hz, such as -56.5"),
}
# "Not measured" as a raw code, as a code that was decoded like any other, and as firmware prints it.
_MARKS = {
    "hlog": (1023, 1022, 65535, 32767, 6),
    "qln": (0, 255, 254, -23, -150.5, -160, -162, -162.5),
    "snr": (0, 255, -32, 95.5),
    "bits": (255,),
    "psd": (0, 255, -127.5),
}
_QLN_LOWEST_CODE = -150.5
# Hlog is smooth: no true 0 dB lies next to a loss above this.
_STEP_FROM_ZERO_DB = 3.0
# An unknown mark: one value on this many tones and entries, this far from the curve, which has to vary.
_PLATEAU_TONES = 32
_PLATEAU_ENTRIES = 4
_PLATEAU_STEP_DB = 10.0
_CURVE_VALUES = 12
# Noise can be level and can jump, so only the lowest codes are suspect.
_HIGHEST_QLN_MARK = -150.0


def measured_values(name: str, values: FloatArray, where: Callable[[int], str]) -> FloatArray:
    """The table with NaN for every mark of "not measured". `where` names an index's place in the file."""
    lowest, highest, hint = _RANGES[name]
    marked = np.isin(values, _MARKS[name]) | (values < lowest)
    if name == "qln" and (values[~marked] < _QLN_LOWEST_CODE).any():
        marked &= ~_amid_its_like(values, _QLN_LOWEST_CODE, marked)
    values = np.where(marked, np.nan, values)
    if (values > highest).any():
        index = int(np.argmax(values > highest))
        raise InputError(
            where(index), f"{TITLES.get(name, 'PSD')} is {values[index]:g}, above {highest:g}; {hint}"
        )
    if name == "hlog":
        values[(values == 0) & ~_amid_its_like(values, 0.0, np.isnan(values))] = np.nan
    if name == "bits" and not (values > 0).any():
        values[:] = np.nan
    return values


def stray_mark(name: str, values: FloatArray, group_size: int) -> float | None:
    """A value that fills whole stretches with a jump at each end, as only a vendor's own mark does."""
    known = values[~np.isnan(values)]
    if name not in ("hlog", "qln") or len(np.unique(known)) <= _CURVE_VALUES:
        return None
    starts = np.flatnonzero(np.diff(known, prepend=np.inf))
    levels, lengths = known[starts], np.diff(starts, append=len(known))
    steps_db = np.abs(np.diff(levels, prepend=np.inf, append=np.inf))
    is_apart = np.minimum(steps_db[:-1], steps_db[1:]) >= _PLATEAU_STEP_DB
    is_long = lengths >= max(_PLATEAU_ENTRIES, _PLATEAU_TONES // group_size)
    suspects = np.flatnonzero(is_apart & is_long & ((name == "hlog") | (levels <= _HIGHEST_QLN_MARK)))
    return float(levels[suspects[lengths[suspects].argmax()]]) if suspects.size else None


def _amid_its_like(values: FloatArray, level: float, ignored: BoolArray) -> BoolArray:
    """Entries at `level` whose nearest other values are close to it, so that they are on the curve."""
    at_level = values == level
    others = np.flatnonzero(~at_level & ~ignored & ~np.isnan(values))
    if not others.size:
        return np.zeros(len(values), bool)
    after = np.searchsorted(others, np.arange(len(values)))
    neighbours = values[others[np.clip([after - 1, after], 0, len(others) - 1)]]
    on_curve: BoolArray = at_level & (np.abs(neighbours - level).max(axis=0) <= _STEP_FROM_ZERO_DB)
    return on_curve
