"""What an access node says to the service. It uses the public API and nothing else."""

import time

from api_schemas.active_plans import ActivePlan, PlanChange
from api_schemas.binders import BinderSpec
from api_schemas.inventory import ReportSummary, StoredBinder
from api_schemas.paging import Page
from api_schemas.policies import Policy, PolicyRun, PolicySettings
from cli.client.connection import Refused, Service, path
from dsm.types import Direction

_POLL_S = 0.1


class Node:
    def __init__(self, service: Service, binder_id: str, direction: Direction) -> None:
        self._service = service
        self._path = path("binders", binder_id)
        self._binder_id, self._direction = binder_id, direction

    def stored_binder(self) -> BinderSpec | None:
        try:
            stored = StoredBinder.model_validate_json(self._get(""))
        except Refused as refusal:
            if refusal.status != 404:
                raise
            return None
        return BinderSpec.model_validate(stored.model_dump(include=set(BinderSpec.model_fields)))

    def create_binder(self, spec: BinderSpec) -> None:
        self._service.call("PUT", self._path, content=spec.model_dump_json())

    def has_reports(self) -> bool:
        return bool(Page[ReportSummary].model_validate_json(self._get("/reports", limit=1)).items)

    def policy(self) -> PolicySettings | None:
        return Policy.model_validate_json(self._get("/policy")).settings

    def set_policy(self, settings: PolicySettings) -> None:
        self._service.call("PUT", f"{self._path}/policy", json=settings.model_dump(mode="json"))

    def send(self, reports: bytes, patience_s: float) -> PolicyRun | None:
        """Upload, and return the policy's run for these reports once it has ended or patience has."""
        before = self._newest_run()
        self._service.call("POST", f"{self._path}/reports", content=reports)
        give_up_s = time.monotonic() + patience_s
        while (run := self._newest_run()) != before or (run and not run.finished_at):
            if run is None or run.finished_at or time.monotonic() >= give_up_s:
                return run
            time.sleep(_POLL_S)
        return None

    def active_plan(self) -> ActivePlan:
        return ActivePlan.model_validate_json(self._get("/active-plan", direction=self._direction))

    def rollback_since(self, revision: int) -> PlanChange | None:
        """The policy's last one after this revision."""
        query = {"binder_id": self._binder_id, "direction": self._direction, "limit": 10}
        answer = self._service.call("GET", path("plan-changes"), params=query)
        changes = Page[PlanChange].model_validate_json(answer.content).items
        rollbacks = (change for change in changes if change.by_policy and change.action == "rollback")
        return next((change for change in rollbacks if change.revision > revision), None)

    def _newest_run(self) -> PolicyRun | None:
        page = Page[PolicyRun].model_validate_json(
            self._get("/policy/runs", direction=self._direction, limit=1)
        )
        return page.items[0] if page.items else None

    def _get(self, resource: str, **query: object) -> bytes:
        return self._service.call("GET", self._path + resource, params=query).content
