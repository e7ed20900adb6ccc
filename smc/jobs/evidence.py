"""What a binder's reports show at one moment, and the stored forms of that and of what is learned from it.

A job keeps its evidence as its snapshot, so that nothing that happens to the binder later can change it.
"""

import hashlib
import io
import json
import zipfile
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from pydantic import BaseModel
from sqlalchemy import Connection

from api_schemas.binders import BinderSpec
from api_schemas.crosstalk import DisturbedLine
from api_schemas.inventory import ReportSummary, StoredBinder
from api_schemas.settings import LineSettings
from dsm.learning.binder import Earlier
from dsm.learning.estimate import Estimate
from dsm.learning.history import pick_history
from dsm.learning.running import NO_PLAN, PastReport, RunningPlan
from dsm.plant.build import check_lines
from dsm.plant.profiles import find_profile, pinned_profiles, profile_from_values
from dsm.reports import Report
from dsm.types import Direction
from smc.inventory.binder_file import ChosenReport
from smc.jobs.report_bundles import bundle, tone_spacing_hz, unbundle
from smc.planning.problems import History, PreparedProblem, prepare_binder
from smc.store import plans, reports
from smc.store.as_stored import as_stored
from smc.store.reports import PackedReport

_MANIFEST, _ESTIMATE, _FINDINGS = "binder.json", "estimate", "findings.json"
# A finished job has its reports in this one file, and any other has a file for each.
_BUNDLE = "reports"
# How far back a line's reports are looked at. Which of them are read is bounded much tighter.
_MOST_CANDIDATES = 64
_NO_PLAN = ""


class Manifest(BaseModel):
    """The first snapshots have only the binder and its newest reports.

    Attributes:
        profiles: their values by name, so that correcting a profile changes no job.
        older_reports: those that the estimator reads beside the newest.
        plans: by job id, the settings of each line.
        plan_of_report: by report id, the job whose plan was active, or "" for none. Absent if not known.
    """

    binder: BinderSpec
    reports: list[ReportSummary]
    profiles: dict[str, dict[str, Any]] | None = None
    older_reports: list[ReportSummary] = []
    plans: dict[str, dict[str, LineSettings]] = {}
    plan_of_report: dict[str, str] = {}

    @property
    def digest(self) -> str:
        """Of the binder, a colon, and of its reports. An estimate holds for as long as both are the same."""
        binder = [self.binder.model_dump(mode="json", include=set(BinderSpec.model_fields)), self.profiles]
        read = [(each.id, self.plan_of_report.get(each.id)) for each in (*self.older_reports, *self.reports)]
        return ":".join(hashlib.sha256(json.dumps(part).encode()).hexdigest()[:24] for part in (binder, read))


class Findings(BaseModel):
    warnings: list[str] = []
    lines: list[DisturbedLine] = []


@dataclass(frozen=True)
class Learned:
    """What a worker estimated, packed for whoever must not estimate."""

    data: bytes

    @classmethod
    def of(cls, prepared: PreparedProblem) -> Self:
        estimate = prepared.posterior and prepared.posterior.estimate
        findings = Findings(warnings=list(estimate.warnings) if estimate else [], lines=prepared.crosstalk)
        return cls(_zipped(_FINDINGS, findings, [(_ESTIMATE, estimate.to_bytes())] if estimate else []))

    def findings(self) -> Findings:
        with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            return as_stored(Findings, archive.read(_FINDINGS))

    def means_only(self) -> Self:
        """All that the rates of a finished job rest on."""
        estimate = self.earlier().estimate
        return type(self)(
            _zipped(None, None, [(_ESTIMATE, estimate.means_only().to_bytes())] if estimate else [])
        )

    def earlier(self, *, is_current: bool = True) -> Earlier:
        with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            has_one = _ESTIMATE in archive.namelist()
            return Earlier(Estimate.from_bytes(archive.read(_ESTIMATE)) if has_one else None, is_current)


