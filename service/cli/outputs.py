"""The files that a command writes. They are checked first, so that no long run is wasted."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args

from pydantic_core import to_json

from glosa_core import (
    AnalysisRequest,
    AnalysisResult,
    ChronologyRequest,
    ChronologyResult,
    CoherenceRequest,
    EvolutiveRequest,
    EvolutiveResult,
    PlanRequest,
)
from glosa_core.errors import InputError, Problem, refusal
from glosa_core.reconstruction import reconstruct
from glosa_core.views.figures import (
    NEED_SAMPLES,
    NO_SAMPLES,
    NO_STACK,
    OF_A_CHRONOLOGY,
    OF_A_COHERENCE,
    OF_A_PLAN,
    OF_WINDOWS,
    FigureFormat,
    FigureName,
    FigureWidth,
    render_figure,
)
from glosa_core.views.readable import readable
from glosa_core.views.report import render_report
from glosa_core.views.tables import periods_csv, reconstruction_csv, result_csv
from service.cli.terminal import note

Request = AnalysisRequest | ChronologyRequest | CoherenceRequest | PlanRequest
Result = AnalysisResult | EvolutiveResult
_NEEDS_SAMPLES = "it needs the samples, and a stored core's are on the service"


@dataclass(frozen=True)
class Output:
    flag: str
    path: Path
    render: Callable[[Any], bytes | str]


def plan_outputs(request: Request, flags: Mapping[str, Any]) -> list[Output]:
    if flags["width"] not in get_args(FigureWidth):
        raise refusal(f"{flags['width']!r} is not column or page", field="width")
    if isinstance(request, AnalysisRequest) and flags["orbital"]:
        if any(core.depth_unit for core in request.cores):
            raise refusal("the cores have depths, so they need an age model first", field="orbital")
        if not (
            request.time_unit or any(core.age_unit or core.is_stored for core in request.cores)
        ):
            raise refusal("the ages have no unit; give one with --age-unit", field="orbital")
    outputs = list(_asked_for(request, flags))
    taken = {Path(path).resolve(): "is one of the input files" for path in flags["files"]}
    for flag, what in (("age_model", "is an age model"), ("dates", "is a table of dates")):
        taken |= {Path(text.rpartition("=")[2]).resolve(): what for text in flags.get(flag) or ()}
    if isinstance(reference := flags.get("reference"), str):
        taken[Path(reference).resolve()] = "is the reference"
    for output in outputs:
        place = output.path.resolve()
        if place in taken:
            raise refusal(f"{output.path} {taken[place]}", field=output.flag)
        if place.is_dir() or not place.parent.is_dir():
            raise refusal(f"{output.path} is not a file in an existing folder", field=output.flag)
        taken[place] = "is asked for twice"
    return outputs


def write_outputs(outputs: Sequence[Output], result: Result) -> None:
    """Write all that can be written, then raise `InputError` for the rest."""
    problems = []
    for output in outputs:
        try:
            content = output.render(result)
            output.path.write_bytes(content.encode() if isinstance(content, str) else content)
        except (InputError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error.problems[0].message
            problems.append(Problem(f"{output.path} was not written: {cause}", field=output.flag))
        else:
            note(f"wrote {output.path}")
    if problems:
        raise InputError(*problems)


def _asked_for(request: Request, flags: Mapping[str, Any]) -> Iterator[Output]:
    is_analysis, orbital = isinstance(request, AnalysisRequest), flags.get("orbital", False)
    has_samples = is_analysis and not any(c.is_stored for c in getattr(request, "cores", ()))
    samples: Any = request if has_samples else None
    for text in flags["plot"] or ():
        figure, path = _figure_and_path(text, request)
        if figure in NEED_SAMPLES and samples is None:
            raise refusal(_NEEDS_SAMPLES, field="plot")
        format = path.suffix.lower().removeprefix(".")
        if format not in get_args(FigureFormat):
            raise refusal(f"{path} does not end in .svg, .png or .pdf", field="plot")
        choices: dict[str, Any] = {"figure": figure, "format": format, "request": samples}
        choices |= {"orbital": orbital, "width": flags["width"]}
        converts = getattr(request, "time_unit", "kyr") is None and figure in (None, *NO_SAMPLES)
        converts &= not isinstance(request, PlanRequest)
        yield Output("plot", path, partial(_plot, converts, choices))
    if flags["report"] is not None:
        report = partial(render_report, request=samples, orbital=orbital)
        yield Output("report", Path(flags["report"]), report)
    if flags["csv"] is not None:
        yield Output("csv", Path(flags["csv"]), result_csv)
    if flags.get("periods_csv") is not None:
        yield Output("periods_csv", Path(flags["periods_csv"]), periods_csv)
    if flags.get("reconstruction") is not None:
        if samples is None:
            raise refusal(_NEEDS_SAMPLES, field="reconstruction")
        path = Path(flags["reconstruction"])
        yield Output("reconstruction", path, lambda r: reconstruction_csv(reconstruct(samples, r)))
    if flags.get("tuned") is not None:
        yield Output("tuned", Path(flags["tuned"]), _tuned_cores)
    if flags.get("stack") is not None:
        path = Path(flags["stack"])
        yield Output("stack", path, partial(_stack, path.suffix.lower() == ".json"))


def _stack(as_core: bool, result: ChronologyResult) -> bytes | str:
    if result.stack is None:
        raise refusal(NO_STACK, field="stack")
    if as_core:
        return to_json({"cores": [result.stack.as_core()]}, exclude_none=True)
    return result_csv(result.stack)


def _tuned_cores(result: ChronologyResult) -> bytes:
    return to_json({"cores": [core.as_core() for core in result.cores]}, exclude_none=True)


def _plot(converts: bool, choices: dict[str, Any], result: Result) -> bytes:
    return render_figure(readable(result) if converts else result, **choices)


def _figure_and_path(text: str, request: Request) -> tuple[str | None, Path]:
    figure, equals, path = text.partition("=")
    if not (equals and figure.isalpha()):
        return None, Path(text)
    own = {
        ChronologyRequest: OF_A_CHRONOLOGY,
        CoherenceRequest: OF_A_COHERENCE,
        EvolutiveRequest: OF_WINDOWS,
        PlanRequest: OF_A_PLAN,
    }
    others = [name for name in get_args(FigureName) if all(name not in n for n in own.values())]
    known = own.get(type(request), others)
    if figure not in known:
        raise refusal(f"there is no figure {figure!r}, only {', '.join(known)}", field="plot")
    # A shell leaves the ~ in fits=~/fits.png as it is.
    return figure, Path(path).expanduser()
