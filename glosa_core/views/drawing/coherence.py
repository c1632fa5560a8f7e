"""The figures of coherence: against period, on phase wheels, and through time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import CubicSpline

from glosa_core.common.arrays import Floats
from glosa_core.schemas.coherence import BandLag, CoherencePair, CoherenceResult, PairBand
from glosa_core.views.coherence import is_pooled, reference_label
from glosa_core.views.drawing.axes import age_label, period_label, round_ticks
from glosa_core.views.drawing.sheet import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE,
    SMALL_TEXT,
    VERMILION,
    Explain,
    Sheet,
    add_legend,
    remarks,
)
from glosa_core.views.wording import proxy, quantity, rounded

# More would make a figure too tall for any page.
_MOST_PAIRS, _MOST_COURSES, _MOST_WHEELS = 6, 9, 6
# Okabe and Ito's, with a shape for each, so that grey print tells them apart too.
_COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9")
_SHAPES = "osD^vP"
_POINTS_PER_CYCLE, _MOST_POINTS = 24, 6000
# Ages this many steps apart have a gap between them, which no course is drawn across.
_GAP = 1.5


def _first_of(shown: int, total: int, what: str) -> dict[str, Any]:
    return remarks([f"The first {shown} of {total} {what}"] * (total > shown))


def _period_axis(axes: Axes, result: CoherenceResult, ticks: int) -> None:
    points = (
        point for pair in result.pairs for point in zip(pair.frequency, pair.lag, strict=True)
    )
    ends = [frequency for frequency, lag in points if lag is not None]
    axes.set_xscale("log")
    if ends and max(ends) > min(ends):
        axes.set_xlim(1 / max(ends), 1 / min(ends))
    round_ticks(axes.xaxis, ticks)
    for band in result.pooled:
        axes.axvline(band.period, color=GREY, lw=0.5, linestyle=(0, (1, 2)), zorder=0)


def _coherence_curve(axes: Axes, pair: CoherencePair, colour: str) -> tuple[Any, Any]:
    period = 1 / np.array(pair.frequency)
    is_known = np.array([lag is not None for lag in pair.lag], dtype=bool)
    values, threshold = (np.where(is_known, x, np.nan) for x in (pair.coherence, pair.threshold))
    axes.set_ylim(0, 1.03)
    return (
        axes.plot(period, values, color=colour, lw=1)[0],
        axes.plot(period, threshold, color=colour, lw=0.6, linestyle="--", alpha=0.8)[0],
    )


def _threshold_name(result: CoherenceResult) -> str:
    return f"{rounded(100 * result.provenance.options.alpha)}% threshold"


def coherence(result: CoherenceResult, sheet: Sheet) -> Figure:
    pairs = result.pairs[:_MOST_PAIRS]
    is_one = len(pairs) == 1
    figure = sheet.figure(3.9 if is_one else 0.9 + 1.2 * len(pairs))
    grid = figure.subplots(*((2, 1) if is_one else (len(pairs), 2)), sharex=True, squeeze=False)
    entries: dict[str, Any] = {}
    for pair, (above, below) in zip(pairs, grid.reshape(-1, 2), strict=True):
        curves = _coherence_curve(above, pair, BLUE)
        entries |= dict(zip(("Coherence", _threshold_name(result)), curves, strict=True))
        passes = np.greater(pair.coherence, pair.threshold)
        frequency, phase, error = (
            np.array(each, dtype=float)[passes]
            for each in (pair.frequency, pair.phase, pair.lag_se)
        )
        # A bar that runs off one side of the circle comes back on the other.
        for turn in (-360, 0, 360):
            look: dict[str, Any] = {"fmt": ".", "ms": 2.5, "color": BLUE, "elinewidth": 0.4}
            below.errorbar(1 / frequency, phase + turn, 360 * error * frequency, **look)
        for band in pair.bands:
            if band.significant:
                mark: dict[str, Any] = {"color": VERMILION, "ms": 4, "zorder": 3}
                entries["Significant band"] = above.plot(band.period, band.coherence, "o", **mark)[
                    0
                ]
                below.plot(band.period, band.phase, "o", **mark)
        below.axhline(0, color=PALE, lw=0.6, zorder=0)
        below.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
        below.set_ylabel("Phase lag (degrees)" if is_one else "Phase lag (°)")
        above.set_ylabel("Squared coherence" if is_one else "Coherence²")
        above.set_title(sheet.label(pair.core, 20 if sheet.is_narrow else 40), loc="left")
        for axes in (above, below):
            _period_axis(axes, result, (9 if is_one else 6) // (1 + sheet.is_narrow))
    for axes in grid[-1]:
        axes.set_xlabel(period_label(result.time_unit))
    against = remarks([f"Against {sheet.label(reference_label(result), 45)}"])
    against |= remarks(["Blank: it has no power"] * any(None in pair.lag for pair in pairs))
    add_legend(figure, entries | against | _first_of(len(pairs), len(result.pairs), "cores"))
    return figure


def draw_on(axes: Axes, result: CoherenceResult, sheet: Sheet, explain: Explain) -> None:
    entries = {}
    for pair, colour in zip(result.pairs, _COLOURS, strict=False):
        entries[sheet.label(pair.core, 30)] = _coherence_curve(axes, pair, colour)[0]
    entries[_threshold_name(result)] = Line2D([], [], color=GREY, lw=0.6, linestyle="--")
    _period_axis(axes, result, 5 if sheet.is_narrow else 9)
    axes.set_xlabel(period_label(result.time_unit))
    axes.set_ylabel(f"Squared coherence with\n{sheet.label(reference_label(result), 40)}")
    explain(entries | _first_of(len(_COLOURS), len(result.pairs), "cores"))


def _arrow(axes: Any, band: BandLag, colour: str, shape: str, width: float) -> None:
    if band.phase is None or band.phase_ci is None or band.coherence is None:
        return
    angle, length = math.radians(band.phase), band.coherence
    if band.significant:
        axes.plot([angle, angle], [0, length], color=colour, lw=width)
        axes.plot(
            np.radians(np.linspace(*band.phase_ci, 60)), [length] * 60, color=colour, lw=width
        )
    face = colour if band.significant else "white"
    axes.plot(angle, length, shape, color=colour, mfc=face, ms=3 + width, mew=0.6, clip_on=False)


def wheels(result: CoherenceResult, sheet: Sheet) -> Figure:
    with_lags = [
        index
        for index in range(len(result.pooled))
        if any(pair.bands[index].lag is not None for pair in result.pairs)
    ]
    shown = with_lags[:_MOST_WHEELS]
    across = min(len(shown), 1 if sheet.is_narrow else 2 if len(shown) == 4 else 3)
    down = math.ceil(len(shown) / across)
    figure = sheet.figure(0.7 + 2.4 * down)
    is_crowded, entries = len(result.pairs) > len(_COLOURS), {}
    for place, index in enumerate(shown):
        axes: Any = figure.add_subplot(down, across, place + 1, projection="polar")
        axes.set_theta_zero_location("N")
        axes.set_theta_direction(-1)
        for number, pair in enumerate(result.pairs):
            colour, shape = (BLUE, "o") if is_crowded else (_COLOURS[number], _SHAPES[number])
            _arrow(axes, pair.bands[index], colour, shape, 0.3 if is_crowded else 0.9)
            name = "Each core" if is_crowded else sheet.label(pair.core, 28)
            entries[name] = Line2D([], [], color=colour, marker=shape, ms=4, lw=0.9)
        if is_pooled(result):
            _arrow(axes, result.pooled[index], INK, "*", 1.6)
            entries["All cores together"] = Line2D([], [], color=INK, marker="*", lw=1.6)
        period = result.pooled[index].period
        quarter = rounded(period / 4, 2)
        axes.set_xticks(np.radians([0, 90, 180, 270]), ["0", f"+{quarter}", "180°", f"−{quarter}"])
        axes.set(ylim=(0, 1), yticks=[0.5], yticklabels=[])
        axes.tick_params(pad=1, labelsize=SMALL_TEXT)
        axes.grid(color="#E4E4E4", lw=0.5)
        axes.spines["polar"].set_color(GREY)
        axes.set_title(quantity(float(f"{period:.3g}"), result.time_unit))
    notes = [
        f"Top: high {sheet.label(reference_label(result), 40)}",
        proxy("Clockwise: lag", result.time_unit),
        "Rim: coherence 1",
        "Hollow: not significant",
    ]
    add_legend(figure, entries | remarks(notes) | _first_of(len(shown), len(with_lags), "bands"))
    return figure


def _wave(
    band: PairBand, amplitude: Sequence[float], phase: Sequence[float], age: Floats
) -> Floats:
    assert band.course is not None
    knots = np.array(band.course.age)
    slow = CubicSpline(knots, np.multiply(amplitude, np.exp(1j * np.array(phase))))(age)
    steps = np.diff(knots)
    in_gap = (steps > _GAP * steps.min())[np.clip(knots.searchsorted(age) - 1, 0, steps.size - 1)]
    wave = (slow * np.exp(2j * np.pi * (age - knots[0]) / band.period)).real
    return np.where(in_gap, np.nan, wave)


def bands(result: CoherenceResult, sheet: Sheet) -> Figure:
    """The significant bands, or all if there is none."""
    every = [(pair, band) for pair in result.pairs for band in pair.bands if band.course]
    chosen = [each for each in every if each[1].significant] or every
    shown, cores = chosen[:_MOST_COURSES], {core.name: core for core in result.cores}
    figure = sheet.figure(1.0 + 1.05 * len(shown))
    panels, entries = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0], {}
    for axes, (pair, band) in zip(panels, shown, strict=True):
        course, core = band.course, cores[pair.core]
        assert course is not None
        points = _POINTS_PER_CYCLE * (course.age[-1] - course.age[0]) / band.period
        age = np.linspace(course.age[0], course.age[-1], int(min(points, _MOST_POINTS)) + 2)
        match = np.linalg.norm(course.amplitude) / (np.linalg.norm(course.reference_amplitude) or 1)
        theirs = match * _wave(band, course.reference_amplitude, course.reference_phase, age)
        name = f"{sheet.label(reference_label(result), 45)}, scaled"
        entries[name] = axes.plot(age, theirs, color=GREY, lw=0.7, linestyle=(0, (3, 1)))[0]
        ours = _wave(band, course.amplitude, course.phase, age)
        entries["The core"] = axes.plot(age, ours, color=BLUE, lw=0.9)[0]
        title = f"{sheet.label(core.name, 20 if sheet.is_narrow else 50)}"
        title += (
            f"{', inverted' * core.is_inverted}: {rounded(band.period, 3)} {result.time_unit or ''}"
        )
        axes.set_title(title.strip() + ", not significant" * (not band.significant), loc="left")
        axes.set_ylabel(sheet.label(core.value_unit or core.value_name or "Value", 14))
    panels[-1].set_xlabel(age_label(result.age_unit))
    add_legend(figure, entries | _first_of(len(shown), len(chosen), "bands"))
    return figure
