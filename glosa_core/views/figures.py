"""Choose a figure of a result, and have it drawn. matplotlib is loaded only then."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

from glosa_core.common.units import is_length
from glosa_core.errors import refusal
from glosa_core.reconstruction import fit_cores, reconstruct
from glosa_core.schemas.chronology import ChronologyResult
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.planning import PlanResult
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import AnalysisResult
from glosa_core.views.readable import readable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from glosa_core.views.drawing.sheet import Sheet

FigureName = Literal[
    "spectrum",
    "fits",
    "phases",
    "evolutive",
    "cores",
    "cycles",
    "ages",
    "evidence",
    "tuned",
    "stack",
    "coherence",
    "wheels",
    "bands",
    "amplitudes",
    "detection",
]
FigureFormat = Literal["svg", "png", "pdf"]
FigureWidth = Literal["column", "page"]
Drawn = AnalysisResult | ChronologyResult | CoherenceResult | EvolutiveResult | PlanResult
Request = AnalysisRequest | Mapping[str, Any]

NEED_SAMPLES = ("fits", "cycles")
OF_A_CHRONOLOGY = ("ages", "evidence", "tuned", "stack")
NO_STACK = "there is no stack, which needs two holes that match a reference or each other"
OF_A_COHERENCE = ("coherence", "wheels", "bands")
OF_A_PLAN = ("detection",)
OF_WINDOWS = ("evolutive", "amplitudes")
NO_SAMPLES = ("spectrum", "cores", *OF_WINDOWS)


def draw_figure(
    result: Drawn,
    request: Request | None = None,
    *,
    figure: FigureName | None = None,
    orbital: bool = False,
    width: FigureWidth = "page",
) -> "Figure":
    """Draw a result as a matplotlib figure, to change and save as you like.

    Parameters
    ----------
    result : AnalysisResult, ChronologyResult, CoherenceResult, EvolutiveResult or PlanResult
    request : AnalysisRequest or dict, optional
        The request that was analysed. The figures "fits" and "cycles" need its samples.
    figure : {"spectrum", "cores", "fits", "cycles", "phases", "evolutive"}, optional
        By default "spectrum" for an analysis, and "evolutive" for an evolutive result. "cores" is
        each core's own spectrum, and "cycles" each cycle's course through each core. A chronology
        has "ages" (the default), "evidence", "tuned" (each core over the reference or the
        cycles) and "stack".
        A coherence has "coherence" (the default), "wheels" and "bands". An evolutive result also
        has "amplitudes", and a plan has "detection".
    orbital : bool, optional
        Mark the orbital periods of the record's epoch on a period axis.
    width : {"page", "column"}, optional
        175 or 85 mm.

    Returns
    -------
    matplotlib.figure.Figure
        It is not registered with pyplot.

    Raises
    ------
    InputError
        If the result has no such figure, or `orbital` is asked of periods with no time unit.

    Examples
    --------
    >>> from glosa_core import analyze, draw_figure
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> draw_figure(analyze(request)).axes[0].get_xlabel()
    'Period (kyr)'
    """
    from glosa_core.views.drawing.sheet import Sheet, house_style

    draw = _drawer(result, request, figure, orbital, width)
    with house_style():
        return draw(Sheet(width))


def render_figure(
    result: Drawn,
    request: Request | None = None,
    *,
    figure: FigureName | None = None,
    format: FigureFormat = "svg",
    orbital: bool = False,
    width: FigureWidth = "page",
) -> bytes:
    """Draw a result as the bytes of a file. The same arguments give the same bytes.

    Parameters
    ----------
    result, request, figure, orbital, width
        As for `draw_figure`.
    format : {"svg", "png", "pdf"}, optional
        A PNG has 300 dots an inch.

    Returns
    -------
    bytes

    Raises
    ------
    InputError
        As for `draw_figure`, or if the format is unknown.

    Examples
    --------
    >>> from glosa_core import analyze, render_figure
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> render_figure(analyze(request), format="pdf", width="column")[:4]
    b'%PDF'
    """
    from glosa_core.views.drawing.sheet import Sheet, house_style, saved

    _check_choice("format", format, FigureFormat)
    draw = _drawer(result, request, figure, orbital, width)
    with house_style():
        return saved(draw(Sheet(width, viewer_has_fonts=format == "svg")), format)


def figures_of(result: object, request: Request | None) -> list[FigureName]:
    """The figures that apply, the default first."""
    names: tuple[FigureName, ...] = get_args(FigureName)
    return [name for name in names if _objection(name, result, request) is None]


def _objection(figure: FigureName, result: object, request: Request | None) -> str | None:
    if figure in OF_A_CHRONOLOGY:
        if not isinstance(result, ChronologyResult):
            return "it needs a chronology"
        return NO_STACK if figure == "stack" and result.stack is None else None
    if figure in OF_A_COHERENCE:
        if not isinstance(result, CoherenceResult):
            return "it needs a coherence"
        bands = (band for pair in result.pairs for band in pair.bands)
        has_band = any(band.course if figure == "bands" else band.lag_ci for band in bands)
        return None if has_band or figure == "coherence" else "no band has a lag: name targets"
    if figure in OF_A_PLAN:
        return None if isinstance(result, PlanResult) else "it needs a plan"
    if figure in OF_WINDOWS:
        if not isinstance(result, EvolutiveResult):
            return "it needs an evolutive result"
        has_any = any(line.cores for window in result.windows for line in window.lines)
        return None if has_any or figure == "evolutive" else "this result holds no amplitudes"
    if not isinstance(result, AnalysisResult):
        return "it needs the result of an analysis"
    if figure in NEED_SAMPLES and request is None:
        return "it needs the request, which holds the samples"
    if figure in ("phases", "cycles") and not result.components:
        return "no cycle was reported, so there are no amplitudes or phases"
    if figure == "cores" and result.power_spectrum is None:
        return "release 0.1 kept no spectrum of each core, so run the analysis again"
    return None


def _check_choice(field: str, given: object, choices: Any) -> None:
    if given not in get_args(choices):
        raise refusal(f"{given!r} is not one of {', '.join(get_args(choices))}", field=field)


def check_orbital(time_unit: str | None) -> None:
    if time_unit is None or is_length(time_unit):
        cause = "the periods are lengths" if time_unit else "the ages have no unit"
        raise refusal(f"orbital periods cannot be placed, as {cause}", field="orbital")


def _drawer(
    result: Drawn,
    request: Request | None,
    figure: FigureName | None,
    orbital: bool,
    width: FigureWidth,
) -> "Callable[[Sheet], Figure]":
    from glosa_core.views.drawing import (
        amplitudes,
        chronology,
        coherence,
        core_spectra,
        courses,
        evolutive,
        fits,
        phases,
        planning,
        spectrum,
    )

    figure = figure or next(iter(figures_of(result, None)), "spectrum")
    _check_choice("figure", figure, FigureName)
    _check_choice("width", width, FigureWidth)
    if objection := _objection(figure, result, request):
        raise refusal(f"{figure!r} cannot be drawn: {objection}", field="figure")
    if isinstance(result, ChronologyResult):
        return partial(getattr(chronology, figure), result)
    if isinstance(result, CoherenceResult):
        return partial(getattr(coherence, figure), readable(result))
    if isinstance(result, PlanResult):
        return partial(planning.detection, result)
    if orbital and figure in NO_SAMPLES:
        check_orbital(result.time_unit)
    if isinstance(result, EvolutiveResult):
        if figure == "amplitudes":
            return partial(amplitudes.draw, result)
        return partial(evolutive.draw, result, orbital)
    if figure == "spectrum":
        return partial(spectrum.draw, result, orbital)
    if figure == "cores":
        return partial(core_spectra.draw, result, orbital)
    cores = [] if request is None else fit_cores(request, result)
    if figure == "cycles" and request is not None:
        return partial(courses.draw, result, cores, reconstruct(request, result))
    return partial(fits.draw if figure == "fits" else phases.draw, result, cores)
