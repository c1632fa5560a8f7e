"""The fit in time: a line for each cycle, and the noise that weights the samples.

The lines (`least_squares`) and the noise (`noise.fitting`) are fitted in turn, each given the
other. Method "paper" pools one white variance over the cores: Σ‖residual‖² / Σ degrees of freedom.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.estimator.fourier import FourierPlan, Grid
from glosa_core.estimator.least_squares import PRIOR_DEVIATION, Fitter, JointFit, Limits
from glosa_core.estimator.noise.covariance import Covariance, NoiseModel
from glosa_core.estimator.noise.fitting import fit_noise
from glosa_core.estimator.noise.information import LineInformation
from glosa_core.estimator.preparation.record import VARIANCE_FLOOR, binned_record, plain_record
from glosa_core.estimator.preparation.request import CLOSEST_LINES, PreparedRequest
from glosa_core.estimator.preparation.sampling import Sampling, sampling_of
from glosa_core.estimator.spectrum.residual import (
    Ordinates,
    Whitening,
    line_power,
    ordinates_of,
    spectral_grid,
)

# In χ², and as a share of it: too little to change a choice of lines. The last fit is polished.
_TOLERANCE, _SHARE = 0.05, 1e-4


@dataclass(frozen=True)
class Lines:
    prepared: PreparedRequest
    samplings: Sequence[Sampling]
    fitter: Fitter
    whitening: Whitening
    fit: JointFit

    @property
    def frequencies(self) -> Floats:
        """Ascending."""
        return self.fit.frequencies

    @property
    def is_noise_stale(self) -> bool:
        """Whether the residual has fallen well below what the noise models expect."""
        return self.fit.cost < 0.8 * sum(core.spare for core in self.fit.cores)

    @cached_property
    def ordinates(self) -> Ordinates:
        """Two lines within a cell can share one wave, so that neither seems to be needed.

        They are then credited in turn: the stronger with what it has alone, and the weaker with no
        more than the fit loses without it.
        """
        power = line_power(self.fit)
        first, totals = (
            np.flatnonzero(np.diff(self.frequencies) < self.prepared.band.cell),
            power.sum(0),
        )
        for pair in [] if self.fit.held else first[:, None] + [0, 1]:
            weaker, stronger = pair[np.argsort(totals[pair])]
            without = self.at(np.delete(self.frequencies, weaker)).fit
            power[:, stronger] = np.maximum(power[:, stronger], line_power(without)[:, pair[0]])
            lost = (without.cost - self.fit.cost) / 2
            power[:, weaker] *= np.clip(lost / power[:, weaker].sum(), 1e-9, 1)
        return ordinates_of(self.fit, self.whitening, power)

    def at(self, start: Floats) -> "Lines":
        """The best fit near these frequencies."""
        return replace(self, fit=self.fitter.refine(start, _TOLERANCE, _SHARE))

    def holding(self, added: Floats) -> "Lines":
        """With more lines, at exactly these frequencies. No frequency moves."""
        every = np.append(self.frequencies, added)
        order = np.argsort(every, kind="stable")
        held = tuple(np.flatnonzero(order >= self.frequencies.size).tolist())
        return replace(self, fit=replace(self.fitter.at(every[order]), held=held))

    def polished(self) -> "Lines":
        return replace(self, fit=self.fitter.descend(self.fit))

    def with_new_noise(self, *, rough: bool = False) -> "Lines":
        cores = self.fit.cores
        if self.prepared.is_paper:
            spare = sum(core.spare for core in cores)
            pooled = sum(float(core.residual @ core.residual) for core in cores) / max(spare, 1)
            models = [NoiseModel(pooled + VARIANCE_FLOOR if spare > 0 else 1.0)] * len(cores)
        else:
            kind = self.prepared.options.noise
            models = [
                fit_noise(c.record, c.residual, c.design.shape[1], kind, c.noise.model, rough=rough)
                for c in cores
            ]
        noises = [Covariance(c.record, model) for c, model in zip(cores, models, strict=True)]
        fitter = replace(self.fitter, noises=noises)
        whitening = _whitening(fitter, self.whitening.plans, self.whitening.grid)
        return replace(self, fitter=fitter, whitening=whitening).at(self.frequencies)


def no_lines(prepared: PreparedRequest) -> Lines:
    """Under unit white noise: the paper's model of unit-variance cores."""
    band = prepared.modelled
    records = [
        plain_record(core.age, core.value, core.trend_terms)
        if prepared.is_paper
        else binned_record(core, band, core.trend_terms)
        for core in prepared.cores
    ]
    fitter = Fitter(
        records=records,
        noises=[Covariance(record, NoiseModel(1.0)) for record in records],
        values=[record.value for record in records],
        limits=Limits(
            band.low, band.high, band.cell, CLOSEST_LINES * band.cell, PRIOR_DEVIATION**-2
        ),
    )
    grid = spectral_grid(band, min(record.span for record in records))
    samplings = [sampling_of(core.age, core.value, core.lattice) for core in prepared.cores]
    whitening = _whitening(fitter, [FourierPlan(record.time, grid) for record in records], grid)
    return Lines(prepared, samplings, fitter, whitening, fitter.at(np.empty(0)))


def _whitening(fitter: Fitter, plans: Sequence[FourierPlan], grid: Grid) -> Whitening:
    pairs = zip(fitter.records, fitter.noises, strict=True)
    return Whitening([LineInformation(*pair, grid) for pair in pairs], plans, grid)
