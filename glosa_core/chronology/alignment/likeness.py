"""How a series follows the reference r, given its ages t:

    yᵢ = offset + scale·r(tᵢ) + eᵢ.

The misfit e is an Ornstein-Uhlenbeck process in depth plus white noise, so a stretch that lies
too high costs little, and close samples count for less. Each eᵢ is predicted from the few before
it (Vecchia's approximation), and what is left follows Student's t. The null is the same model with
no reference.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from glosa_core.chronology.search.background import factor, whiten
from glosa_core.chronology.search.binning import DepthBins
from glosa_core.common.arrays import Floats, Mask

FREEDOM = 6.0
# The bins that each is predicted from.
_LAGS = 3
# The noise's memory in bins, and its white part against its red one.
_NOISES = list(product((0.7, 2.0, 6.0, 20.0, 80.0), (0.003, 0.03, 0.15, 0.6, 3.0)))
# The null may also draw on this many earlier innovations, which follows smoothed noise.
_NULL_LAGS = 6
# What a usual match leaves of the red variance, and of its memory.
_UNEXPLAINED, _SHORTER = 0.25, 0.4
# Against the series' own spread. Even a copy of the reference misfits by its steps in time.
_LEAST_MISFIT = 0.03


@dataclass(frozen=True)
class Likeness:
    bins: DepthBins
    filter: Floats
    """For each bin, the weights of the last few and of itself that leave a standard t variate."""
    scale: float
    offset: float
    noise: tuple[float, float]
    """The misfit's memory in bins, and its white variance against its red one."""
    log_price: float = 0.0
    """What fitting the scale costs in evidence: its posterior's width over its prior's."""
    weight: float = 1.0
    """Below 1 if other series of the hole repeat its information."""

    def whitened(self, value: Floats) -> Floats:
        """Along the last axis."""
        lags = self.filter.shape[1] - 1
        rows = np.maximum(np.arange(len(self.filter))[:, None] + np.arange(-lags, 1), 0)
        return np.asarray(np.einsum("...ik,ik->...i", value[..., rows], self.filter))

    @property
    def innovations(self) -> Floats:
        """With no reference."""
        return self.whitened(self.bins.value - self.offset)

    @property
    def log_density(self) -> Floats:
        """Of each bin with no reference, but for a constant."""
        return np.asarray(np.log(self.filter[:, -1]) + _log_t(self.innovations))


def _log_t(error: Floats) -> Floats:
    return np.asarray(-(FREEDOM + 1) / 2 * np.log1p(error**2 / FREEDOM))


def _gaps(bins: DepthBins, hiatuses: Floats) -> Floats:
    """From each bin to the one before, in usual steps. No noise is remembered across a hiatus."""
    gaps = np.diff(bins.level, prepend=-np.inf) / np.median(np.diff(bins.level))
    gaps[np.diff(np.searchsorted(hiatuses, bins.level), prepend=0) > 0] = np.inf
    return np.asarray(np.minimum(gaps, 1e4))


def _filter(gaps: Floats, count: Floats, memory: float, white: float, lags: int) -> Floats:
    place = np.cumsum(np.append(np.full(lags, 1e4), gaps))
    rows = np.arange(gaps.size)[:, None] + np.arange(lags + 1)
    covariance = np.exp(-np.abs(place[rows][:, None] - place[rows][:, :, None]) / memory)
    covariance += np.eye(lags + 1) * (white / np.append(np.ones(lags), count))[rows][:, None]
    last = np.linalg.inv(covariance)[:, -1]
    return np.asarray(last / np.sqrt(last[:, -1:]))


def _t_scale(error: Floats) -> float:
    """The most likely scale of Student's t, by its EM iteration."""
    variance = float(np.mean(error**2)) + 1e-12
    for _ in range(5):
        variance = float(np.mean((FREEDOM + 1) * error**2 / (FREEDOM + error**2 / variance)))
        variance += 1e-12
    return float(np.sqrt(variance))


