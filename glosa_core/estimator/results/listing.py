"""Which cycles a result lists, and which it reports. Only here do alpha and the band count."""

from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats, Mask, Progress
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.detection.scan import propose
from glosa_core.estimator.detection.search import ranking
from glosa_core.estimator.preparation.request import room_in
from glosa_core.estimator.results.components import describe
from glosa_core.schemas.result import Component

# Peaks beyond the model's that are listed. Later ones are plain noise.
_MOST_TRIED = 4


@dataclass(frozen=True)
class Listing:
    """Each list has the longest period first."""

    modelled: list[Component]
    """One for each cycle of the model, whether or not it is in the band."""
    components: list[Component]
    candidates: list[Component]


def list_cycles(model: Model, is_shared: Mask, progress: Progress) -> Listing:
    """`is_shared` is where on the grid the request allows a shared cycle."""
    options, modelled = model.prepared.options, describe(model, progress)
    listed = _ranked(model, modelled, _is_wanted(model, model.centres, is_shared))
    lacking = max((options.n_components or 0) - len(listed), 0)
    listed += _further_peaks(model, is_shared, lacking, progress)
    if options.n_components:
        reported = listed[: options.n_components]
    else:
        reported = [cycle for cycle in listed if cycle.significant][: options.max_components]
    others = [cycle for cycle in listed if not any(cycle is each for each in reported)]
    return Listing(
        modelled, *(sorted(own, key=lambda c: c.frequency) for own in (reported, others))
    )


def _is_wanted(model: Model, frequencies: Floats, is_shared: Mask) -> Mask:
    band = model.prepared.band
    is_inside = (frequencies >= band.low * (1 - 1e-9)) & (frequencies <= band.high * (1 + 1e-9))
    is_wanted: Mask = is_inside & is_shared[model.spectrum.grid.nearest(frequencies)]
    return is_wanted


def _ranked(model: Model, cycles: list[Component], is_listed: Mask) -> list[Component]:
    evidence = np.array([model.cycle(line).log_evidence for line in range(len(cycles))])
    order = ranking(evidence, np.array([cycle.amplitude for cycle in cycles]))
    return [cycles[line] for line in order if is_listed[line]]


def _further_peaks(
    model: Model, is_shared: Mask, lacking: int, progress: Progress
) -> list[Component]:
    """The band's best peaks that the model lacks: at least so many. A narrow band may pass them."""
    prepared, grid = model.prepared, model.spectrum.grid
    band, most = prepared.band, min(prepared.most_lines, room_in(prepared.modelled))
    allowed = is_shared & (
        np.abs(grid.frequencies - np.clip(grid.frequencies, band.low, band.high)) < grid.step / 2
    )
    count = max(min(_MOST_TRIED + lacking, most - len(model.cycles)), lacking)
    frequencies = np.clip(propose(model, allowed, count).frequencies, band.low, band.high)
    while frequencies.size < lacking:
        # With no peak left, a line that was asked for goes where there is most room.
        places = np.linspace(band.low, band.high, 4 * (len(model.cycles) + lacking) + 1)
        taken = np.append(model.lines.frequencies, frequencies)
        room = np.abs(places[:, None] - taken).min(axis=1, initial=np.inf)
        frequencies = np.append(frequencies, places[room.argmax()])
    if not frequencies.size:
        return []
    trial, new = model.trying(frequencies)
    # Two lines that the fit draws together prop each other up, and both amplitudes swell.
    gaps = np.diff(trial.lines.frequencies, prepend=-np.inf, append=np.inf)
    is_sound = np.minimum(gaps[:-1], gaps[1:]) > band.cell / 2
    is_sound &= _is_wanted(trial, trial.centres, is_shared)
    is_new = np.isin(np.arange(is_sound.size), new)
    described = describe(trial, progress, rough=not lacking)
    sound: list[Component] = []
    for cycle in _ranked(trial, described, is_new & is_sound):
        # Several high points of one peak each find that peak.
        if all(abs(cycle.frequency - c.frequency) > (cycle.width + c.width) / 2 for c in sound):
            sound.append(cycle)
    rest = [c for c in _ranked(trial, described, is_new) if not any(c is each for each in sound)]
    return sound + rest[: max(lacking - len(sound), 0)]
