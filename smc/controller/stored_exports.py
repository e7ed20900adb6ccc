"""Exports of stored plans, with what the history says that a node may hold."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from api_schemas.active_plans import PlanChangeFilter
from api_schemas.exports import StoredExportRequest
from api_schemas.jobs import Job
from api_schemas.results import Result
from api_schemas.settings import LineSettings
from dsm.errors import InputError
from dsm.masks.settings import UNTOUCHED
from dsm.reports.report import DIRECTIONS
from dsm.types import Direction
from smc.controller import active_plans
from smc.jobs import stored_jobs
from smc.planning.exports import Export, export_results
from smc.planning.port_configurations import OnNode
from smc.store import binders, jobs, plans
from smc.store.database import Database
from smc.store.errors import ConflictError, NotFoundError


def export_job(database: Database, job_id: str, request: StoredExportRequest) -> Export:
    return export_jobs(database, [job_id], request)


def export_jobs(database: Database, job_ids: Sequence[str], request: StoredExportRequest) -> Export:
    """One job, or those of a binder's two directions as one configuration."""
    results = [_load(database, job_id, request) for job_id in job_ids]
    with database.read() as connection:
        binder_id = jobs.get(connection, job_ids[0]).binder_id
    on_node = _on_node(database, binder_id, request)
    if len(results) > 1:
        on_node = replace(on_node, knows_staying=True)
    elif binder_id is not None and request.is_change:
        other = next(side for side in DIRECTIONS if side != results[0].direction)
        with database.read() as connection:
            staying_id = plans.current(connection, binder_id, other).job_id
        staying = stored_jobs.load_settings(database, staying_id) if staying_id else None
        on_node = replace(on_node, staying=staying, knows_staying=True)
    return export_results(results, request, on_node)


def export_active_plans(database: Database, binder_id: str, request: StoredExportRequest) -> Export:
    """Both directions as one configuration. One whose plan was rolled back returns to its baseline."""
    with database.read() as connection:
        binder = binders.get(connection, binder_id)
        active = [active_plans.describe(connection, binder, direction) for direction in DIRECTIONS]
        chosen = [
            (jobs.get(connection, plan.job_id), True) if plan.job_id else (job, False)
            for plan in active
            for job in _applied(connection, binder_id, plan.direction)[:1]
        ]
    if not chosen:
        raise ConflictError(f"binder {binder_id!r} has no active plan")
    results = [
        _with_settings(database, job, _load(database, job.id, request), is_active=is_active)
        for job, is_active in chosen
    ]
    export = export_results(
        results, request, replace(_on_node(database, binder_id, request), knows_staying=True)
    )
    outdated = [
        f"The binder has changed since the {plan.direction} plan was computed."
        for plan in active
        if plan.binder_changes
    ]
    return replace(export, warnings=[*outdated, *export.warnings])


def _load(database: Database, job_id: str, request: StoredExportRequest) -> Result:
    if request.format != "spectra-csv":
        return stored_jobs.load_settings(database, job_id)
    result = stored_jobs.load_result(database, job_id)
    result.require_tables("format")
    return result


def _with_settings(database: Database, job: Job, result: Result, *, is_active: bool) -> Result:
    """A plan that is withdrawn, or has masks alone, must restore the back-off that another changed."""
    if is_active and all(line.settings for line in result.lines):
        return result
    for line, port in zip(result.lines, stored_jobs.load_prepared(database, job).node.ports, strict=True):
        breakpoints = line.planned_settings.breakpoints if is_active else None
        line.settings = LineSettings.of(UNTOUCHED, port).model_copy(update={"breakpoints": breakpoints})
    return result


def _on_node(database: Database, binder_id: str | None, request: StoredExportRequest) -> OnNode:
    job_ids = list(request.replaces)
    if binder_id is not None and request.is_change and not job_ids:
        with database.read() as connection:
            for direction in DIRECTIONS:
                # Without knowing more, a change clears all but carrier masks.
                applied = _applied(connection, binder_id, direction)
                job_ids += [
                    job.id for at, job in enumerate(applied) if at < 2 or "carrier_mask" in job.options.knobs
                ]
    try:
        earlier = [stored_jobs.load_settings(database, job_id) for job_id in job_ids]
    except NotFoundError as error:
        raise InputError("replaces", str(error)) from None
    return OnNode(earlier=earlier, is_certain=bool(request.replaces))


def _applied(connection: Connection, binder_id: str, direction: Direction) -> list[Job]:
    """The jobs of the kept revisions, newest first."""
    wanted = PlanChangeFilter(binder_id=[binder_id], direction=direction, limit=plans.KEPT_REVISIONS)
    job_ids = dict.fromkeys(change.job_id for change in plans.page(connection, wanted).items)
    return [jobs.get(connection, job_id) for job_id in job_ids if job_id]
