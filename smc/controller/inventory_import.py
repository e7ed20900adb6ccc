"""Imports an inventory, whole or not at all, and tells which active plans that outdates.

Everything is worked out before the write lock is taken. Under it, only binders that someone else has
changed in the meantime are worked out again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from api_schemas.imports import BinderChange, InventoryTaken, InventoryTotals, OutdatedPlan
from api_schemas.inventory import StoredBinder
from dsm.parsing.allowance import spend
from dsm.parsing.archive import within_file
from dsm.parsing.text import listed
from smc.backend import Backend
from smc.controller.binder_changes import binder_changes
from smc.inventory.inventory_list import BYTES_PER_LINE, InventoryList, read_inventory
from smc.inventory.merging import NewBinderDefaults, binder_change, merged_binder
from smc.inventory.report_intake import most_unpacked_bytes
from smc.store import binders, inventory
from smc.store.bulk import chunks
from smc.store.errors import ConflictError

# More would keep other writers waiting for too long.
_MOST_REDONE_UNDER_LOCK = 200
# By id: the binder, if there is one, and its active plans.
_Stored = dict[str, tuple[StoredBinder | None, list[inventory.ActivePlan]]]


@dataclass(frozen=True)
class _Step:
    """For one binder. `read_at` is its `updated_at`, and `kept` names the defaults that it differs from."""

    change: BinderChange
    read_at: datetime | None
    packed: binders.PackedBinder | None
    outdated_plans: list[OutdatedPlan]
    kept: list[str]


def import_inventory(
    backend: Backend, data: bytes, defaults: NewBinderDefaults, *, dry_run: bool
) -> InventoryTaken:
    warnings: list[str] = []
    listing = read_inventory(
        data, warnings.append, most_unpacked_bytes(backend.config), backend.config.max_lines
    )
    with backend.database.read() as connection:
        listing = listing.with_ids(inventory.stored_ids(connection, listing.binder_ids))
        spend(sum(inventory.line_counts(connection, listing.binder_ids).values()) * BYTES_PER_LINE)
    steps: dict[str, _Step] = {}
    for chunk in chunks(listing.binder_ids):
        with backend.database.read() as connection:
            stored = _read(connection, chunk)
        # Outside the transaction, which PostgreSQL would end for idling.
        steps |= _steps(listing, stored, defaults)
    if not dry_run:
        with backend.database.write() as connection:
            updated_at = inventory.lock(connection, listing.binder_ids)
            stale = [
                binder_id for binder_id, step in steps.items() if step.read_at != updated_at.get(binder_id)
            ]
            if len(stale) > _MOST_REDONE_UNDER_LOCK:
                raise ConflictError(
                    f"another request has just changed {len(stale):,} of these binders; repeat this one"
                )
            steps |= _steps(listing, _read(connection, stale), defaults)
            binders.put_many(connection, [step.packed for step in steps.values() if step.packed])
    for name in "profile", "cable":
        if others := [binder_id for binder_id, step in steps.items() if name in step.kept]:
            cause = f"the given {name} is for new binders, and these keep theirs: {listed(others)}"
            warnings.append(f"{cause}; a {name} column changes stored lines")
    changes = [step.change for step in steps.values()]
    return InventoryTaken(
        dry_run=dry_run,
        totals=_totals(listing, changes),
        binders=changes,
        outdated_plans=[plan for step in steps.values() for plan in step.outdated_plans],
        warnings=warnings,
    )


def _read(connection: Connection, ids: Sequence[str]) -> _Stored:
    found, active = inventory.get_chunk(connection, ids), inventory.active_plans(connection, ids)
    return {binder_id: (found.get(binder_id), active.get(binder_id, [])) for binder_id in ids}


def _steps(listing: InventoryList, stored: _Stored, defaults: NewBinderDefaults) -> dict[str, _Step]:
    with within_file(listing.label):
        return {binder_id: _step(listing, binder_id, *own, defaults) for binder_id, own in stored.items()}


def _step(
    listing: InventoryList,
    binder_id: str,
    stored: StoredBinder | None,
    active: Sequence[inventory.ActivePlan],
    defaults: NewBinderDefaults,
) -> _Step:
    merged = merged_binder(listing.rows(binder_id), stored, defaults)
    change = binder_change(binder_id, stored, merged)
    packed = None if change.status == "unchanged" else binders.pack(binder_id, merged)
    if stored is None:
        return _Step(change, None, packed, [], [])
    outdated = [
        OutdatedPlan(
            binder_id=binder_id, direction=plan.direction, job_id=plan.job_id, binder_changes=changes
        )
        for plan in (active if active and binder_changes(stored, merged) else ())
        if (changes := binder_changes(plan.planned_for, merged))
    ]
    kept = [
        name
        for name, given in vars(defaults).items()
        if given not in (None, getattr(merged, name)) and name not in listing.table.columns
    ]
    return _Step(change, stored.updated_at, packed, outdated, kept)


def _totals(listing: InventoryList, changes: Sequence[BinderChange]) -> InventoryTotals:
    statuses = [change.status for change in changes]
    return InventoryTotals(
        lines=sum(map(len, listing.packed_rows.values())),
        binders_new=statuses.count("new"),
        binders_changed=statuses.count("changed"),
        binders_unchanged=statuses.count("unchanged"),
        lines_added=sum(len(change.lines_added) for change in changes),
        lines_removed=sum(len(change.lines_removed) for change in changes),
        lines_changed=sum(len(change.lines_changed) for change in changes),
    )
