"""`glosa analyze`: files or a request in, the shared cycles out."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli import file_flags as f
from service.cli.summary import print_summary
from service.cli.terminal import clear_errors, note, print_json, print_warnings, progress_bar

if TYPE_CHECKING:
    from glosa_core import AnalysisRequest, AnalysisResult


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Analysis", show_default=False)


def analyze(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(help="Data files or request JSON; - for standard input.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Run on this service, not locally.")
    ] = None,
    api_key: Annotated[
        str | None, typer.Option(envvar="GLOSA_API_KEY", metavar="KEY", help="The service's key.")
    ] = None,
    time_unit: Annotated[str | None, _option("The unit of periods and ages.", "UNIT")] = None,
    period_min: Annotated[float | None, _option("The shortest period searched.")] = None,
    period_max: Annotated[float | None, _option("The longest period searched.")] = None,
    age_min: Annotated[float | None, _option("Analyse only ages from here on.")] = None,
    age_max: Annotated[float | None, _option("Analyse only ages up to here.")] = None,
    method: Annotated[str | None, _option("Self-tuning, or as published.", "auto|paper")] = None,
    n_components: Annotated[int | None, _option("Report exactly this many lines.")] = None,
    max_components: Annotated[int | None, _option("The most lines that are fitted.")] = None,
    alpha: Annotated[float | None, _option("The accepted chance of a false line.")] = None,
    noise: Annotated[str | None, _option("The noise model.", "auto|white|red")] = None,
    detrend: Annotated[str | None, _option("mean, linear, quadratic or cubic.", "TREND")] = None,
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
) -> None:
    """Find the cycles that the cores in these files share.

    A reading flag given once is for every file. For one file, write --value FILE=COLUMN; or
    repeat the flag once for each file, in order.
    """
    import glosa_core
    from service.cli.requests import build_request

    with clear_errors(context.params):
        request, warnings = build_request(files, context.params)
        try:
            with progress_bar() as progress:
                if server is None:
                    result = glosa_core.analyze(request, progress)
                else:
                    result = _on_service(request, server, api_key, progress)
        except glosa_core.InputError:
            print_warnings(warnings, note)  # how a file was read may be the cause
            raise
        result.warnings[:0] = warnings
        if as_json:
            print_warnings(result.warnings, note)
            print_json(result.model_dump(mode="json"))
        else:
            print_summary(result)


def _on_service(
    request: "AnalysisRequest", url: str, key: str | None, progress: Callable[[str, float], None]
) -> "AnalysisResult":
    from glosa_core.client import Client, ServiceError

    with Client(url, api_key=key) as client:
        job = client.submit(request)
        note(f"submitted job {job.id}")
        try:
            client.wait(job.id, progress=progress)
        except KeyboardInterrupt:
            with suppress(ServiceError), Client(url, api_key=key, retries=0) as hurried:
                hurried.cancel(job.id)
                note(f"cancelled job {job.id}")
            raise
        return client.result(job.id)
