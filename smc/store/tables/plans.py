"""Applied plans with their history and checks, and the policies that change them."""

from sqlalchemy import JSON, Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text

from smc.store.columns import Serial, UtcTime, metadata
from smc.store.tables.binders import binder_id_column
from smc.store.tables.jobs import jobs

# The plans that are active, or that a rollback can restore. Their job stays too, for exports and warm starts.
plans = Table(
    "plans",
    metadata,
    Column("job_id", Text, ForeignKey(jobs.c.id), primary_key=True),
    binder_id_column(),
    Column("direction", Text, nullable=False),
    Column("binder", JSON, nullable=False),
    Column("lines", JSON, nullable=False),
    Index(None, "binder_id"),
)

# Only ever added to. The highest revision says which plan is active.
plan_changes = Table(
    "plan_changes",
    metadata,
    Column("serial", Serial, primary_key=True),
    binder_id_column(),
    Column("direction", Text, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("action", Text, nullable=False),
    # No foreign key: the entry outlives its plan.
    Column("job_id", Text),
    Column("restored_revision", Integer),
    Column("rollback_revision", Integer),
    Column("changed_line_count", Integer, nullable=False),
    Column("total_rate_bps", Double),
    Column("total_static_rate_bps", Double),
    Column("total_baseline_rate_bps", Double),
    Column("losses", JSON),
    Column("changed_by", Text),
    Column("by_policy", Boolean, nullable=False),
    Column("note", Text),
    Column("changed_at", UtcTime, nullable=False),
    Index(None, "binder_id", "direction", "revision", unique=True),
)

plan_checks = Table(
    "plan_checks",
    metadata,
    binder_id_column(primary_key=True),
    Column("direction", Text, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("findings", JSON, nullable=False),
)

# Active plans with reports that they have not been checked on. Times are by the database's clock.
due_checks = Table(
    "due_checks",
    metadata,
    binder_id_column(primary_key=True),
    Column("direction", Text, primary_key=True),
    Column("request_count", Integer, nullable=False),
    Column("began_at_s", Double, nullable=False),
    Column("due_at_s", Double, nullable=False, index=True),
    Column("claimed_until_s", Double, nullable=False),
    Column("error", Text),
)

policies = Table(
    "policies",
    metadata,
    binder_id_column(primary_key=True),
    Column("settings", JSON, nullable=False),
    Column("updated_by", Text),
    Column("updated_at", UtcTime, nullable=False),
)

policy_runs = Table(
    "policy_runs",
    metadata,
    Column("id", Serial, primary_key=True),
    binder_id_column(),
    Column("direction", Text, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("report_count", Integer, nullable=False),
    # By the database's clock: when the burst began, and when a waiting run is to start.
    Column("began_at_s", Double, nullable=False),
    Column("due_at_s", Double, nullable=False),
    # No foreign key: the entry outlives a job that was not applied.
    Column("job_id", Text, index=True),
    Column("base_revision", Integer),
    Column("gain_percent", Double),
    Column("losses", JSON),
    Column("detail", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("finished_at", UtcTime),
    Index(None, "binder_id", "id"),
)
