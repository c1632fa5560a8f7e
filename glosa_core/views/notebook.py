"""A result in a notebook: a short text, an HTML view, a DataFrame and a figure."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import islice
from typing import TYPE_CHECKING

from glosa_core.errors import refusal
from glosa_core.schemas.base import Notice
from glosa_core.schemas.bounds import BoundsResult
from glosa_core.schemas.chronology import ChronologyResult
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.files import Reading
from glosa_core.schemas.planning import PlanResult
from glosa_core.schemas.reconstruction import Reconstruction
from glosa_core.schemas.result import AnalysisResult
from glosa_core.schemas.summary import Summary
from glosa_core.views import wording as w
from glosa_core.views.answer import summarise
from glosa_core.views.chronology import chronology_tables
from glosa_core.views.coherence import coherence_tables
from glosa_core.views.figures import check_orbital
from glosa_core.views.planning import plan_tables
from glosa_core.views.readable import readable, unit_of
from glosa_core.views.tables import table_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Shown = (
    AnalysisResult
    | ChronologyResult
    | CoherenceResult
    | EvolutiveResult
    | BoundsResult
    | PlanResult
    | Reconstruction
    | Reading
)
_Rows = Iterator[Sequence[object]]

_MOST_ROWS = 50
_INCHES = (7, 4.2)
# Jupyter would otherwise typeset whatever stands between two dollar signs in a name.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'
_WARNING = '<p style="border-left: 4px solid #d99400; padding-left: 0.6em">{}</p>'
_STILL_IN_YEARS = 'The fields, table and plot are in years. Give time_unit="kyr" to change that.'


def as_text(result: Shown) -> str:
    summary = _summary(result)
    advice = f" Read {w.the_warnings(summary.warnings)} in .warnings." if summary.warnings else ""
    return summary.headline + advice


def as_html(result: Shown) -> str:
    summary = _summary(result)
    parts = [f"<p><strong>{_text(summary.headline)}</strong></p>"]
    parts.append(f"<p>{_text(' '.join(summary.details))}</p>")
    parts += map(_table, _tables(result))
    if (
        isinstance(result, AnalysisResult | CoherenceResult | EvolutiveResult)
        and unit_of(result).size != 1
    ):
        parts.append(f"<p>{_STILL_IN_YEARS}</p>")
    parts += (_WARNING.format(_text(notice.message)) for notice in summary.warnings)
    if summary.notes:
        notes = "".join(f"<li>{_text(notice.message)}</li>" for notice in summary.notes)
        title = w.counted(len(summary.notes), "routine note")
        parts.append(f"<details><summary>{title}</summary><ul>{notes}</ul></details>")
    return _FRAME.format("".join(parts))


def as_frame(result: Shown) -> "DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_pandas needs pandas: install it with `pip install pandas`") from None

    if isinstance(result, Reading):
        columns = {"age", "depth", "value", "age_sigma", "value_sigma", "age_unit", "depth_unit"}
        cores = (core.model_dump(include=columns, exclude_none=True) for core in result.cores)
        named = ({"core": core.name} | data for core, data in zip(result.cores, cores, strict=True))
        return pd.concat(map(pd.DataFrame, named), ignore_index=True)
    if isinstance(result, AnalysisResult):
        result = result.model_copy(update={"targets": []})
    headings, *rows = table_rows(result)
    frame = pd.DataFrame(rows, columns=headings)
    for name in frame.columns:
        if name.partition(" [")[0] in (
            "significant",
            "supports",
            "target_significant",
            "is_pooled",
        ):
            truth = frame[name].map({"true": True, "false": False})
            frame[name] = truth.astype("boolean" if truth.isna().any() else bool)
    return frame


def plot(result: Shown, axes: "Axes | None", orbital: bool) -> "Axes":
    from matplotlib.axes import Axes

    from glosa_core.views.drawing.on_axes import draw_on

    if orbital:
        if not isinstance(result, AnalysisResult | EvolutiveResult):
            raise refusal("only a spectrum can show the orbital periods", field="orbital")
        check_orbital(result.time_unit)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=_INCHES, layout="constrained")[1]
    if not isinstance(axes, Axes):
        raise refusal(f"give one matplotlib Axes, not a {type(axes).__name__}", field="ax")
    draw_on(axes, result, orbital)
    return axes


def _summary(result: Shown) -> Summary:
    if isinstance(
        result, AnalysisResult | EvolutiveResult | ChronologyResult | CoherenceResult | PlanResult
    ):
        return summarise(result)
    notices: list[Notice] = [] if isinstance(result, Reconstruction) else result.warnings
    if isinstance(result, BoundsResult):
        headline = f"The least possible errors of {w.counted(len(result.components), 'period')}."
    else:
        samples = w.counted(sum(len(core.value or ()) for core in result.cores), "sample")
        fitted = "The fitted cycles in " if isinstance(result, Reconstruction) else ""
        headline = f"{fitted}{w.counted(len(result.cores), 'core')} with {samples}."
    return Summary(
        headline=headline,
        details=[],
        warnings=[notice for notice in notices if notice.severity == "warning"],
        notes=[notice for notice in notices if notice.severity == "note"],
    )


def _tables(result: Shown) -> Iterator[Iterable[Sequence[object]]]:
    if isinstance(result, AnalysisResult):
        result = readable(result)
        if result.components:
            yield _cycle_rows(result)
        if result.targets:
            headings = w.target_headings(result.time_unit or "unit not given")
            yield [headings, *map(w.target_cells, result.targets)]
    elif isinstance(result, EvolutiveResult):
        yield _window_rows(readable(result))
    elif isinstance(result, ChronologyResult):
        yield from chronology_tables(result).values()
    elif isinstance(result, CoherenceResult):
        yield from coherence_tables(result).values()
    elif isinstance(result, PlanResult):
        yield from plan_tables(result).values()
    elif isinstance(result, BoundsResult):
        yield _bound_rows(result)
    elif isinstance(result, Reading):
        yield _core_rows(result)
    elif isinstance(result, Reconstruction):
        shares = ((core.name, f"{core.variance_explained:.0%}") for core in result.cores)
        yield [("core", "variance explained"), *shares]


def _cycle_rows(result: AnalysisResult) -> _Rows:
    yield w.cycle_headings(result.time_unit or "unit not given")
    for cycle in result.components:
        seen = sum(core.supports for core in cycle.cores)
        yield w.cycle_cells(cycle, seen, len(cycle.cores), result.provenance.options.alpha)


def _window_rows(result: EvolutiveResult) -> _Rows:
    yield w.proxy("window", result.age_unit), w.proxy("significant periods", result.time_unit)
    for window in result.windows:
        found = [w.with_error(c.period, c.period_se) for c in window.lines if c.significant]
        ages = w.interval((window.age_min, window.age_max), result.step)
        yield ages, "not analysed" if window.gap else ", ".join(found) or "none"


def _bound_rows(result: BoundsResult) -> _Rows:
    yield w.proxy("period", result.time_unit), "least error, exact ages", "ages as stated"
    for line in result.components:
        errors = (line.period**2 * variance**0.5 for variance in (line.crb, line.lower_bound))
        yield w.rounded(line.period), *(w.rounded(error, 2) for error in errors)


def _core_rows(reading: Reading) -> _Rows:
    yield "core", "samples", "from", "to", "unit", "proxy"
    for core in reading.cores:
        places = [place for place in core.positions if place is not None]
        ends = (w.rounded(end(places), 6) for end in (min, max))
        measured = w.proxy(core.value_name, core.value_unit)
        yield core.name, len(places), *ends, core.axis_unit or "not stated", measured


def _text(value: object) -> str:
    return escape(w.printable(str(value)))


def _table(table: Iterable[Sequence[object]]) -> str:
    headings, *rows = table

    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in islice(rows, _MOST_ROWS))
    more = f"<p>And {len(rows) - _MOST_ROWS} more.</p>" if len(rows) > _MOST_ROWS else ""
    return f"<table><thead>{row('th', headings)}</thead><tbody>{body}</tbody></table>{more}"
