"""Writes a line's channel and noise as the codes that its modem would report."""

import numpy as np

from dsm.reports.codes import coding_of
from dsm.reports.groups import usual_group_size
from dsm.reports.report import find_standard
from dsm.types import FloatArray, IntArray


def coded_tables(
    standard: str, tones: IntArray, hlog_db: FloatArray, qln_dbm_hz: FloatArray
) -> dict[str, int | list[int]]:
    """One direction of a report. A group has the Hlog of its first tone and the mean noise power of all.

    Groups are the smallest that fit 512 entries, as in a modem.
    """
    size = usual_group_size(tones[-1] + 1)
    groups, firsts, counts = np.unique(tones // size, return_index=True, return_counts=True)
    with np.errstate(divide="ignore"):
        mean_qln_dbm_hz = 10 * np.log10(np.add.reduceat(10 ** (qln_dbm_hz / 10), firsts) / counts)
    tables: dict[str, int | list[int]] = {"group_size": size}
    for name, values in (("hlog", hlog_db[firsts]), ("qln", mean_qln_dbm_hz)):
        table = np.full(groups[-1] + 1, np.nan)
        table[groups] = values
        tables[name] = coding_of(name, find_standard(standard)).encode(table).tolist()
    return tables
