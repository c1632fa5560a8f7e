"""What a core's values were fitted with: the cycles, or the reference."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy  # Loads its slower parts only when they are used.

from glosa_core.chronology.ensemble import Ensemble
from glosa_core.chronology.inputs.holes import Hole, Proxy
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.search.binning import slow_part
from glosa_core.chronology.search.recording import fitted_cycles
from glosa_core.chronology.search.tuning import central_path, make_tracks
from glosa_core.common.arrays import Floats
from glosa_core.schemas.chronology import FittedCycle


@dataclass(frozen=True)
class Fit:
    """In the core's own unit."""

    value: Floats
    cycles: list[FittedCycle] = field(default_factory=list)
    scale: float | None = None
    offset: float | None = None


def fit_reference(proxy: Proxy, age: Floats, given: GivenReference) -> Fit:
    """By least squares, where the reference has values."""
    shape, used = given.record.at(age, 0.0), given.record.covers(age)
    slope = level = 0.0
    if used.sum() > 2 and np.ptp(shape[used]) > 1e-9:
        slope, level = np.polyfit(shape[used], proxy.value[used], 1)
    centre = float(np.mean(proxy.given / proxy.scale - proxy.value)) * proxy.scale
    scale = slope * proxy.scale / given.scale
    offset = centre + level * proxy.scale - scale * given.centre
    return Fit(centre + proxy.scale * (level + slope * shape), scale=scale, offset=offset)


def fit_cycles(
    proxy: Proxy, age: Floats, hole: Hole, ensemble: Ensemble, weight: Floats, targets: Targets
) -> Fit:
    """On the core's slow trend."""
    # The cycles start afresh at a stated hiatus, and run on through any other.
    lost = replace(ensemble, gaps=ensemble.gaps * ~np.isin(ensemble.hiatuses, hole.hiatuses))
    path = central_path(replace(ensemble, clock=lost.ages(ensemble.knots)), weight)
    rate = float(np.ptp(proxy.level)) / path.between(*proxy.level[[0, -1]])
    place = [each.index for each in hole.proxies].index(proxy.index)
    track = make_tracks(replace(hole, series=(hole.series[place],)), rate * targets.shortest / 2)[0]
    level = track.bins.level
    curves = scipy.interpolate.CubicSpline(level, fitted_cycles(track, targets, path))
    cycles = curves(np.clip(proxy.level, level[0], level[-1])) * track.bins.scale
    sizes = proxy.scale * np.sqrt(2 * np.mean(cycles**2, axis=0))
    fit = proxy.scale * cycles.sum(axis=1)
    return Fit(
        fit + slow_part(age, proxy.given - fit, targets.periods.max() / 2),
        [
            FittedCycle(name=name, period=period, amplitude=size)
            for name, period, size in zip(targets.names, targets.cycle_periods, sizes, strict=True)
        ],
    )
