"""`glosa chronology`: files in depth or a request in, their ages out."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli import file_flags as f
from service.cli import run_flags as r
from service.cli.terminal import note, print_json, print_table, print_warnings, say

if TYPE_CHECKING:
    from glosa_core.schemas.base import Notice
    from glosa_core.schemas.chronology import ChronologyRequest, ChronologyResult

_ONE_FOR_A_FILE = ("dates", "dates_unit", "dates_age", "dates_sigma", "dates_depth", "hole")
_OF_THE_REFERENCE = ("age", "age_unit", "age_sigma", "age_sigma_value", "value")


def _option(text: str, metavar: str | None = None, *names: str, panel: str = "Chronology") -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def _known(text: str, metavar: str | None, *names: str) -> Any:
    return _option(text, metavar, *names, panel="What is known of each file")


def _reference(text: str, metavar: str) -> Any:
    return _option(text, metavar, panel="The reference")


def chronology(
    context: typer.Context,
    files: r.Files,
    as_json: r.AsJson = False,
    notes: r.Notes = False,
    server: r.Server = None,
    api_key: r.ApiKey = None,
    plot: Annotated[
        f.Texts,
        r.output("The ages, as .svg, .png or .pdf. Also evidence=, tuned= and stack=PATH.", "PATH"),
    ] = None,
    width: r.Width = "page",
    report: r.Report = None,
    csv: Annotated[str | None, r.output("Each sample's age and rate.", "PATH")] = None,
    tuned: Annotated[
        str | None, r.output("The cores on their new ages, as JSON for glosa analyze.", "PATH")
    ] = None,
    stack: Annotated[
        str | None, r.output("The stack, as a table; or as a core, if it ends in .json.", "PATH")
    ] = None,
    reference: Annotated[
        str | None,
        _reference("A dated record to align to; or etp, obliquity, 65,90 and so on.", "FILE"),
    ] = None,
    reference_age: Annotated[str | None, _reference("Its column of ages.", "COLUMN")] = None,
    reference_age_unit: Annotated[str | None, _reference("Their unit.", "UNIT")] = None,
    reference_age_sigma: Annotated[
        str | None, _reference("The column of their 1σ errors.", "COLUMN")
    ] = None,
    reference_age_sigma_value: Annotated[
        float | None, _reference("One 1σ error for all its ages.", "SIGMA")
    ] = None,
    reference_value: Annotated[str | None, _reference("Its column of values.", "COLUMN")] = None,
    targets: Annotated[
        f.Texts, _option("orbital (the default), solar, or periods in kyr: 405,100.", "PERIODS")
    ] = None,
    epoch: Annotated[
        float | None, _option("The record's rough age, for the orbital periods.", "KYR")
    ] = None,
    rate_min: Annotated[float | None, _option("The lowest mean rate to try.", "CM/KYR")] = None,
    rate_max: Annotated[float | None, _option("The highest mean rate to try.", "CM/KYR")] = None,
    alpha: Annotated[float | None, _option("The accepted chance of false cycles.")] = None,
    n_members: Annotated[int | None, _option("The size of each age ensemble.")] = None,
    seed: Annotated[int | None, _option("The seed of the random draws.")] = None,
    dates: Annotated[f.Texts, _known("A table of depths, ages and errors.", "FILE")] = None,
    dates_unit: Annotated[f.Texts, _known("Its ages' unit, if it has none.", "UNIT")] = None,
    dates_age: Annotated[f.Texts, _known("Its column of ages.", "COLUMN")] = None,
    dates_sigma: Annotated[f.Texts, _known("Its column of errors, or two.", "COLUMN")] = None,
    dates_depth: Annotated[f.Texts, _known("Its column of depths.", "COLUMN")] = None,
    date: Annotated[f.Texts, _known("One date, in kyr. Repeat it.", "DEPTH,AGE,SIGMA")] = None,
    hiatus: Annotated[f.Texts, _known("Where time is missing. Repeat it.", "DEPTH")] = None,
    hole: Annotated[f.Texts, _known("Files of one hole share an age model.", "NAME")] = None,
    is_height: Annotated[
        bool | None, _known("Larger positions are younger.", None, "--height/--no-height")
    ] = None,
    table: f.TableFlag = None,
    depth: f.Depth = None,
    depth_unit: f.DepthUnit = None,
    value: f.Value = None,
    name: f.Name = None,
    core_column: f.CoreColumn = None,
    split: f.Split = True,
    group: f.Group = None,
    drop_group: f.DropGroup = None,
    missing: f.Missing = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Date cores in depth by aligning them to a reference, or by their cycles.

    A flag about the files is for every one of them. For one file, write --hiatus FILE=DEPTH.
    """
    from service.cli.outputs import plan_outputs, write_outputs
    from service.cli.running import run
    from service.cli.terminal import clear_errors

    with clear_errors(context.params):
        request, warnings = _request(files, context.params)
        outputs = plan_outputs(request, context.params)
        result = run(request, warnings, server, api_key)
        if as_json:
            print_warnings(result.warnings, note)
            print_json(result.model_dump(mode="json"))
        else:
            _print_summary(result, notes)
        write_outputs(outputs, result)


