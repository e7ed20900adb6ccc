"""The overview's tables. Every binder enters them as pending, and a worker fills in the rest."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TOTALS = (
    "binder_count",
    "line_count",
    "gain_bps",
    "modelled_gain_bps",
    "gaining_binder_count",
    "forecast_binder_count",
    "active_binder_count",
    "tiered_line_count",
    "under_tier_line_count",
    "under_tier_binder_count",
    "finding_count",
    "finding_cost_bps",
    "faulty_line_count",
    "faulty_binder_count",
    "reported_line_count",
    "reported_binder_count",
    "pending_binder_count",
)


def _create_for_each_binder(table: str, *columns: sa.schema.SchemaItem, key: tuple[str, ...] = ()) -> None:
    op.create_table(
        table,
        sa.Column("binder_id", sa.Text(), nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("binder_id", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["binder_id"], ["binders.id"], name=f"fk_{table}_binder_id", ondelete="CASCADE"
        ),
    )


def upgrade() -> None:
    _create_for_each_binder(
        "outlines",
        sa.Column("fit_digest", sa.Text(), nullable=False),
        sa.Column("line_ids", sa.JSON(), nullable=False),
        sa.Column("tier_bps", sa.JSON(), nullable=False),
    )
    _create_for_each_binder(
        "line_states",
        sa.Column("line_id", sa.Text(), nullable=False),
        sa.Column("reported_at", sa.DateTime(), nullable=False),
        sa.Column("due_token", sa.Text(), nullable=True),
        sa.Column("reading", sa.JSON(), nullable=True),
        key=("line_id",),
    )
    op.create_table(
        "forecasts",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("fit_digest", sa.Text(), nullable=True),
        sa.Column("planned_bps", sa.JSON(), nullable=True),
        sa.Column("baseline_bps", sa.JSON(), nullable=True),
        sa.Column("rival_job_id", sa.Text(), nullable=True),
        sa.Column("rival_bps", sa.JSON(), nullable=True),
        sa.Column("is_modelled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_forecasts"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_forecasts_job_id", ondelete="CASCADE"),
    )
    _create_search()
    _create_standings()
    _create_totals()


def _create_search() -> None:
    op.create_table(
        "binder_names",
        sa.Column("serial", _SERIAL, nullable=False),
        sa.Column("binder_id", sa.Text(), nullable=False),
        sa.Column("names", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("serial", name="pk_binder_names"),
        sa.ForeignKeyConstraint(
            ["binder_id"], ["binders.id"], name="fk_binder_names_binder_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_binder_names_binder_id", "binder_names", ["binder_id"], unique=True)
    op.create_table(
        "name_buckets",
        sa.Column("block", sa.Integer(), nullable=False),
        sa.Column("bucket", sa.Integer(), nullable=False),
        sa.Column("members", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("block", "bucket", name="pk_name_buckets"),
    )


def _create_standings() -> None:
    _create_for_each_binder(
        "standings",
        sa.Column("profile", sa.Text(), nullable=False),
        sa.Column("line_count", sa.Integer(), nullable=False),
        sa.Column("gain_bps", sa.BigInteger(), nullable=True),
        sa.Column("modelled_gain_bps", sa.BigInteger(), nullable=True),
        sa.Column("downstream", sa.JSON(), nullable=False),
        sa.Column("upstream", sa.JSON(), nullable=False),
        sa.Column("active_plan_count", sa.Integer(), nullable=False),
        sa.Column("tiered_line_count", sa.Integer(), nullable=False),
        sa.Column("under_tier_line_count", sa.Integer(), nullable=True),
        sa.Column("finding_count", sa.Integer(), nullable=True),
        sa.Column("finding_cost_bps", sa.BigInteger(), nullable=True),
        sa.Column("faulty_line_count", sa.Integer(), nullable=False),
        sa.Column("faulty_lines", sa.JSON(), nullable=False),
        sa.Column("reported_line_count", sa.Integer(), nullable=False),
        sa.Column("oldest_report_at", sa.DateTime(), nullable=True),
        sa.Column("is_pending", sa.Boolean(), nullable=False),
        sa.Column("claimed_until_s", sa.Double(), nullable=False),
    )
    unknown = """'{"job_id": null, "active_job_id": null, "gain_bps": null}'"""
    op.execute(
        "INSERT INTO standings (binder_id, profile, line_count, downstream, upstream, active_plan_count, "
        "tiered_line_count, faulty_line_count, faulty_lines, reported_line_count, is_pending, "
        f"claimed_until_s) SELECT id, profile, line_count, {unknown}, {unknown}, 0, 0, 0, '[]', 0, TRUE, 0 "
        "FROM binders"
    )
    for columns in (
        ["is_pending", "claimed_until_s"],
        ["oldest_report_at", "binder_id"],
        ["active_plan_count"],
    ):
        op.create_index(f"ix_standings_{'_'.join(columns)}", "standings", columns)
    for name in ("gain_bps", "under_tier_line_count", "finding_count", "finding_cost_bps", "line_count"):
        op.create_index(f"ix_standings_{name}", "standings", [sa.text(f"{name} DESC"), "binder_id"])


def _create_totals() -> None:
    op.create_table(
        "overview_totals",
        sa.Column("serial", _SERIAL, nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in _TOTALS),
        sa.PrimaryKeyConstraint("serial", name="pk_overview_totals"),
    )
    known = {
        "binder_count": "count(*)",
        "pending_binder_count": "count(*)",
        "line_count": "coalesce(sum(line_count), 0)",
    }
    sums = ", ".join(known.get(name, "0") for name in _TOTALS)
    op.execute(f"INSERT INTO overview_totals ({', '.join(_TOTALS)}) SELECT {sums} FROM binders")
