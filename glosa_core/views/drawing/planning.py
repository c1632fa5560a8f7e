"""A plan's chance of finding each cycle, against the design."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from glosa_core.schemas.planning import Interval, PlanResult
from glosa_core.views.drawing.sheet import BLUE, GREY, VERMILION, Explain, Sheet, add_legend
from glosa_core.views.planning import GOOD_CHANCE, cycle_name

_NAME_ROOM = 24
_INCHES_A_DESIGN = 0.26
_TESTS = {"Blind search": (BLUE, "o", -0.14), "Named period": (VERMILION, "s", 0.14)}
Shares = Sequence[tuple[float | None, Interval | None]]


def detection(result: PlanResult, sheet: Sheet) -> Figure:
    """A panel for each cycle, and one for the false alarms."""
    panels = len(result.designs[0].cycles) + 1
    columns = 1 if sheet.is_narrow else min(panels, 2 if panels == 4 else 3)
    rows = math.ceil(panels / columns)
    figure = sheet.figure(0.3 + rows * (0.7 + _INCHES_A_DESIGN * len(result.designs)))
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for k, cycle in enumerate(result.designs[0].cycles):
        own = [design.cycles[k] for design in result.designs]
        blind = [(each.detection, each.detection_ci) for each in own]
        _both_tests(grid[k], blind, [(c.named_detection, c.named_detection_ci) for c in own])
        _chance_axis(grid[k], f"Chance of finding {cycle_name(result, cycle)}")
    entries = _false_alarms(grid[panels - 1], result)
    _design_axis(grid[0], result, sheet)
    for unused in grid[panels:]:
        unused.remove()
    add_legend(figure, entries)
    return figure


def draw_on(axes: Axes, result: PlanResult, sheet: Sheet, explain: Explain) -> None:
    """The blind search's chances; or with no cycle, the false alarms."""
    cycles, entries = result.designs[0].cycles, {}
    for k, cycle in enumerate(cycles):
        shares = [(d.cycles[k].detection, d.cycles[k].detection_ci) for d in result.designs]
        shift = 0.6 * (k + 0.5) / len(cycles) - 0.3
        entries[cycle_name(result, cycle)] = _points(axes, shares, f"C{k}", "o", shift)
    if cycles:
        _chance_axis(axes, "Chance of finding the cycle in a blind search")
    explain(entries or _false_alarms(axes, result))
    _design_axis(axes, result, sheet)


def _points(axes: Axes, shares: Shares, colour: str, marker: str, shift: float) -> Any:
    value, low, high = np.array([(s, *(ci or (None, None))) for s, ci in shares], dtype=float).T
    places, reach = np.arange(value.size) + shift, [value - low, high - value]
    return axes.errorbar(value, places, xerr=reach, fmt=marker, color=colour, ms=3.5, lw=1)


def _both_tests(axes: Axes, *tests: Shares) -> dict[str, Any]:
    pairs = zip(_TESTS.items(), tests, strict=True)
    return {name: _points(axes, shares, *look) for (name, look), shares in pairs}


def _chance_axis(axes: Axes, label: str) -> None:
    axes.axvline(GOOD_CHANCE, color=GREY, lw=0.6, ls=":", zorder=0)
    axes.set(xlim=(-0.03, 1.03), xticks=np.linspace(0, 1, 6), xlabel=label)
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def _false_alarms(axes: Axes, result: PlanResult) -> dict[str, Any]:
    entries = _both_tests(
        axes,
        [(design.false_alarms, design.false_alarms_ci) for design in result.designs],
        [(design.named_false_alarms, design.named_false_alarms_ci) for design in result.designs],
    )
    alpha = result.provenance.resolved["alpha"]
    entries["Accepted false alarms"] = axes.axvline(alpha, color=GREY, lw=0.6, ls="--", zorder=0)
    axes.set_xlabel("False alarms in noise alone")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return entries


def _design_axis(axes: Axes, result: PlanResult, sheet: Sheet) -> None:
    names = [sheet.label(design.name, _NAME_ROOM) for design in result.designs]
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
