"""The joint spectrum, its background and its threshold, with each cycle marked on its peak."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glosa_core.common.arrays import Floats
from glosa_core.schemas.result import AnalysisResult, Component, TargetResult
from glosa_core.views.answer import failed_peaks
from glosa_core.views.drawing import axes as shared
from glosa_core.views.drawing.labels import name_peaks
from glosa_core.views.drawing.sheet import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    Explain,
    Sheet,
    add_legend,
)
from glosa_core.views.wording import period_range

_CURVE_BINS = 900
_DEPTH_BELOW_BACKGROUND = 10
# Noise-free data have a background near rounding error, far below anything worth seeing.
_GREATEST_RANGE = 1e12
_HEADROOM = 0.12


@dataclass(frozen=True)
class Curves:
    """By descending period. With no background, `power` is a plain periodogram."""

    period: Floats
    power: Floats
    background: Floats | None = None
    threshold: Floats | None = None

    @property
    def skyline(self) -> Floats:
        return self.power if self.threshold is None else np.maximum(self.power, self.threshold)

    def heights(self, cycles: Sequence[Component]) -> Floats:
        """Where the drawn curve passes each cycle's period."""
        places = -np.log([cycle.period for cycle in cycles])
        logs = np.log(np.maximum(self.power, np.finfo(float).tiny))
        return np.exp(np.interp(places, -np.log(self.period), logs))


def draw(result: AnalysisResult, orbital: bool, sheet: Sheet) -> Figure:
    figure = sheet.figure(3.9 if sheet.is_narrow else 3.7)
    draw_on(figure.add_subplot(), result, orbital, sheet, partial(add_legend, figure))
    return figure


def draw_on(
    axes: Axes, result: AnalysisResult, orbital: bool, sheet: Sheet, explain: Explain
) -> None:
    axes.set(xscale="log", yscale="log")
    curves = _joint_curves(result)
    tested = [target for target in result.targets if target.amplitude is not None]
    frame(axes, curves, 36 if sheet.is_narrow else 66, [target.period for target in tested])
    axes.set_xlabel(shared.period_label(result.time_unit))
    axes.set_ylabel(power_label(result))
    reported = [cycle for cycle in result.components if cycle.significant]
    entries = draw_curves(axes, curves)
    if curves.threshold is not None:
        name = f"Threshold for a steady cycle (α = {result.provenance.options.alpha:g})"
        (entries[name],) = axes.plot(
            curves.period, curves.threshold, "--", color=INK, lw=0.7, gid="threshold"
        )
    entries |= _pointwise(axes, result)
    entries |= _reported(axes, curves, reported) | _others(axes, curves, result)
    entries |= _targets(axes, tested)
    if orbital:
        shared.mark_orbital(axes, "x", result)
    if not reported:
        verdict = "No significant cycle"
        if any(target.significant for target in tested):
            verdict += " in the search of all periods"
        axes.text(0.02, 0.99, verdict, transform=axes.transAxes, va="top")
    explain(entries)
    axes.figure.figure.draw_without_rendering()
    peaks = list(zip(reported, curves.heights(reported), strict=True))
    name_peaks(axes, peaks, curves.period, curves.skyline)


def _joint_curves(result: AnalysisResult) -> Curves:
    if spectrum := result.power_spectrum:
        rows = np.array([spectrum.power, spectrum.background, spectrum.threshold])
        return Curves(1 / np.array(spectrum.frequency), *rows)
    # A periodogram's peaks would cross any threshold, so these results are drawn with none.
    period, power = 1 / np.array(result.periodograms.frequency), np.array(result.periodograms.mean)
    kept = shared.envelope(np.log(period), power, _CURVE_BINS)
    return Curves(period[kept], power[kept])


def power_label(result: AnalysisResult) -> str:
    if result.power_spectrum is None:
        return "Power (share of the variance)"
    return f"Power (share of the variance per cycle/{result.time_unit or 'unit'})"


