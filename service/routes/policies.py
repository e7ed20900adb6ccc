"""The policy that plans a binder again when new reports arrive."""

from typing import Annotated

from fastapi import APIRouter, Query

from api_schemas.paging import Page
from api_schemas.policies import Policy, PolicyRun, PolicyRunFilter, PolicySettings
from service import bodies
from service.dependencies import BinderInPath, Caller, Context, RawBody
from service.errors import documented
from smc.controller.policy_settings import check_settings, put_locked
from smc.store import binders, policies, policy_runs

router = APIRouter(prefix="/v1/binders/{binder_id}/policy", tags=["Policies"], responses=documented(404))


@router.put("", openapi_extra=bodies.json_request(PolicySettings))
def put_policy(context: Context, caller: Caller, binder_id: BinderInPath, body: RawBody) -> Policy:
    """Set the binder's policy. It acts on the reports that arrive from now on."""
    settings = bodies.parse(PolicySettings, body)
    with context.database.read() as connection:
        binder = binders.get(connection, binder_id)
    check_settings(binder, settings)
    with context.database.write() as connection:
        binders.get(connection, binder_id, lock=True)
        put_locked(connection, [binder_id], settings, caller)
        return policies.get(connection, binder_id)


@router.get("")
def read_policy(context: Context, binder_id: BinderInPath) -> Policy:
    """The binder's policy, with every default filled in."""
    with context.database.read() as connection:
        binders.get(connection, binder_id)
        return policies.get(connection, binder_id)


@router.delete("", status_code=204)
def delete_policy(context: Context, binder_id: BinderInPath) -> None:
    """The active plans stay, and so does the list of runs."""
    with context.database.write() as connection:
        binders.get(connection, binder_id, lock=True)
        put_locked(connection, [binder_id], None, None)


@router.get("/runs")
def list_policy_runs(
    context: Context, binder_id: BinderInPath, wanted: Annotated[PolicyRunFilter, Query()]
) -> Page[PolicyRun]:
    """What the policy made of each burst of reports, newest first. The last 200 are kept."""
    with context.database.read() as connection:
        binders.get(connection, binder_id)
        return policy_runs.page(connection, binder_id, wanted)
