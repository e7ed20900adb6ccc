"""API keys, of which only a hash is kept."""

from sqlalchemy import Column, Index, Table, Text, text

from smc.store.columns import UtcTime, metadata

_IN_USE = text("revoked_at IS NULL")

api_keys = Table(
    "api_keys",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
    Index(None, "name", unique=True, sqlite_where=_IN_USE, postgresql_where=_IN_USE),
)
