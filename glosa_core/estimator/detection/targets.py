"""Tests of periods that were named beforehand: the one test, with its prior on the target's range.

The cycles of the blind search stay in the model, so a target gains nothing from a neighbour. Where
none of them lies in its range, a line is held at the best place there and weighed like any other.
A target's evidence is that of the cycles in its range, and the list of p-values is then corrected
by Holm's step-down rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.estimator.detection.lines import no_lines
from glosa_core.estimator.detection.model import Model, new_model
from glosa_core.estimator.detection.scan import line_surprise
from glosa_core.estimator.detection.significance import p_value
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.preparation.request import CLOSEST_LINES
from glosa_core.estimator.preparation.targets import Target

# A cycle may be the target if so much of its evidence lies in the range: the share that a 95%
# upper limit may leave out.
_POSSIBLE = 0.05


@dataclass(frozen=True)
class TargetTest:
    model: Model
    band: Band
    """The target's range."""
    lines: list[int]
    """The cycles of `model` that may lie in it."""
    p_value: float


def run_target_tests(found: Model, blurs: Floats) -> list[TargetTest | None]:
    """`blurs` is the variance that age errors add to each cycle's frequency. None: no test."""
    targets, highest = found.prepared.targets, found.background.weighting.highest.max()
    tested = [k for k, t in enumerate(targets) if t.is_testable and t.frequency <= highest]
    if not tested:
        return [None] * len(targets)
    bands = [_range_of(targets[k], found.prepared.band) for k in tested]
    model = _covering(found, bands)
    matches = [
        [k for k, blur in enumerate(blurs) if model.cycle(k).share_within(band, blur) > _POSSIBLE]
        for band in bands
    ]
    held = _places(model, [band for band, own in zip(bands, matches, strict=True) if not own])
    trial, new = model.trying(held, held=True) if held.size else (model, np.empty(0, int))
    old = np.delete(np.arange(len(trial.cycles)), new)
    blurs = np.insert(blurs, np.sort(new) - np.arange(new.size), 0)

    tests = []
    for band, own in zip(bands, matches, strict=True):
        nearest = np.abs(trial.lines.frequencies - (band.low + band.high) / 2).argmin()
        inside = [k for k in new.tolist() if band.low <= trial.lines.frequencies[k] <= band.high]
        lines = old[own].tolist() or inside
        evidence = [
            trial.cycle(k).log_evidence_within(band, model.prepared.modelled, blurs[k])
            for k in lines
        ]
        # A range with no room for a line of its own has no evidence, and its neighbour's limit.
        chance = p_value(np.logaddexp.reduce(evidence))
        tests.append(TargetTest(trial, band, lines or [int(nearest)], chance))
    corrected = holm(np.array([test.p_value for test in tests]))
    by_target = {k: replace(t, p_value=p) for k, t, p in zip(tested, tests, corrected, strict=True)}
    return [by_target.get(k) for k in range(len(targets))]


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(p_values.size)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return np.minimum(corrected, 1)


def _range_of(target: Target, band: Band) -> Band:
    shortest, longest = target.period_range
    return replace(band, period_min=shortest, period_max=longest)


def _covering(found: Model, bands: Sequence[Band]) -> Model:
    """The same cycles, on a grid that holds every target."""
    low, high = min(band.low for band in bands), max(band.high for band in bands)
    frequencies, prepared = found.spectrum.grid.frequencies, found.prepared
    if frequencies[0] <= low and high <= frequencies[-1]:
        return found
    lines = no_lines(replace(prepared, modelled=prepared.modelled.including(1 / high, 1 / low)))
    lines = lines.with_new_noise(rough=True).at(found.lines.frequencies).with_new_noise()
    return new_model(lines, found.cycles).tested()


def _places(model: Model, bands: Sequence[Band]) -> Floats:
    """The most evident frequency in each range that has room for another line."""
    grid, surprise = model.spectrum.grid.frequencies, line_surprise(model)
    taken = model.lines.frequencies
    for band in bands:
        within = grid[(grid >= band.low) & (grid <= band.high)]
        tried = np.append(np.linspace(band.low, band.high, 9), within)
        distance = np.abs(tried[:, None] - taken).min(axis=1, initial=np.inf)
        if (free := tried[distance >= CLOSEST_LINES * band.cell]).size:
            taken = np.append(taken, free[np.interp(free, grid, surprise).argmax()])
    return taken[len(model.cycles) :]
