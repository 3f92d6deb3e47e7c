"""Alembic migrations. `archive.database` runs them when it opens an older archive."""