def frame(axes: Axes, curves: Curves, letters: int, periods: Sequence[float] = ()) -> None:
    """Limits that hold the curves and these `periods`, and ticks for a width of `letters`."""
    shortest, longest = min([curves.period[-1], *periods]), max([curves.period[0], *periods])
    margin = (longest / shortest) ** 0.015
    axes.set_xlim(shortest / margin, longest * margin)
    level = np.median(curves.power) if curves.background is None else curves.background.min()
    high = float(curves.skyline.max())
    low = max(float(level) / _DEPTH_BELOW_BACKGROUND, high / _GREATEST_RANGE)
    axes.set_ylim(low, high * (high / low) ** _HEADROOM)
    widest = max(len(shared.tick_text(end, 1)) for end in axes.get_xlim())
    shared.round_ticks(axes.xaxis, letters // (widest + 2))
    shared.round_ticks(axes.yaxis, 7)


def draw_curves(axes: Axes, curves: Curves) -> dict[str, Any]:
    (power,) = axes.plot(curves.period, curves.power, color=BLUE, lw=0.6, gid="power")
    if curves.background is None:
        return {"Periodogram (its peaks are not tested)": power}
    (background,) = axes.plot(curves.period, curves.background, color=GREY, lw=1, gid="background")
    return {"Spectrum": power, "Background noise": background}


def _pointwise(axes: Axes, result: AnalysisResult) -> dict[str, Any]:
    spectrum = result.power_spectrum
    if not spectrum or not spectrum.pointwise_95 or not spectrum.pointwise_99:
        return {}
    levels = np.transpose([spectrum.pointwise_95, spectrum.pointwise_99])
    lines = axes.plot(1 / np.array(spectrum.frequency), levels, ":", color=GREY, lw=0.7)
    return {"Pointwise 95 and 99% (not a test)": lines[0]}


def _reported(axes: Axes, curves: Curves, cycles: list[Component]) -> dict[str, Any]:
    if not cycles:
        return {}
    periods = [cycle.period for cycle in cycles]
    entries: dict[str, Any] = {
        "Significant, 95% interval": axes.errorbar(
            periods,
            curves.heights(cycles),
            xerr=shared.interval_arms(periods, [cycle.period_ci for cycle in cycles]),
            ms=3,
            capsize=2,
            elinewidth=0.9,
            markeredgewidth=0.7,
            zorder=4,
            **shared.SIGNIFICANT,
        )
    }
    for cycle in cycles:
        if cycle.width:
            entries["Range of a wandering cycle"] = axes.axvspan(
                *period_range(cycle), color=VERMILION, alpha=0.16, lw=0, zorder=1, gid="width"
            )
    return entries


def _others(axes: Axes, curves: Curves, result: AnalysisResult) -> dict[str, Any]:
    groups: dict[str, tuple[list[Component], dict[str, Any]]] = {
        "Significant, not reported": (
            [cycle for cycle in result.candidates if cycle.significant],
            shared.SIGNIFICANT | {"marker": "D", "mfc": "white", "mew": 0.7},
        ),
        "Not significant": (failed_peaks(result), shared.NOT_SIGNIFICANT | {"color": INK}),
    }
    return {
        name: axes.plot(
            [cycle.period for cycle in cycles], curves.heights(cycles), ms=3.5, zorder=3, **look
        )[0]
        for name, (cycles, look) in groups.items()
        if cycles
    }


def _targets(axes: Axes, targets: list[TargetResult]) -> dict[str, Any]:
    """Along the foot, away from the threshold, which is not the one that they are held to."""
    entries = {}
    for name, passed in (("significant in its own test", True), ("not significant", False)):
        if group := [target for target in targets if target.significant == passed]:
            periods = [target.period for target in group]
            entries[f"Named period, {name}"] = axes.errorbar(
                periods,
                [0.03] * len(group),
                xerr=shared.interval_arms(periods, [target.period_range for target in group]),
                fmt="^",
                color=GREEN,
                mfc=GREEN if passed else "white",
                ms=5,
                mew=0.8,
                elinewidth=1,
                zorder=5,
                transform=axes.get_xaxis_transform(),
            )
    return entries
