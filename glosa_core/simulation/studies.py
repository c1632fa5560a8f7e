"""Simulated studies: any cores, with cycles that may wander and noise that they may share.

At its stated ages t, whose errors are δ, a core holds

    y = Σₖ Re((sₖ·exp(iφₖ) + dₖ·eₖ(u))·exp(2πi·u/periodₖ))
        + σ·w + Σⱼ σⱼ·(√ρ·cⱼ(u) + √(1 − ρ)·nⱼ(t)),

where u = t + δ. A cycle has a steady amplitude s and a drifting one d in each core, but its phase
φ and its envelope e are those of them all. The envelope is complex Gaussian noise of unit variance,
with the spectrum (1 + (√2 − 1)·(2f/width)²)⁻². The noise w is white. The n and c are
Ornstein-Uhlenbeck processes of unit variance, and every core's cⱼ is driven by the same shocks.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from glosa_core.common.arrays import Complexes, Floats
from glosa_core.estimator.preparation.age_errors import ou_paths

# An envelope is drawn at this many points for each 1/width, and is straight between them.
_POINTS_PER_MEMORY = 24
# Beyond this many, it repeats.
_MOST_POINTS = 2**20


@dataclass(frozen=True)
class SimulatedSite:
    """One core's sampling, noise and age errors, and how strongly it records each cycle."""

    age: Floats
    """Ascending."""
    steady: Floats
    drifting: Floats
    white_sigma: float
    red: tuple[tuple[float, float], ...]
    """Each process's standard deviation and time scale, the slowest first."""
    age_sigma: Floats
    age_correlation: float


@dataclass(frozen=True)
class Study:
    sites: Sequence[SimulatedSite]
    periods: Floats
    widths: Floats
    shared_noise: float
    """ρ: the share of the red noise's variance that the cores have in common."""
    doubts: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """By a steady cycle's place: the chance that it wanders in a draw, and its width if so."""

    def draw(self, rng: np.random.Generator, *, with_cycles: bool = True) -> list[Floats]:
        """Each core's values."""
        true_ages = [
            site.age + site.age_sigma * ou_paths(site.age, site.age_correlation, 1, rng)[0]
            for site in self.sites
        ]
        values = list(self._noises(true_ages, rng))
        ends = min(age.min() for age in true_ages), max(age.max() for age in true_ages)
        for k, period in enumerate(self.periods if with_cycles else ()):
            phase = np.exp(2j * np.pi * rng.uniform())
            chance, width = self.doubts.get(k, (0, 0))
            wanders = bool(chance) and rng.uniform() < chance
            grid, envelope = _envelope(width if wanders else self.widths[k], ends[1] - ends[0], rng)
            for site, age, value in zip(self.sites, true_ages, values, strict=True):
                since = age - ends[0]
                drift = np.interp(since % grid[-1], grid, envelope)
                amplitude = site.steady[k] * (drift if wanders else phase)
                amplitude += site.drifting[k] * drift
                value += (amplitude * np.exp(2j * np.pi * since / period)).real
        return values

    def cores(self, values: Sequence[Floats]) -> list[dict[str, Any]]:
        """Those values as a request's cores, which state their age errors."""
        cores: list[dict[str, Any]] = []
        for site, value in zip(self.sites, values, strict=True):
            cores.append({"age": site.age, "value": value})
            if site.age_sigma.any():
                cores[-1] |= {"age_sigma": site.age_sigma, "age_correlation": site.age_correlation}
        return cores

    def _noises(self, true_ages: list[Floats], rng: np.random.Generator) -> Iterator[Floats]:
        everywhere, shocks = np.unique(np.concatenate(true_ages)), int(rng.integers(2**63))
        common: dict[tuple[int, float], Floats] = {}
        for site, true_age in zip(self.sites, true_ages, strict=True):
            noise = site.white_sigma * rng.standard_normal(site.age.size)
            for rank, (sigma, scale) in enumerate(site.red):
                own = ou_paths(site.age, scale, 1, rng)[0]
                noise += sigma * np.sqrt(1 - self.shared_noise) * own
                if self.shared_noise:
                    if (rank, scale) not in common:
                        same = np.random.default_rng([shocks, rank])
                        common[rank, scale] = ou_paths(everywhere, scale, 1, same)[0]
                    here = common[rank, scale][everywhere.searchsorted(true_age)]
                    noise += sigma * np.sqrt(self.shared_noise) * here
            yield noise


def _envelope(width: float, span: float, rng: np.random.Generator) -> tuple[Floats, Complexes]:
    """Times from 0, and the envelope at them. It ends as it began, well beyond `span`."""
    # A peak that is far narrower than the record resolves is a line of random strength.
    width = max(width, 1e-3 / span)
    wanted = min(_POINTS_PER_MEMORY * (width * span + 8), _MOST_POINTS)
    size, step = next_fast_len(int(wanted)), 1 / (_POINTS_PER_MEMORY * width)
    density = (1 + (np.sqrt(2) - 1) * (2 * np.fft.fftfreq(size, step) / width) ** 2) ** -2.0
    shocks = rng.standard_normal((size, 2)) @ np.array([1, 1j])
    envelope = np.fft.fft(shocks * np.sqrt(density / (2 * density.sum())))
    return step * np.arange(size + 1.0), np.append(envelope, envelope[0])
