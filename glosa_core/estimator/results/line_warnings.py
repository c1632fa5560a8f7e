"""What a careful colleague would say about each reported line."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from glosa_core.common.digits import ReadableUnit
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.fourier import Grid, fourier_sums
from glosa_core.estimator.results.listing import Listing
from glosa_core.schemas.base import Notice
from glosa_core.schemas.result import Component

# Fewer cycles can pass for a trend or for red noise.
_FEWEST_CYCLES = 3
# A sawtooth's higher harmonics are weak, and some order would match any line by chance.
_HARMONIC_ORDERS = (2, 3, 4)
# If a harmonic's place is less certain than this share of their spacing, a match is no sign.
_VAGUEST_HARMONIC = 0.08
# The spectral window's height at which a shifted line keeps about two thirds of the power.
_ALIAS_LIKENESS = 0.8
# The loss from an age error of one radian, 1 − exp(−1/2), where first-order errors fail.
_LARGE_LOSS = 0.4
# The probability from which a cycle that had to be steady is said to wander.
_PLAINLY = 0.95


def line_warnings(model: Model, listing: Listing) -> Iterator[Notice]:
    band, unit = model.prepared.band, model.prepared.readable
    yield from _just_outside(model)
    if not listing.components:
        return
    alias_shift = _alias_shift(model)
    steps = [sampling.step for sampling in model.lines.samplings]
    lines = [c for c in listing.candidates if c.significant] + listing.components
    for line in listing.components:
        shorter = sorted((c for c in lines if c.period < line.period), key=lambda c: c.frequency)
        longer = [cycle for cycle in lines if cycle.period > line.period]
        found = {
            "not_significant": not line.significant
            and f"is not significant (p = {line.p_value:.2g}), and may be noise",
            "unresolved": _unresolved(line, shorter, band.cell, unit),
            "few_cycles": line.frequency < _FEWEST_CYCLES * band.cell
            and f"repeats only {line.frequency / band.cell:.1f} times in the longest core, so "
            "it is hard to tell from a trend",
            "band_edge": band.is_at_edge(line.frequency)
            and "sits at the edge of the periods searched, so its true period may lie outside them",
            "harmonic": _harmonic(line, longer, band.cell, unit),
            "alias": _alias(line, alias_shift, steps, band.cell, unit),
            "single_core": _single_core(line),
            "unstable": _unstable(line),
            "large_age_error": max(core.amplitude_loss for core in line.cores) > _LARGE_LOSS
            and "is blurred by age errors that are a large part of its period, so its error bars "
            "are rough",
        }
        for code, remark in found.items():
            if remark:
                yield Notice(
                    code=code,
                    message=f"The cycle at {_named(line, unit)} {remark}.",
                    severity="note" if code == "unstable" and line.width else "warning",
                    period=line.period,
                )


def _just_outside(model: Model) -> Iterator[Notice]:
    band, unit = model.prepared.band, model.prepared.readable
    for line, centre in enumerate(model.centres):
        cycle, beyond = model.cycle(line), max(band.low - centre, centre - band.high)
        reach = band.cell + cycle.form.wanders * cycle.form.width / 2
        if 1e-9 * centre < beyond < reach and cycle.probability > _PLAINLY:
            yield Notice(
                code="band_edge",
                message=f"A cycle at {unit.length(1 / centre)} lies just outside the periods "
                "searched, so it is not reported. Widen them to include it.",
            )


def _named(line: Component, unit: ReadableUnit) -> str:
    return unit.after(unit.period(line.period, line.period_se))


def _unresolved(
    line: Component, shorter: Sequence[Component], cell: float, unit: ReadableUnit
) -> str | None:
    # Two narrow peaks a few widths apart may well be one wide one.
    if shorter and shorter[0].frequency - line.frequency < cell + 3 * min(
        line.width, shorter[0].width
    ):
        return (
            f"is too close to the one at {_named(shorter[0], unit)} for a record of this length "
            "to tell them apart; they may be one cycle of varying strength"
        )
    return None


def _harmonic(
    line: Component, longer: Sequence[Component], cell: float, unit: ReadableUnit
) -> str | None:
    for base in longer:
        for order in _HARMONIC_ORDERS:
            error = np.hypot(line.frequency_se, order * base.frequency_se)
            near = abs(line.frequency - order * base.frequency) < min(
                3 * error, (cell + line.width) / 2
            )
            is_telling = order * base.period_se < _VAGUEST_HARMONIC * base.period
            if near and is_telling and base.amplitude > line.amplitude:
                return (
                    f"is 1/{order} of the stronger one at {_named(base, unit)}, and may only "
                    "describe that cycle's shape"
                )
    return None


def _alias_shift(model: Model) -> float | None:
    """A frequency shift under which the sampling of all the cores looks nearly the same."""
    band = model.prepared.band
    start = 2 / min(response.record.span for response in model.lines.whitening.responses)
    size = int((2 * band.high - start) / model.spectrum.grid.step)
    if size < 2:
        return None
    grid, top = Grid(start, model.spectrum.grid.step, size), np.array([band.high])
    likeness = np.mean(
        [
            np.abs(fourier_sums(r.record.time, r.shares(top)[0], grid, 1e-3))
            for r in model.lines.whitening.responses
        ],
        axis=0,
    )
    # The window's own main lobe is wide where samples crowd together, and is no alias.
    likeness[np.minimum.accumulate(likeness) > _ALIAS_LIKENESS / 2] = 0
    return float(grid.frequencies[likeness.argmax()]) if likeness.max() > _ALIAS_LIKENESS else None


def _alias(
    line: Component,
    shift: float | None,
    steps: Sequence[float | None],
    cell: float,
    unit: ReadableUnit,
) -> str | None:
    supporting = [step for step, core in zip(steps, line.cores, strict=True) if core.supports]
    if supporting and all(step and 2 * step > line.period for step in supporting):
        return "is supported only by evenly sampled cores too coarse for it, so it may be an alias"
    # Even sampling always has aliases past Nyquist; the band already ends there.
    if shift is not None and not all(steps):
        rivals = [abs(line.frequency - shift), line.frequency + shift]
        named = " or ".join(unit.length(1 / rival) for rival in rivals if rival > cell)
        return (
            f"may be an alias of a period near {named}, as the sampling repeats every "
            f"{unit.length(1 / shift, 4)}"
        )
    return None


def _single_core(line: Component) -> str | None:
    supporting = [core.name for core in line.cores if core.supports]
    if len(line.cores) == 1 or not line.significant or not supporting:
        return None
    # With many cores, a few support any line by chance: the rest must do so together.
    strongest, *rest = sorted(line.cores, key=lambda core: core.p_value)
    total = -sum(np.log(max(core.p_value, 1e-300)) for core in rest)
    if chdtrc(2 * len(rest), 2 * total) > 0.01 and rest[0].p_value > 0.01 / len(rest):
        if len(supporting) > 1:
            return f"owes most of its evidence to {strongest.name}; elsewhere it is only faint"
        return f"rests on one core, {strongest.name}; the others give it little support"
    return None


def _unstable(line: Component) -> str | None:
    if line.width:
        return (
            "wanders: its amplitude or phase changes along the record, so its period is the centre "
            f"of a peak about {100 * line.width / line.frequency:.2g}% wide"
        )
    if (line.wandering_probability or 0) > _PLAINLY:
        return (
            "changes in amplitude or phase along the record by more than noise explains; its "
            "period and amplitude are averages, and its interval is too narrow"
        )
    return None
