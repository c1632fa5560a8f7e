"""Choose a figure of a result, and have it drawn. matplotlib is loaded only then."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

from glosa_core.errors import refusal
from glosa_core.reconstruction import fit_cores
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import AnalysisResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from glosa_core.views.drawing.sheet import Sheet

FigureName = Literal["spectrum", "fits", "phases", "evolutive"]
FigureFormat = Literal["svg", "png", "pdf"]
FigureWidth = Literal["column", "page"]
Request = AnalysisRequest | Mapping[str, Any]


def draw_figure(
    result: AnalysisResult | EvolutiveResult,
    request: Request | None = None,
    *,
    figure: FigureName | None = None,
    orbital: bool = False,
    width: FigureWidth = "page",
) -> "Figure":
    """A matplotlib figure of the result, to change and save as you like. pyplot is not used.

    An analysis has the figures "spectrum" (the default), "fits", which needs the `request`, and
    "phases". `orbital` marks the orbital periods on a period axis.
    """
    from glosa_core.views.drawing.sheet import Sheet, house_style

    draw = _drawer(result, request, figure, orbital, width)
    with house_style():
        return draw(Sheet(width))


def render_figure(
    result: AnalysisResult | EvolutiveResult,
    request: Request | None = None,
    *,
    figure: FigureName | None = None,
    format: FigureFormat = "svg",
    orbital: bool = False,
    width: FigureWidth = "page",
) -> bytes:
    """The file of `draw_figure`'s figure. The same arguments give the same bytes."""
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
    if figure == "evolutive":
        return None if isinstance(result, EvolutiveResult) else "it needs an evolutive result"
    if not isinstance(result, AnalysisResult):
        return "it needs the result of an analysis"
    if figure == "fits" and request is None:
        return "it needs the request, which holds the samples"
    if figure == "phases" and not result.components:
        return "no line was reported, so there are no amplitudes or phases"
    return None


def _check_choice(field: str, given: object, choices: Any) -> None:
    if given not in get_args(choices):
        raise refusal(f"{given!r} is not one of {', '.join(get_args(choices))}", field=field)


def _drawer(
    result: AnalysisResult | EvolutiveResult,
    request: Request | None,
    figure: FigureName | None,
    orbital: bool,
    width: FigureWidth,
) -> "Callable[[Sheet], Figure]":
    from glosa_core.views.drawing import evolutive, fits, phases, spectrum

    figure = figure or ("evolutive" if isinstance(result, EvolutiveResult) else "spectrum")
    _check_choice("figure", figure, FigureName)
    _check_choice("width", width, FigureWidth)
    if objection := _objection(figure, result, request):
        raise refusal(f"{figure!r} cannot be drawn: {objection}", field="figure")
    if orbital and result.time_unit is None and figure in ("spectrum", "evolutive"):
        raise refusal("orbital periods cannot be placed, as the ages have no unit", field="orbital")
    if isinstance(result, EvolutiveResult):
        return partial(evolutive.draw, result, orbital)
    if figure == "spectrum":
        return partial(spectrum.draw, result, orbital)
    cores = [] if request is None else fit_cores(request, result)
    return partial(fits.draw if figure == "fits" else phases.draw, result, cores)
