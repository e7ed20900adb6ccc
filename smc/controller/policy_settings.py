"""Setting and removing the policy of one binder, or of many in one transaction."""

from collections.abc import Sequence

from sqlalchemy import Connection

from api_schemas.binders import BinderSpec
from api_schemas.overview import BinderSelection
from api_schemas.policies import MAX_POLICY_BINDERS, PolicySettings, SelectionPolicyChange
from dsm.errors import InputError
from dsm.parsing.allowance import spend
from smc.jobs.admission import check_options
from smc.jobs.selection import BYTES_PER_JOB, selected
from smc.store import binders, inventory, policies, policy_runs
from smc.store.bulk import chunks
from smc.store.database import Database

_BYTES_PER_POLICY = 2**12


def check_settings(binder: BinderSpec, settings: PolicySettings) -> None:
    for direction, options in settings.options.items():
        try:
            check_options(binder, direction, options)
        except InputError as error:
            raise InputError(f"options.{direction}.{error.field}", error.cause) from None


def put_locked(
    connection: Connection, binder_ids: Sequence[str], settings: PolicySettings | None, caller: str | None
) -> int:
    """Under the binders' locks; None removes their policies. Returns how many had one."""
    earlier_count = sum(policies.replace(connection, some, settings, caller) for some in chunks(binder_ids))
    for binder_id in policies.with_open_runs(connection, binder_ids):
        policy_runs.follow_settings(connection, binder_id)
    return earlier_count


def put_for_selection(
    database: Database, selection: BinderSelection, settings: PolicySettings | None, caller: str | None
) -> SelectionPolicyChange:
    with database.read() as connection:
        binder_ids = selected(connection, selection)
    if (count := len(binder_ids)) > MAX_POLICY_BINDERS:
        raise InputError("selection", f"holds {count:,} binders; the limit is {MAX_POLICY_BINDERS:,}")
    spend(count * _BYTES_PER_POLICY)
    if settings is not None and settings.options:
        spend(count * BYTES_PER_JOB)
        for binder_id in binder_ids:
            with database.read() as connection:
                binder = binders.get(connection, binder_id)
            try:
                check_settings(binder, settings)
            except InputError as error:
                raise InputError(f"settings.{error.field}", f"{error.cause} (binder {binder_id!r})") from None
    with database.write() as connection:
        locked = list(inventory.lock(connection, binder_ids))
        earlier_count = put_locked(connection, locked, settings, caller)
    return SelectionPolicyChange(binder_count=len(locked), earlier_policy_count=earlier_count)
