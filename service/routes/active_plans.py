"""The plan that a binder runs on: apply, read, roll back, and the history."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from api_schemas.active_plans import (
    ActiveMask,
    ActivePlan,
    ApplyRequest,
    PlanChange,
    PlanChangeFilter,
    PlanPreview,
    RollbackRequest,
)
from api_schemas.paging import Page
from api_schemas.plan_checks import PlanCheck, PlanCheckFilter
from dsm.types import Direction
from service import bodies, etags
from service.dependencies import BinderInPath, Caller, Context, LineInPath, RawBody
from service.errors import documented
from service.etags import NOT_MODIFIED, IfNoneMatch
from smc.controller import active_plans
from smc.store import binders, plan_checks, plans

router = APIRouter(prefix="/v1", tags=["Active plans"])

_ACTIVE_PLAN = "/binders/{binder_id}/active-plan"


@router.put(
    _ACTIVE_PLAN,
    responses=documented(404, 409),
    openapi_extra=bodies.json_request(ApplyRequest),
)
def apply_plan(context: Context, caller: Caller, binder_id: BinderInPath, body: RawBody) -> ActivePlan:
    """Make a job's plan the active plan of its direction. Nothing is pushed to equipment.

    Applying the active job again changes nothing. 409 if the job has no result or is not of this binder, if
    the plan has changed in the meantime, or if the binder has. The order of its lines, their `weight`,
    `tier_bps`, `min_rate_bps`, `report_line` and `vce_port_index`, and its `learn_crosstalk` and
    `anchor_to_modems` may change freely.
    """
    return active_plans.apply(context.database, binder_id, bodies.parse(ApplyRequest, body), caller)


@router.get(_ACTIVE_PLAN, response_model=ActivePlan, responses=NOT_MODIFIED | documented(404))
def read_active_plan(
    context: Context, binder_id: BinderInPath, direction: Direction, if_none_match: IfNoneMatch = None
) -> Response:
    """Every line's active settings. For the formats of an access node, export the plan's job."""
    with context.database.read() as connection:
        plan = active_plans.describe(connection, binders.get(connection, binder_id), direction)
    return etags.tagged(plan, if_none_match)


@router.get(f"{_ACTIVE_PLAN}/preview", responses=documented(404, 409))
def preview_plan(context: Context, binder_id: BinderInPath, job_id: str) -> PlanPreview:
    """What applying a job would gain over the active plan, and which lines would retrain."""
    return active_plans.preview(context.database, binder_id, job_id)


@router.get(
    f"{_ACTIVE_PLAN}/checks", response_model=Page[PlanCheck], responses=NOT_MODIFIED | documented(404)
)
def list_plan_checks(
    context: Context,
    binder_id: BinderInPath,
    wanted: Annotated[PlanCheckFilter, Query()],
    if_none_match: IfNoneMatch = None,
) -> Response:
    """What the lines got under each of the last 20 revisions, beside what was promised; newest first."""
    with context.database.read() as connection:
        binders.get(connection, binder_id)
        return etags.tagged(plan_checks.page(connection, binder_id, wanted), if_none_match)


@router.post(
    f"{_ACTIVE_PLAN}/rollback",
    responses=documented(404, 409),
    openapi_extra=bodies.json_request(RollbackRequest),
)
def roll_back_plan(context: Context, caller: Caller, binder_id: BinderInPath, body: RawBody) -> ActivePlan:
    """Go back to an earlier revision's settings. This switches off a policy that would undo it.

    409 if the plan has changed since `expected_revision`, or the binder since that plan was computed.
    """
    return active_plans.roll_back(context.database, binder_id, bodies.parse(RollbackRequest, body), caller)


@router.get(
    "/binders/{binder_id}/lines/{line_id:path}/active-mask",
    response_model=ActiveMask,
    responses=NOT_MODIFIED | documented(404),
)
def read_active_mask(
    context: Context,
    binder_id: BinderInPath,
    line_id: LineInPath,
    direction: Direction,
    if_none_match: IfNoneMatch = None,
) -> Response:
    """The mask and the other settings that one line is to run on."""
    with context.database.read() as connection:
        mask = active_plans.describe_line(connection, binders.get(connection, binder_id), line_id, direction)
    return etags.tagged(mask, if_none_match)


@router.get("/plan-changes", response_model=Page[PlanChange], responses=NOT_MODIFIED)
def list_plan_changes(
    context: Context, wanted: Annotated[PlanChangeFilter, Query()], if_none_match: IfNoneMatch = None
) -> Response:
    """Who applied and rolled back what, newest first."""
    with context.database.read() as connection:
        return etags.tagged(plans.page(connection, wanted), if_none_match)
