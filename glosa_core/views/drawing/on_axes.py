"""Each kind of result on one Axes of the caller's, in the caller's own style."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from glosa_core.schemas.bounds import BoundsResult
from glosa_core.schemas.chronology import ChronologyResult
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.files import Reading
from glosa_core.schemas.planning import PlanResult
from glosa_core.schemas.reconstruction import Reconstruction
from glosa_core.schemas.result import AnalysisResult
from glosa_core.views.drawing import chronology, coherence, evolutive, planning, spectrum
from glosa_core.views.drawing.axes import NO_UNIT, age_label, period_label, round_ticks
from glosa_core.views.drawing.sheet import SMALL_TEXT, Sheet
from glosa_core.views.wording import proxy

_NARROW_INCHES = 4
_NAME_ROOM = 30
# In standard deviations, from one record to the next.
_OFFSET = 5


def draw_on(
    axes: Axes,
    result: AnalysisResult
    | ChronologyResult
    | CoherenceResult
    | EvolutiveResult
    | BoundsResult
    | PlanResult
    | Reconstruction
    | Reading,
    orbital: bool,
) -> None:
    sheet = Sheet("column" if axes.bbox.width < _NARROW_INCHES * axes.figure.dpi else "page")
    explain = partial(_legend, axes, sheet, orbital and isinstance(result, AnalysisResult))
    if isinstance(result, AnalysisResult):
        spectrum.draw_on(axes, result, orbital, sheet, explain)
        axes.set_ylabel(axes.get_ylabel().replace(" (", "\n(", 1))
    elif isinstance(result, EvolutiveResult):
        evolutive.draw_on(axes, result, orbital, sheet, explain)
    elif isinstance(result, ChronologyResult):
        chronology.draw_on(axes, result, explain)
    elif isinstance(result, CoherenceResult):
        coherence.draw_on(axes, result, sheet, explain)
    elif isinstance(result, PlanResult):
        planning.draw_on(axes, result, sheet, explain)
    elif isinstance(result, BoundsResult):
        explain(_bounds(axes, result))
    else:
        _records(axes, result, sheet)


def _legend(axes: Axes, sheet: Sheet, has_top_axis: bool, entries: dict[str, Any]) -> None:
    """Above the axes, where it hides no peak."""
    axes.legend(
        entries.values(),
        entries,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderaxespad=4.5 if has_top_axis else 0.5,
        ncols=2 if sheet.is_narrow else 3,
        fontsize=SMALL_TEXT,
        frameon=False,
    )


def _bounds(axes: Axes, result: BoundsResult) -> dict[str, Any]:
    period = np.array([line.period for line in result.components])
    entries = {}
    for name, field, mark in (("Exact ages", "crb", "o"), ("Ages as stated", "lower_bound", "+")):
        error = period**2 * np.sqrt([getattr(line, field) for line in result.components])
        (entries[name],) = axes.loglog(period, error, mark, mfc="none")
    for axis in (axes.xaxis, axes.yaxis):
        round_ticks(axis, 6)
    axes.set_xlabel(period_label(result.time_unit))
    axes.set_ylabel(f"Least error of the period ({result.time_unit or NO_UNIT})")
    return entries


def _records(axes: Axes, result: Reconstruction | Reading, sheet: Sheet) -> None:
    """One core in its own unit, or several scaled alike and one above another."""
    records: list[tuple[Any, ...]]
    if isinstance(result, Reading):
        records = [(core.positions, core.value, None) for core in result.cores]
        unit = result.cores[0].axis_unit
    else:
        records = [(c.age, c.value, np.add(c.trend, c.signal)) for c in result.cores]
        unit = result.age_unit
    is_stacked = len(records) > 1
    for place, (age, value, fit) in enumerate(records):
        centre, size = (np.mean(value), np.std(value) or 1) if is_stacked else (0, 1)
        look: dict[str, Any] = {"color": f"C{place}", "lw": 0.8}
        order = np.argsort(age)
        for values, style in ((value, "-" if fit is None else "."), (fit, "-")):
            if values is not None:
                heights = (np.array(values) - centre) / size - _OFFSET * place
                axes.plot(np.array(age)[order], heights[order], style, ms=2, **look)
    axes.set_xlabel(age_label(unit))
    if is_stacked:
        names = [sheet.label(core.name or "", _NAME_ROOM) for core in result.cores]
        axes.set_yticks(-_OFFSET * np.arange(len(names)), names)
    else:
        core = result.cores[0]
        axes.set_ylabel(sheet.label(proxy(core.value_name, core.value_unit), 2 * _NAME_ROOM))
