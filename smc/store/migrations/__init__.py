"""Alembic migrations, one numbered module each in versions/."""
