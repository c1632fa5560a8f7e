"""One self-contained HTML page: figures, tables, warnings, methods and provenance."""

import base64
import json
import math
from functools import cache
from typing import TYPE_CHECKING

from glosa_core.common.units import axis_name
from glosa_core.errors import refusal
from glosa_core.schemas.chronology import ChronologyResult
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.planning import PlanResult
from glosa_core.schemas.result import AnalysisResult
from glosa_core.views import chronology, coherence, planning, wording
from glosa_core.views.answer import place_warnings, summarise
from glosa_core.views.chronology_methods import chronology_methods
from glosa_core.views.figures import NO_SAMPLES, Drawn, Request, figures_of, render_figure
from glosa_core.views.methods import PAPER, is_first_release, is_second_release, methods_paragraph
from glosa_core.views.readable import readable

if TYPE_CHECKING:
    from jinja2 import Template

# One core's own spectrum is the joint one, and dozens take long to draw.
_CORES_WITH_SPECTRA = range(2, 13)
_CAPTIONS = {
    "spectrum": "The cores' joint spectrum, over the background noise that was fitted to it. The "
    "markers carry the verdict. The dashed threshold is what a steady cycle needs if it is equally "
    "strong in every core, so a wandering one can pass below it. Noise crosses the dotted levels "
    "at 5% and 1% of all periods, so crossing them is no evidence of a cycle.",
    "bent spectrum": "The cores' joint spectrum, over the background noise that was fitted to it. "
    "The release that made this result adjusted the dashed threshold at each peak to agree with "
    "that peak's test, so quote the p-value, not the gap.",
    "periodogram": "The cycles of the joint spectrum, marked on the Lomb–Scargle periodogram. The "
    "periodogram's other peaks were not tested, and are no evidence of a cycle.",
    "cores": "Each core's own spectrum and background noise. There is no threshold, as the cores "
    "were tested together. A filled dot is a significant cycle that this core shows on its own.",
    "cycles": "Each cycle's course through each core, as a band-pass filter would give it. The "
    "envelope is its amplitude, which is constant for a steady cycle. The errors take the cycle as "
    "real and the ages as exact.",
    "fits": "Each core's samples and its fit, which is left out across long gaps.",
    "phases": "Each cycle's amplitude and phase in each core.",
    "evolutive": "The periodogram of each window, with the cycles found in it. Windows "
    "that overlap share samples, so a run of significant cycles is not independent evidence.",
    "amplitudes": "Each core's amplitudes in its own unit, and its lags, from window to window.",
}


def render_report(
    result: Drawn,
    request: Request | None = None,
    *,
    orbital: bool = False,
) -> str:
    """Write a result as one HTML page: figures, tables, warnings, methods and provenance.

    Parameters
    ----------
    result : AnalysisResult, ChronologyResult, CoherenceResult, EvolutiveResult or PlanResult
    request : AnalysisRequest or dict, optional
        The request that was analysed. It adds the figures of the fits and of the cycles' courses.
    orbital : bool, optional
        Mark the orbital periods, as in `draw_figure`.

    Returns
    -------
    str
        The page, which needs no network and holds no script.

    Raises
    ------
    InputError
        If the result is of another kind or another request, or `orbital` cannot be drawn.

    Examples
    --------
    >>> from glosa_core import analyze, render_report
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> "<h2>Methods</h2>" in render_report(analyze(request))
    True
    """
    names = figures_of(result, request)
    if not names:
        raise refusal(
            f"a {type(result).__name__} has no report",
            field="result",
        )
    if isinstance(result, ChronologyResult):
        return _template("chronology").render(
            summary=summarise(result),
            figures={n: base64.b64encode(render_figure(result, figure=n)).decode() for n in names},
            captions=chronology.FIGURES,
            tables=chronology.chronology_tables(result),
            methods=chronology_methods(result),
            provenance=result.provenance,
        )
    if isinstance(result, CoherenceResult):
        return _template("coherence").render(
            summary=summarise(result),
            figures={n: base64.b64encode(render_figure(result, figure=n)).decode() for n in names},
            captions=coherence.FIGURES,
            tables=coherence.coherence_tables(result),
            methods=coherence.coherence_methods(result),
            provenance=result.provenance,
        )
    if isinstance(result, PlanResult):
        return _template("plan").render(
            summary=summarise(result),
            picture=base64.b64encode(render_figure(result)).decode(),
            caption=planning.CAPTION,
            tables=planning.plan_tables(result),
            methods=planning.plan_methods(result),
            provenance=result.provenance,
        )
    if len(result.cores) not in _CORES_WITH_SPECTRA:
        names = [name for name in names if name != "cores"]
    captions = dict(_CAPTIONS)
    if is_second_release(result):
        captions["spectrum"] = captions["bent spectrum"]
    if isinstance(result, AnalysisResult) and result.power_spectrum is None:
        captions["spectrum"] = captions["periodogram"]
    shown = result if _names_a_unit(request) else readable(result)
    pictures = {
        name: render_figure(
            shown if name in NO_SAMPLES else result, request, figure=name, orbital=orbital
        )
        for name in names
    }
    summary = summarise(shown)
    options = result.provenance.options.model_dump(mode="json", exclude_none=True)
    return _template("report").render(
        result=shown,
        summary=summary,
        placed=place_warnings(shown, summary),
        windowing=(result.window, result.step) if isinstance(result, EvolutiveResult) else None,
        is_evolutive=isinstance(result, EvolutiveResult),
        unit=shown.time_unit or "unit not given",
        axis=axis_name(result.age_unit),
        has_proxies=any(core.value_name or core.value_unit for core in result.cores),
        age_unit=shown.age_unit or "unit not given",
        figures={name: base64.b64encode(svg).decode() for name, svg in pictures.items()},
        captions=captions,
        is_first_release=is_first_release(result),
        age_errors=wording.age_error_cells(shown),
        methods=methods_paragraph(result),
        options_unit=result.time_unit,
        paper=PAPER,
        options=json.dumps(options, ensure_ascii=False),
    )


def _names_a_unit(request: Request | None) -> bool:
    return bool(dict(request or {}).get("time_unit"))


def _shown(value: object) -> object:
    # Markup, which the template's own macros return, is a subclass and is left alone.
    return wording.printable(value) if type(value) is str else value


@cache
def _template(name: str) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("glosa_core.views", "templates"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(
        f"{name}.html.jinja", globals={"w": wording, "degrees": math.degrees}
    )
