"""Each core's amplitudes, in its own unit, and its lags, from window to window."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from glosa_core.schemas.evolutive import EvolutiveResult, EvolutiveWindow, WindowLine
from glosa_core.views.drawing.axes import age_label, period_label, round_ticks
from glosa_core.views.drawing.sheet import PALE, Sheet, add_legend, remarks
from glosa_core.views.wording import proxy

# More would make a figure too tall for any page.
_MOST_CORES = 6


def _is_established(line: WindowLine, window: EvolutiveWindow) -> bool:
    ranges = (target.period_range for target in window.targets if target.significant)
    return line.significant or any(
        low <= line.period_ci[1] and line.period_ci[0] <= high for low, high in ranges
    )


def draw(result: EvolutiveResult, sheet: Sheet) -> Figure:
    cores, has_lags = result.cores[:_MOST_CORES], len(result.cores) > 1
    figure = sheet.figure(1.3 + (1.3 if has_lags else 1.9) * len(cores))
    panels = figure.subplots(len(cores), 1 + has_lags, sharex=True, squeeze=False)
    # The palest yellows are left out, as they hardly show on white.
    colours = ListedColormap(colormaps["plasma"](np.linspace(0, 0.85, 256)))
    shades = ScalarMappable(LogNorm(1 / result.frequency[-1], 1 / result.frequency[0]), colours)
    for core, row in zip(cores, panels, strict=True):
        points = [
            (window.age, line.period, own.amplitude, own.amplitude_se, own.lag, own.lag_se)
            for window in result.windows
            for line in window.lines
            for own in line.cores
            if own.name == core.name and _is_established(line, window)
        ]
        age, period, *columns = np.array(points, dtype=float).reshape(-1, 6).T
        for axes, value, error in zip(row, columns[::2], columns[1::2], strict=False):
            axes.vlines(age, value - error, value + error, colors=shades.to_rgba(period), lw=0.5)
            axes.scatter(age, value, s=7, color=shades.to_rgba(period), zorder=3)
        row[0].set_ylim(0, 1.25 * columns[0].max(initial=0) or 1)
        row[0].set_title(sheet.label(core.name, 20 if sheet.is_narrow else 40), loc="left")
        row[0].set_ylabel(proxy("Amplitude", sheet.label(core.value_unit or "", 14)))
        if has_lags:
            row[1].axhline(0, color=PALE, lw=0.6, zorder=0)
            row[1].set_ylabel(proxy("Lag", result.time_unit))
            row[1].set_visible(core.name != result.reference_core)
    for axes in panels[-1]:
        axes.set_xlabel(age_label(result.age_unit))
    panels[0, 0].set_xlim(result.windows[0].age_min, result.windows[-1].age_max)
    bar = figure.colorbar(shades, ax=panels, aspect=30, pad=0.02)
    round_ticks(bar.ax.yaxis, 8)
    bar.set_label(period_label(result.time_unit))
    notes = ["Significant cycles, ±1 standard error"]
    notes += [f"Lags behind {sheet.label(result.reference_core, 30)}"] * has_lags
    notes += [f"The first {len(cores)} of {len(result.cores)} cores"] * (cores != result.cores)
    add_legend(figure, remarks(notes))
    return figure
