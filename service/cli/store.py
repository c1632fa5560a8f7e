"""`glosa store`: keep files' cores on a service, under tags."""

from typing import TYPE_CHECKING, Annotated

import typer

from service.cli import file_flags as f
from service.cli.run_flags import ApiKey
from service.cli.terminal import clear_errors, note, print_table

if TYPE_CHECKING:
    from glosa_core.client import StoredCore


def store(
    context: typer.Context,
    paths: Annotated[list[str], typer.Argument(help="Data files, or folders of them.")],
    tag: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="Add this tag to each core. Repeat it.")
    ] = None,
    server: Annotated[
        str, typer.Option(metavar="URL", help="The service.")
    ] = "http://127.0.0.1:8000",
    api_key: ApiKey = None,
    value: f.Value = None,
    value_sigma: f.ValueSigma = None,
    value_sigma_value: f.ValueSigmaValue = None,
    axis: f.Axis = None,
    age: f.Age = None,
    age_unit: f.AgeUnit = None,
    age_sigma: f.AgeSigma = None,
    age_sigma_value: f.AgeSigmaValue = None,
    depth: f.Depth = None,
    depth_unit: f.DepthUnit = None,
    table: f.TableFlag = None,
    name: f.Name = None,
    core_column: f.CoreColumn = None,
    group: f.Group = None,
    drop_group: f.DropGroup = None,
    split: f.Split = True,
    ensemble: f.Ensemble = True,
    missing: f.Missing = None,
    decimal: f.Decimal = None,
    date_order: f.DateOrder = None,
    encoding: f.Encoding = None,
    age_model: f.AgeModel = None,
    model_table: f.ModelTable = None,
    model_depth: f.ModelDepth = None,
    model_depth_unit: f.ModelDepthUnit = None,
) -> None:
    """Store files' cores on a service, each under its own name, with one set of choices."""
    from glosa_core import Client

    tags = [each.strip() for text in tag or () for each in text.split(",")]
    stored: list[StoredCore] = []
    with clear_errors(context.params), Client(server, api_key=api_key) as client:
        (choices,) = f.choices_by_file(["every file"], context.params)
        try:
            client.store_files(paths, tags=tags, on_stored=stored.append, **choices)
        finally:
            _show(stored)


def _show(cores: list["StoredCore"]) -> None:
    def row(core: "StoredCore") -> tuple[object, ...]:
        unit = core.age_unit or core.depth_unit or "unknown"
        position = (f"{x:g}" for x in (core.latitude, core.longitude) if x is not None)
        said = (core.value_name or "", ", ".join(position), ", ".join(core.tags))
        return core.name, core.version, core.n_rows, unit, *said

    if cores:
        print_table(
            ("core", "version", "rows", "unit", "value", "position", "tags"),
            map(row, cores),
            [[w for w in core.warnings if w.severity != "note"] for core in cores],
        )
    if replaced := [core.name for core in cores if core.is_new and core.version > 1]:
        note(f"a new version replaces the core that had the name: {', '.join(replaced)}")
    unchanged = sum(not core.is_new for core in cores)
    note(f"stored: {len(cores) - unchanged:,}; already there: {unchanged:,}")
