"""What the simulated modems measure. SNR follows a line as it runs; QLN is taken only when it trains."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from dsm.learning.simulation import observe
from dsm.masks.port import Port
from dsm.reports.codes import coding_of
from dsm.reports.encode import coded_tables
from dsm.reports.groups import GROUP_SIZES, MOST_GROUPS
from dsm.reports.report import Standard
from dsm.solver.problem import Problem
from dsm.types import FloatArray, IntArray

# A line also retrains when what it hears has risen by more than its margin.
_MARGIN_DB = 6.0
# The codes end here.
_WEAKEST_HLOG_DB = -96.0


class Modems:
    def __init__(
        self, ports: Sequence[Port], standards: Sequence[Standard], random: np.random.Generator
    ) -> None:
        self._ports, self._standards, self._random = ports, standards, random
        # By line, what it sent and its QLN when it last trained.
        self._trained: dict[int, tuple[FloatArray, FloatArray]] = {}

    def reports(self, cable: Problem, power_mw: FloatArray) -> dict[int, dict[str, object]]:
        """As G.997.1 codes, for each line that sends."""
        size = next(size for size in GROUP_SIZES if cable.tones[-1] < size * MOST_GROUPS)
        reports: dict[int, dict[str, object]] = {}
        for seen in observe(cable, power_mw, datetime.now(UTC), self._random, size):
            assert seen.hlog_db is not None and seen.qln_dbm_hz is not None and seen.snr_db is not None
            line = cable.line_ids.index(seen.line_id)
            standard, tones = self._standards[line], self._ports[line].own_tones
            own = cable.tones.searchsorted(tones)
            hlog_db = np.where(seen.hlog_db[own] > _WEAKEST_HLOG_DB, seen.hlog_db[own], np.nan)
            qln_dbm_hz = self._last_qln(line, power_mw[own, line], seen.qln_dbm_hz[own])
            tables = coded_tables(standard, tones, hlog_db, qln_dbm_hz)
            tables["snr"] = _snr_codes(standard, tones // tables["group_size"], seen.snr_db[own])
            reports[line] = {"standard": standard, "qln_includes_crosstalk": True, cable.direction: tables}
        return reports

    def _last_qln(self, line: int, sent_mw: FloatArray, heard_dbm_hz: FloatArray) -> FloatArray:
        trained_mw, qln_dbm_hz = self._trained.setdefault(line, (sent_mw, heard_dbm_hz))
        rise_db = (heard_dbm_hz - qln_dbm_hz)[sent_mw > 0].mean()
        if rise_db > _MARGIN_DB or not np.array_equal(sent_mw, trained_mw):
            self._trained[line] = sent_mw, heard_dbm_hz
        return self._trained[line][1]


def _snr_codes(standard: Standard, group: IntArray, snr_db: FloatArray) -> list[int]:
    table, is_known = np.full(group[-1] + 1, np.nan), ~np.isnan(snr_db)
    table[group[is_known]] = snr_db[is_known]
    codes: list[int] = coding_of("snr", standard).encode(table).tolist()
    return codes
