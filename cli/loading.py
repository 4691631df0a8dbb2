"""Loading data and running the day."""

import typer


def register(app: typer.Typer) -> None:
    pass
