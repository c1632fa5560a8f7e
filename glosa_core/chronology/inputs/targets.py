"""The cycles that the cores are taken to hold, each as one or more sinusoidal terms."""

import math
from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.astronomy import eccentricity_drift, orbital_terms, solar_cycles
from glosa_core.schemas.chronology import ChronologyOptions

# A term with fewer samples in its period is aliased.
FEWEST_PER_PERIOD = 2.2
# A term keeps its phase for about this many of the shortest periods, and longer terms for longer.
# For precession that is 1.4 Myr, about what the terms that are left out allow.
_COHERENT_CYCLES = 75
# The ice ages' "100 kyr" cycle is far broader than the eccentricity terms beside it.
_SHORT_ECCENTRICITY_COHERENCE = 700.0
# How far the orbital periods are off all together, as a share. The solar ones are only customary.
_SCALE_ERROR = {"orbital": 0.001, "solar": 0.02}


@dataclass(frozen=True)
class Targets:
    """The arrays have an item for each term."""

    names: tuple[str, ...]
    """One for each cycle. The terms of a cycle are strong or weak together."""
    cycle: Indices
    periods: Floats
    shares: Floats
    """Each term's expected variance, against that of the strongest in its cycle."""
    coherence: Floats
    """How long a term keeps its amplitude and phase, in kyr."""
    detuning: Floats
    """The 1σ change in each angular frequency that the uncertain precession constant makes."""
    scale_error: float

    @property
    def angular(self) -> Floats:
        return 2 * np.pi / self.periods

    @property
    def shortest(self) -> float:
        return float(self.periods.min())

    @property
    def cycle_periods(self) -> Floats:
        frequency = np.bincount(self.cycle, self.shares / self.periods)
        return np.asarray(np.bincount(self.cycle, self.shares) / frequency)


def resolve_targets(options: ChronologyOptions) -> Targets:
    chosen = options.targets
    drift = 0.0
    if chosen == "orbital":
        terms = orbital_terms(options.epoch or 0.0)
        rows = [(term.cycle, term.period, term.amplitude, term.frequency_sigma) for term in terms]
        # Eccentricity is the clock of deep time, as the precession constant is less well known.
        drift = eccentricity_drift(options.epoch or 0.0)
    elif isinstance(chosen, str):
        rows = [(cycle.name, cycle.period, 1.0, 0.0) for cycle in solar_cycles()]
    else:
        rows = [(f"{period:g} kyr", period, 1.0, 0.0) for period in sorted(set(chosen))[::-1]]
    labels = [row[0] for row in rows]
    names = tuple(dict.fromkeys(labels))
    periods, amplitudes, sigmas = np.array([row[1:] for row in rows]).T
    coherence = _COHERENT_CYCLES * np.sqrt(periods * periods.min())
    coherence[np.array(labels) == "short eccentricity"] = _SHORT_ECCENTRICITY_COHERENCE
    return Targets(
        names=names,
        cycle=np.array([names.index(label) for label in labels]),
        periods=periods,
        shares=amplitudes**2,
        coherence=coherence,
        detuning=2 * np.pi * sigmas,
        scale_error=math.hypot(_SCALE_ERROR[chosen], drift) if isinstance(chosen, str) else 0.0,
    )
