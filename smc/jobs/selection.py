"""One job for each binder of a selection and each direction, with defaults under which no line suffers."""

from collections.abc import Iterator

from sqlalchemy import Connection

from api_schemas.batches import SelectionBatchRequest
from api_schemas.jobs import JobRequest
from api_schemas.overview import BinderSelection
from api_schemas.plans import PlanRequest
from api_schemas.rollouts import MAX_ROLLOUT_JOBS, MAX_ROLLOUT_LINES
from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.types import Direction
from smc.backend import Backend
from smc.jobs.admission import binder_job_warm_if_fit
from smc.jobs.submission import RefusedJob, Submitter
from smc.store import inventory, overview, plans
from smc.store.job_states import NewJob

# A binder's snapshot with its reports, or a plan with what it replaces.
BYTES_PER_JOB = 2**18
_BYTES_PER_LINE = 2**13


def selected(connection: Connection, selection: BinderSelection) -> list[str]:
    if not (binder_ids := overview.selected_ids(connection, selection)):
        raise InputError("selection", "holds no binder")
    return binder_ids


def rollout_bytes(job_count: int, line_count: int) -> int:
    """About what it takes to submit, apply or roll back that many jobs, with that many lines in all."""
    return max(job_count * BYTES_PER_JOB, line_count * _BYTES_PER_LINE)


def check_rollout_size(field: str, job_count: int, line_count: int) -> None:
    for count, most, parts in (
        (job_count, MAX_ROLLOUT_JOBS, "jobs, one for each binder and direction"),
        (line_count, MAX_ROLLOUT_LINES, "lines, counted in each direction"),
    ):
        if count > most:
            raise InputError(field, f"comes to {count:,} {parts}; the limit is {most:,}, so take it in parts")


def submit_selection(submitter: Submitter, request: SelectionBatchRequest) -> str:
    """Returns the batch's id."""
    return submitter.submit_admitted(_admit(submitter.backend, request), count=1)


def _admit(backend: Backend, request: SelectionBatchRequest) -> Iterator[NewJob]:
    directions = list(dict.fromkeys(request.directions))
    with backend.database.read() as connection:
        line_counts = inventory.line_counts(connection, selected(connection, request.selection))
    job_count, total_lines = len(directions) * len(line_counts), len(directions) * sum(line_counts.values())
    check_rollout_size("selection", job_count, total_lines)
    spend(rollout_bytes(job_count, total_lines))
    options = {direction: _safe_options(request.options, direction) for direction in directions}
    refusals = []
    for binder_id, line_count in sorted(line_counts.items()):
        for direction in directions:
            with backend.database.read() as connection:
                last = plans.last_change(connection, binder_id, direction) if request.warm_start else None
            own = JobRequest(
                binder_id=binder_id,
                direction=direction,
                warm_start_job_id=last and last.job_id,
                **options[direction].model_dump(exclude_defaults=True),
            )
            try:
                yield binder_job_warm_if_fit(backend, own)
            except InputError as error:
                refusals.append(f"{binder_id!r}, {direction}: {error}")
                yield _refused(own, line_count, error)
    if len(refusals) == job_count:
        raise InputError("selection", f"no binder can be planned. The first is {refusals[0]}")


def _safe_options(given: PlanRequest, direction: Direction) -> PlanRequest:
    objective = given.objective
    # Only the default algorithm can hold a line at a rate.
    if given.algorithm == "auto" and "min_share_of_baseline" not in objective.model_fields_set:
        objective = objective.model_copy(update={"min_share_of_baseline": 1.0})
    knobs = given.knobs if "knobs" in given.model_fields_set else [*given.knobs, "upstream_backoff"]
    if direction == "downstream":
        knobs = [knob for knob in knobs if knob != "upstream_backoff"] or knobs
    return given.model_copy(
        update={"objective": objective, "knobs": knobs, "settings_only": given.settings_only is not False}
    )


def _refused(request: JobRequest, line_count: int, error: InputError) -> RefusedJob:
    return RefusedJob(
        binder_id=request.binder_id,
        direction=request.direction,
        line_count=line_count,
        tone_count=0,
        queue="short",
        options=request.options,
        files={},
        cause=str(error),
    )
