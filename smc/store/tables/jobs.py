"""Jobs and batches. What is large has a table of its own, so that polling and listing stay cheap."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from smc.store.columns import Serial, UtcTime, metadata

batches = Table(
    "batches",
    metadata,
    Column("id", Text, primary_key=True),
    Column("submitted_by", Text),
    Column("created_at", UtcTime, nullable=False, index=True),
)

jobs = Table(
    "jobs",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("status", Text, nullable=False),
    Column("queue", Text, nullable=False),
    # No foreign key: a job holds a snapshot, and outlives its binder.
    Column("binder_id", Text),
    Column("batch_id", Text, ForeignKey(batches.c.id)),
    Column("direction", Text, nullable=False),
    Column("algorithm", Text, nullable=False),
    Column("line_count", Integer, nullable=False),
    Column("tone_count", Integer, nullable=False),
    Column("options", JSON, nullable=False),
    Column("submitted_by", Text),
    Column("request_id", Text),
    # `attempts` rises with every claim and fences out earlier ones. Only lost attempts count to the limit.
    Column("attempts", Integer, nullable=False),
    Column("lost_attempts", Integer, nullable=False),
    Column("worker", Text),
    # When the sweeper looks again: the end of the lease, or of a queued job's time to be published.
    Column("check_at_s", Double, nullable=False),
    Column("progress", JSON(none_as_null=True)),
    Column("summary", JSON(none_as_null=True)),
    Column("error", JSON(none_as_null=True)),
    Column("created_at", UtcTime, nullable=False),
    Column("deadline_at", UtcTime),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime, index=True),
    Index(None, "status", "serial"),
    Index(None, "status", "deadline_at"),
    Index(None, "binder_id", "serial"),
    Index(None, "batch_id", "serial"),
    Index(None, "algorithm", "serial"),
    Index(None, "direction", "serial"),
)

job_files = Table(
    "job_files",
    metadata,
    Column("job_id", Text, ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("caller", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("request_digest", Text, nullable=False),
    Column("job_id", Text, ForeignKey(jobs.c.id, ondelete="CASCADE"), index=True),
    Column("batch_id", Text, ForeignKey(batches.c.id, ondelete="CASCADE"), index=True),
)

# Counters for the metrics. They are kept here since workers share nothing else, and jobs get deleted.
job_totals = Table(
    "job_totals",
    metadata,
    Column("status", Text, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("lost_attempts", BigInteger, nullable=False),
    Column("wait_s", Double, nullable=False),
    Column("run_s", Double, nullable=False),
)
