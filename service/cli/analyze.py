"""`glosa analyze`, `evolutive` and `coherence`: files or a request in, the answer out."""

from collections.abc import Callable, Collection
from functools import wraps
from inspect import Signature, signature
from typing import Annotated, Any

import typer

from service.cli import file_flags as f
from service.cli import run_flags as r
from service.cli.coherence import coherence_options, print_coherence
from service.cli.summary import print_summary
from service.cli.terminal import clear_errors, note, print_json, print_warnings

_READING_FLAGS = (
    "A reading flag given once is for every file. For one file, write --value FILE=COLUMN; or "
    "repeat the flag once for each file, in order."
)


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Analysis", show_default=False)


def _run(
    context: typer.Context,
    files: r.Files,
    as_json: r.AsJson = False,
    notes: r.Notes = False,
    server: r.Server = None,
    api_key: r.ApiKey = None,
    plot: Annotated[
        list[str] | None,
        r.output(
            "A figure, as .svg, .png or .pdf. An analysis also has cores=PATH, fits=PATH, "
            "cycles=PATH and phases=PATH; windows have amplitudes=PATH; a coherence has "
            "wheels=PATH and bands=PATH.",
            "PATH",
        ),
    ] = None,
    orbital: Annotated[bool, r.output("Mark the orbital periods.", None, "--orbital")] = False,
    width: r.Width = "page",
    report: r.Report = None,
    csv: Annotated[str | None, r.output("The table of cycles, or of bands.", "PATH")] = None,
    reconstruction: Annotated[
        str | None, r.output("Each core's fit and residuals, as CSV.", "PATH")
    ] = None,
    periods_csv: Annotated[
        str | None, r.output("The coherence and lag at every period.", "PATH")
    ] = None,
    forcing: Annotated[
        str | None,
        _option(
            "Compare with the orbit: eccentricity, obliquity, precession, etp, or insolation at "
            "LATITUDE,SOLAR_LONGITUDE, such as 65,90.",
            "FORCING",
        ),
    ] = None,
    invert: Annotated[
        list[str] | None, _option("Turn this core's sign first. Repeat it, or give '*'.", "NAME")
    ] = None,
    age_scales: Annotated[
        list[str] | None,
        _option("Cores on one age scale, whose errors cancel; or none. Repeat it.", "NAME,NAME"),
    ] = None,
    segments: Annotated[int | None, _option("The number of half-overlapping segments.")] = None,
    window: Annotated[float | None, _option("Each window's length.")] = None,
    step: Annotated[float | None, _option("The distance from one window to the next.")] = None,
    time_unit: Annotated[str | None, _option("The unit of periods and ages.", "UNIT")] = None,
    period_min: Annotated[float | None, _option("The shortest period searched.")] = None,
    period_max: Annotated[float | None, _option("The longest period searched.")] = None,
    age_min: Annotated[float | None, _option("Analyse only ages from here on.")] = None,
    age_max: Annotated[float | None, _option("Analyse only ages up to here.")] = None,
    method: Annotated[str | None, _option("Self-tuning, or as published.", "auto|paper")] = None,
    n_components: Annotated[int | None, _option("Report exactly this many cycles.")] = None,
    max_components: Annotated[int | None, _option("The most cycles that are fitted.")] = None,
    alpha: Annotated[float | None, _option("The accepted chance of a false alarm.")] = None,
    noise: Annotated[str | None, _option("The noise model.", "auto|white|red")] = None,
    detrend: Annotated[
        str | None, _option("mean, linear, quadratic, cubic or smooth.", "TREND")
    ] = None,
    cycles: Annotated[
        str | None, _option("Let cycles wander if the data do, or never.", "auto|steady")
    ] = None,
    targets: Annotated[
        list[str] | None,
        _option("Periods expected beforehand: orbital, solar, or such as 41,23.", "PERIODS"),
    ] = None,
    epoch: Annotated[
        float | None, _option("The record's rough age, for the orbital periods.", "KYR")
    ] = None,
    seed: Annotated[int | None, _option("The seed of any random draws.")] = None,
    solver: Annotated[str | None, _option("The convex solver.", "auto|cvxpy")] = None,
    reference_age: Annotated[float | None, _option("The age at which phases are given.")] = None,
    reference_core: Annotated[str | None, _option("The core that lags refer to.", "NAME")] = None,
    table: f.TableFlag = None,
    age: f.Age = None,
    value: f.Value = None,
    age_unit: f.AgeUnit = None,
    name: f.Name = None,
    value_sigma: f.ValueSigma = None,
    age_sigma: f.AgeSigma = None,
    core_column: f.CoreColumn = None,
    split: f.Split = True,
    ensemble: f.Ensemble = True,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
    age_model: f.AgeModel = None,
    depth: f.Depth = None,
    depth_unit: f.DepthUnit = None,
    model_table: f.ModelTable = None,
    model_depth: f.ModelDepth = None,
    model_depth_unit: f.ModelDepthUnit = None,
    axis: f.Axis = None,
    value_sigma_value: f.ValueSigmaValue = None,
    age_sigma_value: f.AgeSigmaValue = None,
    group: f.Group = None,
    drop_group: f.DropGroup = None,
    missing: f.Missing = None,
    date_order: f.DateOrder = None,
) -> None:
    """Every flag of the three commands. The helpers find them by name in `context.params`."""
    import glosa_core
    from glosa_core.schemas.request import parse_targets
    from glosa_core.views.readable import readable
    from service.cli.outputs import plan_outputs, write_outputs
    from service.cli.requests import build_request
    from service.cli.running import run

    compares = "forcing" in context.params
    model: Any = glosa_core.CoherenceRequest if compares else glosa_core.AnalysisRequest
    if "window" in context.params:
        model = glosa_core.EvolutiveRequest
    with clear_errors(context.params):
        flags = context.params | {"targets": parse_targets(",".join(targets)) if targets else None}
        flags |= coherence_options(flags) if compares else {}
        request, warnings = build_request(files, flags, model)
        outputs = plan_outputs(request, context.params)
        result = run(request, warnings, server, api_key)
        if as_json:
            print_warnings(result.warnings, note)
            print_json(result.model_dump(mode="json"))
        else:
            shown = result if request.time_unit else readable(result)
            if compares:
                shown = readable(result)
                print_coherence(shown, notes)
            else:
                print_summary(shown, notes)
            if shown.time_unit != result.time_unit:
                note(
                    f"This is shown in {shown.time_unit}, but flags, JSON and CSV are in "
                    f"{result.time_unit}. Add --time-unit {shown.time_unit} to use it for all."
                )
        write_outputs(outputs, result)


def _command(name: str, summary: str, without: Collection[str]) -> Callable[..., None]:
    """`_run` as a command of its own, less the flags that it has no use for."""

    @wraps(_run)
    def command(**flags: Any) -> None:
        _run(**flags)

    kept = [flag for flag in signature(_run).parameters.values() if flag.name not in without]
    command.__dict__["__signature__"] = Signature(kept)
    command.__name__, command.__doc__ = name, f"{summary}\n\n{_READING_FLAGS}"
    return command


_OF_WINDOWS = ("window", "step")
_OF_COHERENCE = ("forcing", "invert", "age_scales", "segments", "periods_csv")
_OF_A_SEARCH = ("method", "n_components", "max_components", "noise", "cycles", "solver", "orbital")

analyze = _command(
    "analyze", "Find the cycles that the cores in these files share.", _OF_WINDOWS + _OF_COHERENCE
)
coherence = _command(
    "coherence",
    "Compare cores with one of them, or with the orbit: coherence and lag.",
    (*_OF_WINDOWS, *_OF_A_SEARCH, "reference_age", "reconstruction"),
)
evolutive = _command(
    "evolutive",
    "Follow the shared cycles through time, in sliding windows.",
    ("reference_age", "reconstruction", *_OF_COHERENCE),
)