def expected_likeness(null: Likeness, hiatuses: Floats, sign: int) -> Likeness:
    """Before any match, for a series and a reference that both have unit variance. The reference
    is taken to explain most of the null's red noise, and none of the white."""
    bins, (memory, white) = null.bins, null.noise
    gaps, noise = _gaps(bins, hiatuses), (memory * _SHORTER, white / _UNEXPLAINED)
    size = np.median(null.filter[:, -1] / _filter(gaps, bins.count, memory, white, _LAGS)[:, -1])
    weights = _filter(gaps, bins.count, *noise, 2) * size / np.sqrt(_UNEXPLAINED)
    signal = 1 - min(white / size**2, 0.7)
    return Likeness(bins, weights, sign * np.sqrt((1 - _UNEXPLAINED) * signal), 0.0, noise)


def fit_likeness(bins: DepthBins, hiatuses: Floats, shapes: Floats, is_known: Mask) -> Likeness:
    """By maximum likelihood, pooled over draws of the ages. `shapes` is the reference at each bin,
    a draw a row; with no rows, this is the null."""
    gaps, draws = _gaps(bins, hiatuses), len(shapes)
    columns = np.column_stack([bins.value, np.ones(gaps.size), shapes.T])
    # Beyond the reference a bin says nothing of the likeness.
    used = is_known if draws and is_known.sum() > 8 else np.ones(gaps.size, bool)

    def fitted(noise: tuple[float, float]) -> tuple[float, tuple[float, float], Floats, float]:
        decay, carry, sigma = factor(gaps, bins.count, *noise)
        white = np.asarray(whiten(columns, decay, carry, sigma), float)[used]
        means = white[:, 1] @ white / (white[:, 1] @ white[:, 1])
        white = white - white[:, 1:2] * means
        value, shape = white[:, 0], white[:, 2:]
        power = float(np.sum(shape**2)) / max(draws, 1) + 1e-9
        scale = float(np.sum(value @ shape)) / max(draws, 1) / power
        variance = max(float(value @ value) - scale**2 * power, 1e-9) / value.size
        offset = means[0] - scale * means[2:].sum() / max(draws, 1)
        deviance = np.log(variance) + 2 * np.log(sigma[used]).mean()
        return deviance, noise, np.array([scale, offset]), np.sqrt(variance / power)

    _, noise, (scale, offset), error = min(map(fitted, _NOISES), key=lambda each: each[0])
    weights = _filter(gaps, bins.count, *noise, _LAGS)
    found = Likeness(bins, weights, float(scale), float(offset), noise)
    left = found.whitened(bins.value - offset - (scale * shapes if draws else 0))[..., used]
    sigma = max(_t_scale(left), _LEAST_MISFIT * float(np.median(found.filter[:, -1])))
    # The prior on the correlation is flat from −1 to 1.
    spread = float(shapes[:, used].std(axis=1).mean()) if draws else 0.0
    price = np.log(np.clip(np.sqrt(2 * np.pi) * error * spread / 2, 1e-3, 1)) if draws else 0.0
    return replace(found, filter=found.filter / sigma, log_price=float(price))


def fit_null(bins: DepthBins, hiatuses: Floats) -> Likeness:
    """Its `log_price` is what a freer noise would gain on it, less Akaike's penalty."""
    null = fit_likeness(bins, hiatuses, np.empty((0, bins.value.size)), np.empty(0, bool))
    own = null.innovations
    lags = min(_NULL_LAGS, own.size // 8)
    past = np.column_stack([own[lags - lag : -lag] for lag in range(1, lags + 1)] or [own * 0])
    own = own[lags:]
    left = own - past @ np.linalg.lstsq(past, own)[0]
    gain = own.size / 2 * np.log((own @ own + 1e-12) / (left @ left + 1e-12)) - lags
    return replace(null, log_price=-max(float(gain), 0.0))
