"""The baseline and the losing lines in the history, the checks of plans, and the cache of estimates."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _create_for_each_direction(table: str, *columns: sa.schema.SchemaItem, key: tuple[str, ...] = ()) -> None:
    op.create_table(
        table,
        sa.Column("binder_id", sa.Text(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("binder_id", "direction", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["binder_id"], ["binders.id"], name=f"fk_{table}_binder_id", ondelete="CASCADE"
        ),
    )


def upgrade() -> None:
    op.add_column("plan_changes", sa.Column("total_baseline_rate_bps", sa.Double(), nullable=True))
    op.add_column("plan_changes", sa.Column("losses", sa.JSON(), nullable=True))
    op.add_column("policy_runs", sa.Column("losses", sa.JSON(), nullable=True))
    _create_for_each_direction(
        "plan_checks",
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("findings", sa.JSON(), nullable=False),
        key=("revision",),
    )
    _create_for_each_direction(
        "due_checks",
        sa.Column("request_count", sa.Integer(), nullable=False),
        sa.Column("began_at_s", sa.Double(), nullable=False),
        sa.Column("due_at_s", sa.Double(), nullable=False),
        sa.Column("claimed_until_s", sa.Double(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
    )
    op.create_index("ix_due_checks_due_at_s", "due_checks", ["due_at_s"])
    _create_for_each_direction(
        "estimates",
        sa.Column("evidence_digest", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.Column("estimated_at", sa.DateTime(), nullable=False),
    )
