"""What was learned from each binder's reports."""

from sqlalchemy import Column, LargeBinary, Table, Text

from smc.store.columns import UtcTime, metadata
from smc.store.tables.binders import binder_id_column

# A cache: the reports can always give a row again.
estimates = Table(
    "estimates",
    metadata,
    binder_id_column(primary_key=True),
    Column("direction", Text, primary_key=True),
    Column("evidence_digest", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Column("estimated_at", UtcTime, nullable=False),
)
