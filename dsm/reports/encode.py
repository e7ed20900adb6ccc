"""Writes a line's channel and noise as the codes that its modem would report."""

import json
from datetime import datetime

import numpy as np

from dsm.reports.codes import coding_of
from dsm.reports.groups import GROUP_SIZES, MOST_GROUPS
from dsm.reports.report import find_standard
from dsm.types import Direction, FloatArray, IntArray


def g997_json(
    standard: str,
    direction: Direction,
    tones: IntArray,
    hlog_db: FloatArray,
    qln_dbm_hz: FloatArray,
    *,
    group_size: int | None = None,
    measured_at: datetime | None = None,
    qln_includes_crosstalk: bool | None = None,
) -> bytes:
    """A report of one direction, from [K] values on `tones`. NaN stands for "not measured"."""
    report = {
        "standard": find_standard(standard),
        "measured_at": measured_at and measured_at.isoformat(),
        "qln_includes_crosstalk": qln_includes_crosstalk,
        direction: coded_tables(standard, tones, hlog_db, qln_dbm_hz, group_size),
    }
    return json.dumps({key: value for key, value in report.items() if value is not None}).encode()


def coded_tables(
    standard: str, tones: IntArray, hlog_db: FloatArray, qln_dbm_hz: FloatArray, group_size: int | None = None
) -> dict[str, int | list[int]]:
    """One direction of a report. A group has the Hlog of its first tone and the mean noise power of all.

    By default, groups are the smallest that fit 512 entries, as in a modem.
    """
    size = group_size or next(size for size in GROUP_SIZES if tones[-1] < size * MOST_GROUPS)
    groups, firsts, counts = np.unique(tones // size, return_index=True, return_counts=True)
    with np.errstate(divide="ignore"):
        mean_qln_dbm_hz = 10 * np.log10(np.add.reduceat(10 ** (qln_dbm_hz / 10), firsts) / counts)
    tables: dict[str, int | list[int]] = {"group_size": size}
    for name, values in (("hlog", hlog_db[firsts]), ("qln", mean_qln_dbm_hz)):
        table = np.full(groups[-1] + 1, np.nan)
        table[groups] = values
        tables[name] = coding_of(name, find_standard(standard)).encode(table).tolist()
    return tables
