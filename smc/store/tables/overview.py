"""What makes the overview fast. The other tables can always give all of it again."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from api_schemas.overview import OverviewTotals
from smc.store.columns import Serial, UtcTime, metadata
from smc.store.tables.binders import binder_id_column
from smc.store.tables.jobs import jobs

# The little of a binder's spec that its standing rests on.
outlines = Table(
    "outlines",
    metadata,
    binder_id_column(primary_key=True),
    Column("fit_digest", Text, nullable=False),
    Column("line_ids", JSON, nullable=False),
    Column("tier_bps", JSON, nullable=False),
)

# A binder's id and its lines', case-folded, one to a line of text.
binder_names = Table(
    "binder_names",
    metadata,
    Column("serial", Serial, primary_key=True),
    binder_id_column(),
    Column("names", Text, nullable=False),
    Index(None, "binder_id", unique=True),
)

# The index of those names. `members` has a bit for each serial in a block of them.
name_buckets = Table(
    "name_buckets",
    metadata,
    Column("block", Integer, primary_key=True),
    Column("bucket", Integer, primary_key=True),
    Column("members", LargeBinary, nullable=False),
)

# One row for each line that has a report.
line_states = Table(
    "line_states",
    metadata,
    binder_id_column(primary_key=True),
    Column("line_id", Text, primary_key=True),
    Column("reported_at", UtcTime, nullable=False),
    # New with every change that outdates `reading`, and null once that is up to date.
    Column("due_token", Text),
    Column("reading", JSON(none_as_null=True)),
)

# The lines' rates by id, on the channel that a job saw. All are null if its result could not be read.
forecasts = Table(
    "forecasts",
    metadata,
    Column("job_id", Text, ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("fit_digest", Text),
    Column("planned_bps", JSON(none_as_null=True)),
    Column("baseline_bps", JSON(none_as_null=True)),
    # Under the plan of another job, which was active when they were computed.
    Column("rival_job_id", Text),
    Column("rival_bps", JSON(none_as_null=True)),
    Column("is_modelled", Boolean, nullable=False),
)

standings = Table(
    "standings",
    metadata,
    binder_id_column(primary_key=True),
    Column("profile", Text, nullable=False),
    Column("line_count", Integer, nullable=False),
    Column("gain_bps", BigInteger),
    Column("modelled_gain_bps", BigInteger),
    Column("downstream", JSON, nullable=False),
    Column("upstream", JSON, nullable=False),
    Column("active_plan_count", Integer, nullable=False),
    Column("tiered_line_count", Integer, nullable=False),
    Column("under_tier_line_count", Integer),
    Column("finding_count", Integer),
    Column("finding_cost_bps", BigInteger),
    Column("faulty_line_count", Integer, nullable=False),
    Column("faulty_lines", JSON, nullable=False),
    Column("reported_line_count", Integer, nullable=False),
    Column("oldest_report_at", UtcTime),
    Column("is_pending", Boolean, nullable=False),
    # By the database's clock. Until then, other workers leave it alone.
    Column("claimed_until_s", Double, nullable=False),
    Index(None, "is_pending", "claimed_until_s"),
    Index(None, "oldest_report_at", "binder_id"),
    Index(None, "active_plan_count"),
)
for _name in ("gain_bps", "under_tier_line_count", "finding_count", "finding_cost_bps", "line_count"):
    Index(f"ix_standings_{_name}", standings.c[_name].desc(), standings.c.binder_id)

# The totals are the sums over these rows. A writer adds to any row that is not locked, or makes another.
overview_totals = Table(
    "overview_totals",
    metadata,
    Column("serial", Serial, primary_key=True),
    *(Column(name, BigInteger, nullable=False) for name in OverviewTotals.model_fields),
)
