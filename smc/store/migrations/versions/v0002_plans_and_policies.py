"""Applied plans, their history, policies and their runs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _goes_with_binder(table: str) -> sa.ForeignKeyConstraint:
    name = f"fk_{table}_binder_id"
    return sa.ForeignKeyConstraint(["binder_id"], ["binders.id"], name=name, ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "plans",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("binder_id", sa.Text(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("binder", sa.JSON(), nullable=False),
        sa.Column("lines", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_plans"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_plans_job_id"),
        _goes_with_binder("plans"),
    )
    op.create_index("ix_plans_binder_id", "plans", ["binder_id"])
    op.create_table(
        "plan_changes",
        sa.Column("serial", _SERIAL, nullable=False),
        sa.Column("binder_id", sa.Text(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=True),
        sa.Column("restored_revision", sa.Integer(), nullable=True),
        sa.Column("rollback_revision", sa.Integer(), nullable=True),
        sa.Column("changed_line_count", sa.Integer(), nullable=False),
        sa.Column("total_rate_bps", sa.Double(), nullable=True),
        sa.Column("total_static_rate_bps", sa.Double(), nullable=True),
        sa.Column("changed_by", sa.Text(), nullable=True),
        sa.Column("by_policy", sa.Boolean(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("changed_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("serial", name="pk_plan_changes"),
        _goes_with_binder("plan_changes"),
    )
    op.create_index(
        "ix_plan_changes_binder_id_direction_revision",
        "plan_changes",
        ["binder_id", "direction", "revision"],
        unique=True,
    )
    op.create_table(
        "policies",
        sa.Column("binder_id", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("updated_by", sa.Text(), nullable=True),
        sa.Column("updated_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("binder_id", name="pk_policies"),
        _goes_with_binder("policies"),
    )
    op.create_table(
        "policy_runs",
        sa.Column("id", _SERIAL, nullable=False),
        sa.Column("binder_id", sa.Text(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("report_count", sa.Integer(), nullable=False),
        sa.Column("began_at_s", sa.Double(), nullable=False),
        sa.Column("due_at_s", sa.Double(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=True),
        sa.Column("base_revision", sa.Integer(), nullable=True),
        sa.Column("gain_percent", sa.Double(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("finished_at", sa.DateTime(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_policy_runs"),
        _goes_with_binder("policy_runs"),
    )
    op.create_index("ix_policy_runs_status", "policy_runs", ["status"])
    op.create_index("ix_policy_runs_job_id", "policy_runs", ["job_id"])
    op.create_index("ix_policy_runs_binder_id_id", "policy_runs", ["binder_id", "id"])
