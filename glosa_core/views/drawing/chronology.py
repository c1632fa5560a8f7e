"""The figures of a chronology: ages and rates, the evidence, the dated records, and their stack."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from glosa_core.common.arrays import Floats, Indices, envelope
from glosa_core.schemas.chronology import ChronologyResult, DatedCore, Stack
from glosa_core.views.chronology import axis_label, one_a_hole, verdict
from glosa_core.views.drawing.sheet import (
    BLUE,
    GREY,
    INK,
    PALE,
    VERMILION,
    Explain,
    Sheet,
    add_legend,
    remarks,
)
from glosa_core.views.wording import proxy

# More would make a figure too tall for any page.
_MOST_PANELS = 12
_MOST_POINTS = 1500
_NAME_ROOM = 40
# In kyr: older ages are shown in Ma.
_OLDEST_IN_KYR = 20_000
# A step this many times the usual one is a gap, which the fit is not drawn across.
_GAP = 8


def _thinned(core: DatedCore) -> Indices:
    return np.unique(np.linspace(0, len(core.depth) - 1, _MOST_POINTS).astype(np.intp))


def _age_axis(core: DatedCore | Stack) -> tuple[float, str]:
    if not core.is_dated:
        return 1.0, "Floating age (kyr)" if core.aligned_to else "Time below the top (kyr)"
    return (1e3, "Age (Ma)") if core.age[-1] > _OLDEST_IN_KYR else (1.0, "Age (ka)")


def _rate_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 5 * low else (1, 2, 5) if high < 100 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _title(axes: Axes, result: ChronologyResult, name: str, sheet: Sheet) -> None:
    """A hole that says nothing alone is marked, even where others make the result significant."""
    core = next(each for each in result.cores if name in (each.name, each.hole))
    is_weak = core.p_value > result.provenance.options.alpha and not core.correlated_with
    remark = " (not significant)" if is_weak and result.significant else ""
    axes.set_title(sheet.label(name, _NAME_ROOM - len(remark) // 2) + remark, loc="left")


def _doubt(result: ChronologyResult) -> dict[str, Any]:
    chance = verdict(result)[1]
    return remarks(
        [] if result.significant else [f"Not significant: noise fits as well ({chance})"]
    )


def _finished(
    figure: Figure, result: ChronologyResult, entries: dict[str, Any], total: int
) -> Figure:
    more = [f"The first {_MOST_PANELS} of {total} are shown"] * (total > _MOST_PANELS)
    add_legend(figure, entries | _doubt(result) | remarks(more))
    return figure


def _along(axes: Axes, core: DatedCore, columns: list[list[float]], size: float) -> dict[str, Any]:
    kept = _thinned(core)
    depth = np.array(core.depth)[kept]
    middle, low, high = np.array(columns)[:, kept] / size
    entries = {
        "Leading solution": axes.plot(middle, depth, color=BLUE, linewidth=1)[0],
        "95% interval": axes.fill_betweenx(depth, low, high, color=BLUE, alpha=0.2, linewidth=0),
    }
    for gap in core.hiatuses:
        entries["Hiatus"] = axes.axhline(gap.depth, color=GREY, linewidth=0.7, linestyle="--")
    return entries


def _ages_on(axes: Axes, core: DatedCore) -> dict[str, Any]:
    size, label = _age_axis(core)
    entries = _along(axes, core, [core.age, core.age_low, core.age_high], size)
    if core.dates:
        depth, age, sigma = np.array([(d.depth, d.age, d.age_sigma) for d in core.dates]).T
        entries["Date, ±2σ"] = axes.errorbar(
            age / size, depth, xerr=2 * sigma / size, fmt="o", color=VERMILION, ms=3, linewidth=0.9
        )
    axes.set(xlabel=label, ylabel=axis_label(core))
    axes.yaxis.set_inverted(not core.is_height)
    axes.locator_params("x", nbins=5)
    return entries


def draw_on(axes: Axes, result: ChronologyResult, explain: Explain) -> None:
    """The first hole's ages, on the caller's Axes."""
    explain(_ages_on(axes, one_a_hole(result)[0]) | _doubt(result))


def ages(result: ChronologyResult, sheet: Sheet) -> Figure:
    holes = one_a_hole(result)
    shown = holes[:_MOST_PANELS]
    figure = sheet.figure(0.9 + 2.6 * len(shown))
    rows = figure.subplots(len(shown), 2, sharey="row", squeeze=False, width_ratios=(3, 2))
    entries: dict[str, Any] = {}
    for (left, right), core in zip(rows, shown, strict=True):
        entries |= _ages_on(left, core)
        _title(left, result, core.hole, sheet)
        _along(right, core, [core.rate, core.rate_low, core.rate_high], 1.0)
        right.set_xlabel("Rate (cm/kyr)" if sheet.is_narrow else "Sedimentation rate (cm/kyr)")
        _rate_axis(right)
    return _finished(figure, result, entries, len(holes))


def evidence(result: ChronologyResult, sheet: Sheet) -> Figure:
    holes = one_a_hole(result)
    shown = holes[:_MOST_PANELS]
    figure = sheet.figure(0.9 + 1.8 * len(shown))
    entries: dict[str, Any] = {}
    needed = -math.log10(result.provenance.options.alpha)
    for (axes,), core in zip(figure.subplots(len(shown), squeeze=False), shown, strict=True):
        factors = np.array(core.evidence.log10_bayes_factor)
        # A rate that fits very badly would flatten the rest.
        floor = min(factors.max(), 0) - max(5, factors.max() / 4)
        curve = axes.plot(core.evidence.rate, np.maximum(factors, floor), "o-", color=INK, ms=2.5)
        curve[0].set_linewidth(0.8)
        entries["What the mean factor must reach"] = axes.axhline(
            needed, color=GREY, lw=0.7, linestyle="--"
        )
        for each in result.alternatives:
            if core.name in each.cores:
                rate, colour = each.mean_rates[each.cores.index(core.name)], VERMILION
                name, colour = ("Leading solution", BLUE) if each.is_leading else ("Rival", colour)
                entries[name] = axes.axvline(rate, color=colour, linewidth=1, ymax=0.9)
                place = axes.get_xaxis_transform()
                axes.text(rate, 0.92, f"{each.weight:.0%}", transform=place, ha="center", c=colour)
        axes.margins(y=0.2)
        axes.set(xlabel="Mean sedimentation rate (cm/kyr)", ylabel="log₁₀ Bayes factor")
        _title(axes, result, core.hole, sheet)
        _rate_axis(axes)
    return _finished(figure, result, entries, len(holes))


def _broken(age: Floats, line: Floats) -> tuple[Floats, Floats]:
    """As many points as print can show, with a break at each gap."""
    steps = np.diff(age, prepend=age[0])
    is_gap = steps > max(_GAP * steps.mean(), np.ptp(age) / 200)
    kept = np.union1d(envelope(age, line, _MOST_POINTS), np.flatnonzero(is_gap))
    breaks = np.flatnonzero(is_gap[kept])
    return np.insert(age[kept], breaks, np.nan), np.insert(line[kept], breaks, np.nan)


def _reference_near(result: ChronologyResult, age: list[float]) -> tuple[Floats, Floats]:
    assert result.reference is not None
    known, margin = np.array(result.reference.age), (age[-1] - age[0]) / 30
    near = (known >= age[0] - margin) & (known <= age[-1] + margin)
    return known[near], np.array(result.reference.value)[near]


def tuned(result: ChronologyResult, sheet: Sheet) -> Figure:
    shown = result.cores[:_MOST_PANELS]
    figure = sheet.figure(0.8 + 1.5 * len(shown))
    entries: dict[str, Any] = {}
    for (axes,), core in zip(figure.subplots(len(shown), squeeze=False), shown, strict=True):
        size, label = _age_axis(core)
        name, age, fit = "Fitted cycles", np.array(core.age), np.array(core.fit)
        points = _broken(age / size, np.array(core.value))
        entries["Samples"] = axes.plot(*points, color=GREY, linewidth=0.7)[0]
        if result.reference:
            name = f"{sheet.label(result.reference.name, 28)}, scaled"
            age, shape = _reference_near(result, core.age)
            fit = (core.offset or 0) + (core.scale or 0) * shape
        if age.size:
            entries[name] = axes.plot(*_broken(age / size, fit), color=VERMILION, linewidth=0.7)[0]
        axes.set(xlabel=label, ylabel=sheet.label(proxy(core.value_name, core.value_unit), 22))
        _title(axes, result, core.name, sheet)
        axes.margins(x=0.005)
    return _finished(figure, result, entries, len(result.cores))


def stack(result: ChronologyResult, sheet: Sheet) -> Figure:
    assert result.stack is not None
    mean, figure = result.stack, sheet.figure(3.0)
    above, below = figure.subplots(2, sharex=True, height_ratios=(5, 1))
    size, label = _age_axis(mean)
    age, value, error = np.array(mean.age) / size, np.array(mean.value), np.array(mean.value_se)
    at, line = _broken(age, value)
    reach = 2 * np.interp(at, age, error)
    entries: dict[str, Any] = {
        f"Stack of {len(mean.cores)} holes": above.plot(at, line, color=BLUE, lw=0.7, zorder=3)[0],
        "±2 standard errors": above.fill_between(
            at, line - reach, line + reach, color=BLUE, alpha=0.25, linewidth=0
        ),
    }
    if result.reference:
        known, shape = _reference_near(result, mean.age)
        name = sheet.label(result.reference.name, 28)
        entries[name] = above.plot(*_broken(known / size, shape), color=VERMILION, lw=0.5)[0]
    above.set_ylabel(sheet.label(proxy(mean.value_name, mean.value_unit), 30))
    above.margins(x=0.005)
    below.fill_between(*_broken(age, np.array(mean.n_cores, float)), step="mid", color=PALE, lw=0)
    below.set(xlabel=label, ylabel="Holes", yticks=[0, max(mean.n_cores)])
    below.margins(x=0.005, y=0)
    return _finished(figure, result, entries, 1)