@dataclass(frozen=True)
class Evidence:
    """`newest` has the reports of `manifest.reports`."""

    manifest: Manifest
    newest: list[PackedReport]

    @classmethod
    def gather(cls, connection: Connection, binder: StoredBinder, direction: Direction) -> Self:
        """As it is now. Older reports are only named, and so cost next to nothing."""
        newest = reports.newest(connection, binder.id, [line.id for line in binder.lines], direction)
        manifest = Manifest.model_construct(
            binder=binder,
            reports=[report.summary for report in newest],
            profiles={name: asdict(find_profile(name)) for name in binder.profile_names},
        )
        if newest:
            _add_history(connection, manifest, binder.id, direction)
        return cls(manifest, newest)

    @property
    def may_teach(self) -> bool:
        """Whether there is anything to estimate from. Only reading the reports tells for sure."""
        return bool(self.manifest.plan_of_report) and self.manifest.binder.learn_crosstalk

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            manifest = as_stored(Manifest, archive.read(_MANIFEST))
            is_bundled = _BUNDLE in archive.NameToInfo
            stored = (
                unbundle(archive.read(_BUNDLE))
                if is_bundled
                else (archive.read(each.id) for each in manifest.reports)
            )
            return cls(manifest, list(map(PackedReport, manifest.reports, stored)))

    @staticmethod
    def binder_in(data: bytes) -> BinderSpec:
        """Opens no report."""
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return as_stored(Manifest, archive.read(_MANIFEST)).binder

    def pack(self) -> bytes:
        return _zipped(_MANIFEST, self.manifest, ((each.summary.id, each.data) for each in self.newest))

    def pack_tightly(self) -> bytes:
        """Slower than `pack`, since it opens every report."""
        return _zipped(_MANIFEST, self.manifest, [(_BUNDLE, bundle([each.data for each in self.newest]))])

    def check(self) -> None:
        """Refuse what `prepare` would. Only a report on other tones than the binder's is opened."""
        binder = self.manifest.binder.to_binder()
        misfits = {
            each.summary.line_id: Report.from_bytes(each.data)
            for each in self.newest
            if tone_spacing_hz(each.data) not in (None, binder.profile.tone_spacing_hz)
        }
        check_lines(binder, {each.line_id for each in self.manifest.reports}, misfits)

    def pack_older(self, connection: Connection) -> bytes:
        """A report that has just been deleted is left out."""
        found = reports.contents(connection, [each.id for each in self.manifest.older_reports])
        return _zipped(None, None, found.items())

    def chosen(self) -> dict[str, ChosenReport]:
        return {
            each.summary.line_id: ChosenReport(
                Report.from_bytes(each.data), each.summary.id, each.summary.measured_at
            )
            for each in self.newest
        }

    def prepare(self, direction: Direction, source: Earlier | bytes) -> PreparedProblem:
        """With an earlier estimate, or else estimating from these reports and those of `pack_older`."""
        manifest, binder = self.manifest, self.manifest.binder
        if manifest.profiles is None:
            # Such a job was accepted before anything was learned, and stays the job that it was.
            unlearned = binder.model_copy(update={"learn_crosstalk": False, "anchor_to_modems": False})
            return prepare_binder(unlearned, direction, self.chosen(), pinned_profiles())
        running = {_NO_PLAN: NO_PLAN} | {
            job_id: RunningPlan({line_id: own.to_settings(line_id) for line_id, own in lines.items()})
            for job_id, lines in manifest.plans.items()
        }
        plan_of = {report_id: running[job_id] for report_id, job_id in manifest.plan_of_report.items()}
        older = []
        if isinstance(source, bytes):
            with zipfile.ZipFile(io.BytesIO(source)) as archive:
                older = [
                    PastReport(
                        each.line_id,
                        Report.from_bytes(archive.read(each.id)),
                        each.measured_at,
                        plan_of[each.id],
                    )
                    for each in manifest.older_reports
                    if each.id in archive.NameToInfo
                ]
        history = History(
            plan_of_line={each.line_id: plan_of.get(each.id) for each in manifest.reports},
            older=older,
            earlier=None if isinstance(source, bytes) else source,
        )
        profiles = {name: profile_from_values(values) for name, values in manifest.profiles.items()}
        return prepare_binder(binder, direction, self.chosen(), profiles, history)


def _add_history(connection: Connection, manifest: Manifest, binder_id: str, direction: Direction) -> None:
    timeline = plans.timeline(connection, binder_id, direction)
    changed_at = [period.changed_at for period in timeline.periods]

    def job_at(report: ReportSummary) -> str | None:
        if timeline.complete_from is not None and report.measured_at < timeline.complete_from:
            return None
        period = bisect_right(changed_at, report.measured_at)
        plan = timeline.periods[period - 1].plan if period else None
        return _NO_PLAN if plan is None else plan.job_id

    for newest in manifest.reports:
        candidates: Sequence[ReportSummary] = [newest]
        if manifest.binder.learn_crosstalk and direction in newest.directions:
            recent = reports.recent(connection, binder_id, newest.line_id, direction, _MOST_CANDIDATES)
            candidates = [*(each for each in recent[::-1] if each.id != newest.id), newest]
        known = [(each, job_id) for each in candidates if (job_id := job_at(each)) is not None]
        for position in pick_history([(each.measured_at, job_id) for each, job_id in known]):
            report, job_id = known[position]
            manifest.plan_of_report[report.id] = job_id
            if report is not newest:
                manifest.older_reports.append(report)
    for period in timeline.periods:
        if period.plan is not None and period.plan.job_id in manifest.plan_of_report.values():
            manifest.plans[period.plan.job_id] = {
                line.id: line.planned_settings for line in period.plan.lines
            }


def _zipped(name: str | None, model: BaseModel | None, packed: Iterable[tuple[str, bytes]]) -> bytes:
    """A model as JSON, and files that are compressed already."""
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        if name is not None and model is not None:
            archive.writestr(name, model.model_dump_json(), zipfile.ZIP_DEFLATED)
        for own_name, content in packed:
            archive.writestr(own_name, content)
    return data.getvalue()
