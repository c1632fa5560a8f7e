"""The `glosa` command. Each command imports the science only when it runs, to start quickly."""

import gc
import io
import sys
from typing import Annotated

import typer

from service.cli import roles
from service.cli.analyze import analyze, coherence, evolutive
from service.cli.chronology import chronology
from service.cli.plan import plan
from service.cli.read import read
from service.cli.simulate import simulate
from service.cli.store import store

_OBJECTS_BETWEEN_COLLECTIONS = 20_000

app = typer.Typer(
    help="Find the cycles that several cores share.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for command in (analyze, evolutive, coherence, chronology, plan, read, store, simulate):
    app.command(no_args_is_help=command is not simulate)(command)
app.add_typer(roles.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(version("glosa-service"))
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Help holds Greek letters, and on Windows a redirected stream has no place for them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage. Looking for it, then and at exit, is slow.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app()
    finally:
        gc.freeze()
