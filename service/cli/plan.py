"""`glosa plan`: designs and cycles, or a pilot's files, in; what each design could deliver out."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli import file_flags as f
from service.cli import run_flags as r
from service.cli.terminal import clear_errors, note, print_json, print_table, print_warnings, say

if TYPE_CHECKING:
    from glosa_core.readers import SourceFile
    from glosa_core.schemas.base import Notice
    from glosa_core.schemas.planning import PlanRequest, PlanResult

_OPTIONS = ("time_unit", "runs", "precision", "period_min", "period_max", "alpha", "seed")


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Plan", show_default=False)


def plan(
    context: typer.Context,
    files: Annotated[
        f.Texts, typer.Argument(help="A request in JSON, the pilot's data files, or both.")
    ] = None,
    as_json: r.AsJson = False,
    notes: r.Notes = False,
    server: r.Server = None,
    api_key: r.ApiKey = None,
    plot: Annotated[f.Texts, r.output("The chances, as .svg, .png or .pdf.", "PATH")] = None,
    width: r.Width = "page",
    report: r.Report = None,
    csv: Annotated[str | None, r.output("A row for each cycle of each design.", "PATH")] = None,
    cycle: Annotated[
        f.Texts, _option("A cycle to find. Repeat it.", "PERIOD[,AMPLITUDE[,WIDTH]]")
    ] = None,
    design: Annotated[
        f.Texts,
        _option(
            "Alike cores, such as count=3,span=400,spacing=2,noise_sigma=1; also name, like, "
            "noise_timescale, age_sigma and shared_noise. Repeat it.",
            "FIELD=VALUE,...",
        ),
    ] = None,
    runs: Annotated[int | None, _option("The most simulations of each design.")] = None,
    precision: Annotated[float | None, _option("Stop once a chance is known this well.")] = None,
    time_unit: Annotated[str | None, _option("The unit of periods and ages.", "UNIT")] = None,
    period_min: Annotated[float | None, _option("The shortest period to search.")] = None,
    period_max: Annotated[float | None, _option("The longest period to search.")] = None,
    alpha: Annotated[float | None, _option("The accepted chance of a false alarm.")] = None,
    seed: Annotated[int | None, _option("The seed of the simulations.")] = None,
    table: f.TableFlag = None,
    age: f.Age = None,
    value: f.Value = None,
    age_unit: f.AgeUnit = None,
    name: f.Name = None,
    value_sigma: f.ValueSigma = None,
    age_sigma: f.AgeSigma = None,
    age_model: f.AgeModel = None,
    depth: f.Depth = None,
    depth_unit: f.DepthUnit = None,
    core_column: f.CoreColumn = None,
    group: f.Group = None,
    missing: f.Missing = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Find what each design of a study could deliver.

    With data files alone, check the test on their own sampling and noise.
    """
    from service.cli.outputs import plan_outputs, write_outputs
    from service.cli.running import run

    flags = context.params | {"files": files or []}
    with clear_errors(flags):
        request, warnings = _request(flags)
        outputs = plan_outputs(request, flags)
        result = run(request, warnings, server, api_key)
        if as_json:
            print_warnings(result.warnings, note)
            print_json(result.model_dump(mode="json"))
        else:
            _print_summary(result, notes)
        write_outputs(outputs, result)


def _request(flags: Mapping[str, Any]) -> tuple["PlanRequest", list["Notice"]]:
    from glosa_core import AnalysisRequest
    from glosa_core.errors import refusal
    from glosa_core.planning import plan_request_from
    from service.cli.requests import request_of_sources

    sources = {path: f.load(path) for path in flags["files"]}
    plans = {path: fields for path in sources if (fields := _plan_in(sources[path])) is not None}
    if len(plans) > 1:
        raise refusal("give one request, with all the designs in it")
    fields, warnings = next(iter(plans.values()), {}), list["Notice"]()
    keywords = {name: flags[name] for name in _OPTIONS}
    keywords["cycles"] = [_cycle(text) for text in flags["cycle"] or ()] or None
    keywords["designs"] = [_design(text) for text in flags["design"] or ()] or None
    if paths := [path for path in sources if path not in plans]:
        unit = {"time_unit": flags["time_unit"] or fields.get("time_unit")}
        read = [sources[path] for path in paths]
        pilot, warnings = request_of_sources(paths, read, {**flags, **unit}, AnalysisRequest)
        keywords |= {"pilot": pilot, "options": pilot.options}
    return plan_request_from(fields, keywords)[0], warnings


def _plan_in(source: "SourceFile") -> dict[str, Any] | None:
    """The fields of a plan's request. That of an analysis has `cores`, and serves as a pilot."""
    from glosa_core.errors import refusal
    from glosa_core.readers.formats.decoding import decode
    from service.cli.requests import is_request

    if not is_request(source):
        return None
    try:
        fields = json.loads(decode(source.data)[0])
    except (ValueError, RecursionError) as error:
        raise refusal(f"not valid JSON: {error}", core=source.name) from None
    return fields if isinstance(fields, dict) and "cores" not in fields else None


def _cycle(text: str) -> dict[str, float]:
    from glosa_core.errors import refusal

    numbers: Sequence[float] = [f.number("cycle", each) for each in text.split(",")]
    if len(numbers) > 3:
        raise refusal("give a period, an amplitude and a width, or fewer", field="cycle")
    return dict(zip(("period", "amplitude", "width"), numbers, strict=False))


def _design(text: str) -> dict[str, Any]:
    from glosa_core.errors import refusal

    core: dict[str, Any] = {}
    for pair in text.split(","):
        field, equals, given = (part.strip() for part in pair.partition("="))
        if not equals:
            raise refusal(f"{pair[:60]!r} is not FIELD=VALUE, such as span=400", field="design")
        if field in ("name", "like"):
            core[field] = given
        else:
            core[field] = int(given) if given.isdecimal() else f.number("design", given)
    own = {field: core.pop(field) for field in ("name", "shared_noise") if field in core}
    return own | {"cores": [core]}


def _print_summary(result: "PlanResult", with_notes: bool) -> None:
    from glosa_core.views.planning import plan_tables, summarise_plan

    summary = summarise_plan(result)
    for sentence in (summary.headline, *summary.details):
        say(sentence)
    for title, (headings, *rows) in plan_tables(result).items():
        say()
        say(title)
        print_table(headings, rows)
    if summary.warnings or summary.notes:
        say()
    print_warnings([*summary.warnings, *(summary.notes if with_notes else ())], say)
    if summary.notes and not with_notes:
        say("Add --notes to see the routine notes.")
