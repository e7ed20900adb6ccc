"""The outbox of webhook messages."""

from sqlalchemy import Column, Double, ForeignKey, Integer, Table, Text

from smc.store.columns import UtcTime, metadata
from smc.store.tables.jobs import jobs

webhook_deliveries = Table(
    "webhook_deliveries",
    metadata,
    Column("job_id", Text, ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("url", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    # Null once the message is delivered or given up.
    Column("due_at_s", Double, index=True),
    Column("delivered_at", UtcTime),
    Column("last_error", Text),
)
