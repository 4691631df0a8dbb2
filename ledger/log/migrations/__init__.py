"""Alembic migrations of the log. Revision N makes format N."""
