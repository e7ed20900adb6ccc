"""Rows that the request checks refuse, as a release with looser checks could have stored them."""

import json

import pytest
from pydantic import ValidationError
from sqlalchemy import update

from api_schemas.active_plans import PlanChange, PlannedLine
from api_schemas.binders import BinderSpec
from api_schemas.jobs import JobFilter, JobOptions
from api_schemas.policies import PolicySettings
from smc.store import binders, job_states, jobs, plans, policies, tables
from smc.store.as_stored import as_stored
from smc.store.columns import utc_now

SPEC = BinderSpec(
    profile="adsl2plus",
    lines=[
        {"id": "a", "sections": [{"cable": "26awg", "length_m": 900}], "notches_khz": [[200, 300]]},
        {"id": "b", "length_m": 300, "unmanaged": True, "psd_dbm_hz": [[100, -50], [900, -60]]},
    ],
    profile_overrides={"downstream": {"bands_khz": [[200, 900]]}},
    mask_rules={"required_tones": [40, 50]},
)
REFUSED = {
    BinderSpec: {
        "profile": "withdrawn",
        "lines": [{"id": " a", "length_m": 30_000.0, "notches_khz": [[300.0, 200.0]]}, {"id": " a"}],
    },
    JobOptions: {"deadline_s": 1e9, "rate_region": {"first": ["a"], "second": ["a"]}},
    PolicySettings: {"settle_s": 60.0, "max_wait_s": 5.0, "options": {"upstream": {"time_limit_s": 0.0}}},
    PlannedLine: {
        "id": "a",
        "breakpoints": [{"tone": 70_000, "level_dbm_hz": -400.0}],
        "rate_bps": 2.0,
        "static_rate_bps": 1.0,
    },
}


def as_given(model):
    return model.model_dump(mode="json", exclude_unset=True, warnings="error")


@pytest.mark.parametrize("model", REFUSED)
def test_what_a_request_may_not_say_is_read_from_json_text(model):
    with pytest.raises(ValidationError):
        model.model_validate(REFUSED[model])
    assert as_given(as_stored(model, json.dumps(REFUSED[model]).encode())) == REFUSED[model]


def test_nested_models_tuples_and_defaults_are_those_of_a_checked_model():
    for stored in SPEC.model_dump(mode="json"), as_given(SPEC) | {"withdrawn_field": 1}:
        assert as_stored(BinderSpec, stored) == SPEC


def test_a_value_of_the_wrong_type_is_still_an_error():
    with pytest.raises(ValidationError, match=r"lines\.0\.length_m"):
        as_stored(BinderSpec, {"profile": "adsl2", "lines": [{"id": "a", "length_m": "far"}]})


def test_refused_binder_job_policy_and_plan_are_read(database):
    shape = {"direction": "upstream", "line_count": 2, "tone_count": 8, "queue": "short"}
    new = job_states.NewJob(binder_id="b", options=JobOptions(), files={}, **shape)
    with database.write() as connection:
        binders.put(connection, "b", SPEC)
        policies.put(connection, "b", PolicySettings(), None)
        job_id = job_states.add(connection, new, submitted_by=None).id
        applied = {"binder_id": "b", "direction": "upstream", "revision": 1, "action": "apply"}
        applied |= {"job_id": job_id, "changed_line_count": 0, "by_policy": False, "changed_at": utc_now()}
        change = PlanChange(**dict.fromkeys(PlanChange.model_fields) | applied)
        plans.add(connection, change, plans.pack(plans.Plan(job_id, SPEC, [])))
        for table, values in (
            (tables.binders.binders, {"spec": REFUSED[BinderSpec]}),
            (tables.jobs.jobs, {"options": REFUSED[JobOptions]}),
            (tables.plans.policies, {"settings": REFUSED[PolicySettings]}),
            (tables.plans.plans, {"binder": REFUSED[BinderSpec], "lines": [REFUSED[PlannedLine]]}),
        ):
            connection.execute(update(table).values(values))

        assert as_given(binders.get(connection, "b")).items() >= REFUSED[BinderSpec].items()
        assert as_given(policies.in_force(connection, "b")) == REFUSED[PolicySettings]
        plan = plans.current(connection, "b", "upstream").plan
        assert [*map(as_given, [plan.binder, *plan.lines])] == [REFUSED[BinderSpec], REFUSED[PlannedLine]]
        claimed = job_states.claim(connection, job_id, "host:1", 600)
        assert as_given(claimed.options) == REFUSED[JobOptions]
        assert jobs.page(connection, JobFilter()).items == [claimed]
