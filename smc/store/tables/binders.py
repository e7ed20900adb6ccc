"""Binders and their lines' reports."""

from sqlalchemy import JSON, Boolean, Column, ForeignKey, Index, Integer, LargeBinary, Table, Text

from smc.store.columns import Serial, UtcTime, metadata

binders = Table(
    "binders",
    metadata,
    Column("id", Text, primary_key=True),
    Column("profile", Text, nullable=False),
    Column("line_count", Integer, nullable=False),
    Column("spec", JSON, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("updated_at", UtcTime, nullable=False),
    Index(None, "profile", "id"),
)

reports = Table(
    "reports",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("binder_id", Text, ForeignKey(binders.c.id, ondelete="CASCADE"), nullable=False),
    Column("line_id", Text, nullable=False),
    Column("format", Text, nullable=False),
    Column("has_downstream", Boolean, nullable=False),
    Column("has_upstream", Boolean, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("measured_at", UtcTime, nullable=False),
    Column("received_at", UtcTime, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index(None, "binder_id", "line_id", "measured_at", "serial"),
    Index(None, "binder_id", "serial"),
)


def binder_id_column(*, primary_key: bool = False) -> Column[str]:
    """For a table whose rows go with their binder."""
    owner = ForeignKey(binders.c.id, ondelete="CASCADE")
    return Column("binder_id", Text, owner, nullable=False, primary_key=primary_key)
