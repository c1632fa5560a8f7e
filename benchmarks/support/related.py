"""Cores with a known coherence and lag, cut from continuous red noise at ages of their own."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from glosa_core import orbital_forcing

STEP, MARGIN = 0.05, 60
PERIODS = (100, 41, 23)


def _red(rng, size, time_scale):
    memory = np.exp(-STEP / time_scale)
    shocks = rng.standard_normal(size) * np.sqrt(1 - memory**2)
    shocks[0] = rng.standard_normal()
    return lfilter([1], [1, -memory], shocks)


@dataclass(frozen=True)
class Related:
    """Each core is √share·signal + √(1 − share)·its own noise, so the squared coherence of two is
    share². The first leads the others by `lag`. Beside a `forcing`, that is the signal."""

    share: float = 0.8
    lag: float = 4.0
    span: float = 800
    samples: tuple[int, ...] = (500, 300)
    time_scale: float = 6
    sampling: str = "random"
    age_sigma: float = 0
    forcing: str | None = None
    weather: float = 0
    """The share of their own noise that all the cores but the reference have in common."""
    lag_spread: float = 0
    is_steep: bool = False
    is_uneven: bool = False
    """Whether every core is three times as variable in the older half."""

    def _noise(self, rng, size):
        noise = _red(rng, size, self.time_scale)
        if self.is_steep:
            noise = lfilter([1], [1, -np.exp(-STEP / 3)], noise)
        return noise / noise.std() if self.is_steep else noise

    def _ages(self, rng, index):
        place = np.sort(rng.random(self.samples[index]))
        if self.sampling == "thinning":  # sixfold, and in opposite directions
            place = np.log1p(5 * place) / np.log(6)
            place = place if index % 2 else 1 - place[::-1]
        if self.sampling == "hole" and index:  # and it begins a quarter of the way down
            place = 0.25 + 0.6 * place
            place += 0.15 * (place > 0.5)
        return self.span * place

    def cores(self, seed):
        rng = np.random.default_rng(seed)
        grid = np.arange(-MARGIN, self.span + MARGIN, STEP)
        signal, weather = (self._noise(rng, grid.size) for _ in range(2))
        if self.forcing:
            signal = np.interp(grid, grid[::20], orbital_forcing(self.forcing, grid[::20]))
            signal = (signal - signal.mean()) / signal.std()
        cores = []
        for index in range(len(self.samples)):
            follows = bool(index or self.forcing)
            own = self._noise(rng, grid.size)
            if follows:
                own = self.weather**0.5 * weather + (1 - self.weather) ** 0.5 * own
            lag = follows * (self.lag + self.lag_spread * rng.standard_normal())
            stated = self._ages(rng, index)
            drift = np.interp(stated, grid, _red(rng, grid.size, self.span / 4))
            true = stated + self.age_sigma * drift
            value = self.share**0.5 * np.interp(true + lag, grid, signal)
            value += (1 - self.share) ** 0.5 * np.interp(true, grid, own)
            value *= 1 + 2 * self.is_uneven * (true > self.span / 2)
            errors = {"age_sigma": self.age_sigma} if self.age_sigma else {}
            cores.append({"age": stated, "value": value, "age_unit": "kyr", **errors})
        return cores