def _request(
    paths: Sequence[str], flags: Mapping[str, Any]
) -> tuple["ChronologyRequest", list["Notice"]]:
    from glosa_core.errors import refusal
    from glosa_core.readers import joining, read_source
    from glosa_core.schemas.base import parse_request
    from glosa_core.schemas.chronology import ChronologyOptions, ChronologyRequest, Stratigraphy
    from glosa_core.schemas.request import parse_targets
    from service.cli.read import as_flags
    from service.cli.requests import is_request, request_in

    cores: list[dict[str, Any]] = []
    warnings: list[Notice] = []
    options: dict[str, Any] = {}
    document: dict[str, Any] = {}
    once = {name: f.dealt(name, flags[name], paths) for name in _ONE_FOR_A_FILE}
    for index, choices in enumerate(f.choices_by_file(paths, flags)):
        source, given = f.load(paths[index]), {name: once[name][index] or None for name in once}
        table = given.pop("dates")
        lists = {
            "dates": [_date(each) for each in _numbers("date", flags, paths, index)],
            "hiatuses": [at for each in _numbers("hiatus", flags, paths, index) for at in each],
        }
        stated = given | {name: each or None for name, each in lists.items()}
        known = parse_request(Stratigraphy, stated | {"is_height": flags["is_height"]})
        if is_request(source):
            if table:
                raise refusal("a request holds its own dates", core=source.name, field="dates")
            request = request_in(source, ChronologyRequest)
            options |= request.options.model_dump(exclude_unset=True)
            document |= request.model_dump(include={"reference"}, exclude_none=True)
            cores += [core.model_dump(exclude_none=True) | known.fields for core in request.cores]
            continue
        reading = read_source(source, choices | {"axis": "depth"})
        note(f"{source.name}: read with {as_flags(reading.choices)}")
        read, notices = joining.cores_to_date(
            source.name, reading, known, f.load(table) if table else None
        )
        cores += read
        warnings += notices
    flags = {
        **flags,
        "targets": parse_targets(",".join(flags["targets"])) if flags["targets"] else None,
    }
    options |= {k: flags[k] for k in ChronologyOptions.model_fields if flags[k] is not None}
    document |= _reference_in(flags, warnings) | {"cores": cores, "options": options}
    return parse_request(ChronologyRequest, document), warnings


def _reference_in(flags: Mapping[str, Any], warnings: list["Notice"]) -> dict[str, Any]:
    """The request's `reference` field, if the flags give one."""
    from glosa_core.errors import refusal
    from glosa_core.readers import joining, read_source
    from glosa_core.schemas.forcing import ELEMENTS, parse_forcing
    from glosa_core.schemas.request import AnalysisRequest
    from service.cli.read import as_flags
    from service.cli.requests import is_request, request_in

    chosen = {name: flags[f"reference_{name}"] for name in _OF_THE_REFERENCE}
    chosen = {name: each for name, each in chosen.items() if each is not None}
    if flags["reference"] is None:
        if chosen:
            raise refusal("it needs --reference", field=f"reference_{next(iter(chosen))}")
        return {}
    text = flags["reference"]
    if not Path(text).exists() and re.fullmatch(rf"{'|'.join(ELEMENTS)}|[-\d.]+,[\d.]+", text):
        return {"reference": parse_forcing(text)}
    source = f.load(text)
    if is_request(source):
        if chosen:
            raise refusal("a request has no columns or units to choose", core=source.name)
        cores = request_in(source, AnalysisRequest).cores
    else:
        reading = read_source(source, chosen)
        note(f"{source.name}: read with {as_flags(reading.choices)}")
        cores = reading.cores
        warnings += joining.warnings_of_file(source.name, reading)
    if len(cores) != 1:
        message = f"it holds {len(cores)} records, and a reference is one"
        raise refusal(message, core=source.name, field="reference")
    return {"reference": cores[0]}


def _numbers(
    field: str, flags: Mapping[str, Any], paths: Sequence[str], index: int
) -> list[list[float]]:
    """The numbers in each use of a flag that is for this file, or for all."""
    from glosa_core.errors import refusal

    found = []
    for text in flags[field] or ():
        target, _, numbers = text.rpartition("=")
        meant = [i for i, p in enumerate(paths) if target in ("", p, Path(p).name, Path(p).stem)]
        if not meant:
            raise refusal(f"{target!r} is not one of the files", field=field)
        if index in meant:
            found.append([f.number(field, each) for each in numbers.split(",")])
    return found


def _date(numbers: list[float]) -> dict[str, float]:
    from glosa_core.errors import refusal

    if len(numbers) != 3:
        raise refusal("give a depth, an age and its error, such as 0.7,22,2", field="date")
    return dict(zip(("depth", "age", "age_sigma"), numbers, strict=True))


def _print_summary(result: "ChronologyResult", with_notes: bool) -> None:
    from glosa_core.views.chronology import chronology_tables, summarise_chronology

    summary = summarise_chronology(result)
    for sentence in (summary.headline, *summary.details):
        say(sentence)
    for headings, *rows in chronology_tables(result).values():
        say()
        print_table(headings, rows)
    # The range of rates is a routine note, but no answer should be read without it.
    shown = [each for each in summary.notes if with_notes or each.code == "rates_assumed"]
    if summary.warnings or summary.notes:
        say()
    print_warnings([*summary.warnings, *shown], say)
    if len(shown) < len(summary.notes):
        say("Add --notes to see the routine notes.")
