"""A cable that the planner is not told of, with ports and modems."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from api_schemas.binders import BinderSpec
from dsm.learning.running import NO_PLAN, PastReport, RunningPlan
from dsm.learning.simulation import CableStatistics, hidden_binder, observe
from dsm.reports.report import DIRECTIONS, Measurement, ModemStatus, Report
from smc.inventory.binder_file import ChosenReport
from smc.planning.problems import History, prepare_binder
from tests.masks.plans import planned

START = datetime(2026, 3, 1, tzinfo=UTC)
LENGTHS_M = (200, 350, 500, 650, 800, 950)
KNOBS = ["psd_mask", "upstream_backoff"]


class Street:
    """A binder whose ports run what was last planned, and report every few days."""

    def __init__(self, direction, seed=0, lengths_m=LENGTHS_M, vectored=(), **fields):
        lines = [{"id": str(number), "length_m": length_m} for number, length_m in enumerate(lengths_m)]
        for number in vectored:
            lines[number]["vector_group"] = "engine"
        self.spec, self.direction = BinderSpec(profile="vdsl2-17a", lines=lines, **fields), direction
        self.random, model = np.random.default_rng(seed), prepare_binder(self.spec, direction, {}).node
        self.node = replace(model, problem=hidden_binder(model.problem, CableStatistics(), self.random))
        self.running, self.older, self.newest = NO_PLAN, [], {}

    def rates_bps(self):
        return self.node.problem.rates_bps(self.running.power_mw(self.node))

    def report(self, **status):
        at = START + timedelta(days=len(self.older) + len(self.newest))
        self.older += self.newest.values()
        for line, seen in enumerate(
            observe(self.node.problem, self.running.power_mw(self.node), at, self.random)
        ):
            stated = ModemStatus(**{name: values[line] for name, values in status.items()})
            self.newest[seen.line_id] = PastReport(
                seen.line_id, self._as_report(seen, stated), at, self.running
            )
        return self

    def prepare(self, earlier=None):
        chosen = {line_id: ChosenReport(past.report, None, past.at) for line_id, past in self.newest.items()}
        plans = {line_id: past.plan for line_id, past in self.newest.items()}
        return prepare_binder(self.spec, self.direction, chosen, history=History(plans, self.older, earlier))

    def plan(self, **objective):
        result = planned(self.prepare(), objective=objective, knobs=KNOBS)
        self.running = RunningPlan({line.id: line.settings.to_settings(line.id) for line in result.lines})
        return result

    def csv(self):
        """The newest reports, as one upload."""
        rows = ["line,direction,tone,hlog_db,qln_dbm_hz,snr_db"]
        for line_id, past in self.newest.items():
            own = past.report.measurements()[self.direction]
            for tone in self.node.problem.tones:
                cells = (
                    f"{table[tone]:.1f}".replace("nan", "")
                    for table in (own.hlog_db, own.qln_dbm_hz, own.snr_db)
                )
                rows.append(",".join([line_id, self.direction, str(tone), *cells]))
        return "\n".join(rows)

    def _as_report(self, seen, status):
        tables = np.full((4, 4096), np.nan)
        tables[:3, self.node.problem.tones] = seen.hlog_db, seen.qln_dbm_hz, seen.snr_db
        measurement = Measurement(
            **dict(zip(("hlog_db", "qln_dbm_hz", "snr_db", "bits"), tables, strict=True))
        )
        sides = dict.fromkeys(DIRECTIONS) | {self.direction: measurement}
        return Report(format="csv", **sides, status=dict.fromkeys(DIRECTIONS, status))
