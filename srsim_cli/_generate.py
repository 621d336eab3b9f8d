"""The commands that make failure data."""

import typer

commands = typer.Typer()
