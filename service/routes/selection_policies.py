"""One policy for many binders."""

from fastapi import APIRouter

from api_schemas.policies import SelectionPolicyChange, SelectionPolicyRemoval, SelectionPolicyRequest
from dsm.parsing.counts import LIST_JSON
from service import bodies
from service.dependencies import Caller, Context, RawBody
from service.errors import documented
from smc.controller.policy_settings import put_for_selection

router = APIRouter(prefix="/v1/policies", tags=["Policies"])


@router.put("", responses=documented(404), openapi_extra=bodies.json_request(SelectionPolicyRequest))
def put_policies(context: Context, caller: Caller, body: RawBody) -> SelectionPolicyChange:
    """Give each selected binder this policy: all of them, or none. A binder that matches later gets none."""
    request = bodies.parse(SelectionPolicyRequest, body, LIST_JSON)
    return put_for_selection(context.database, request.selection, request.settings, caller)


@router.post("/remove", responses=documented(404), openapi_extra=bodies.json_request(SelectionPolicyRemoval))
def remove_policies(context: Context, caller: Caller, body: RawBody) -> SelectionPolicyChange:
    """Leave the selected binders with no policy. Their active plans stay."""
    request = bodies.parse(SelectionPolicyRemoval, body, LIST_JSON)
    return put_for_selection(context.database, request.selection, None, caller)
