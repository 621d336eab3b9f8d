"""The command that fits models to failure data."""

import typer

commands = typer.Typer()
