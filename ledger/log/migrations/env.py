"""Runs the migrations inside the transaction of the write that needs them."""

from alembic import context

if hasattr(context, "config"):  # Alembic is running this, rather than a tool that imports every module.
    context.configure(connection=context.config.attributes["connection"])
    context.run_migrations()
