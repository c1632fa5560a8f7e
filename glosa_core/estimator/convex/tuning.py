"""The zoom's knobs: the paper's values, or values set by the noise and the size of the search.

In noise alone and in noise deviations, a core's gradient norm in a band is Rayleigh distributed.
A band becomes active once the sum over the M cores passes λ. So, by the normal approximation,

    λ = M·√(π/2) + z·√(M·(2 − π/2)),

where a unit normal passes z with the chance `_CELLS_LEFT_TO_NOISE` / cells. `Zoom.self_tuned` may
raise it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from glosa_core.common.arrays import Floats, Mask
from glosa_core.errors import refusal
from glosa_core.estimator.convex.penalty import Penalty
from glosa_core.estimator.fourier import Grid
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.preparation.request import PreparedRequest
from glosa_core.schemas.base import Notice
from glosa_core.schemas.request import SharingRange, ZoomOptions

# The values of the paper's simulations.
PAPER_LAMBDA, PAPER_ZETA, PAPER_TAU, PAPER_BANDS, PAPER_STEPS = 15.0, 10.0, 1e-5, 16, 4
# Bounds memory: the last step holds several arrays of this length for each core.
MOST_BANDS = 4_000_000
# A band's centre is then within a sixth of a cell of its line, near enough for the fit to start.
_FINAL_BANDS_PER_CELL = 3
# With no readmission, the first of two steps has bands of about a cell, which see the whole core.
_AUTO_SUBDIVISION = 4
# In noise deviations: one core alone passes this in about one band of 25,000.
_AUTO_ZETA = 4.5
_RAYLEIGH_MEAN, _RAYLEIGH_DEVIATION = math.sqrt(math.pi / 2), math.sqrt(2 - math.pi / 2)
# The zoom only proposes lines, so a few false ones cost less than a real one missed.
_CELLS_LEFT_TO_NOISE = 3


@dataclass(frozen=True)
class Tuning:
    band: Band
    bands: int
    steps: int
    subdivision: int
    sparsity: float
    zeta: Floats
    ranges: Sequence[SharingRange]
    tau: float
    readmit: bool

    @property
    def levels(self) -> range:
        """Those to solve. If bands are readmitted, the last one's optimum needs none before it."""
        return range(self.steps - 1 if self.readmit else 0, self.steps)

    def grid(self, level: int) -> Grid:
        """The centres of all bands at a level, counted from 0. Sub-bands tile their parent."""
        count = self.bands * self.subdivision**level
        width = (self.band.high - self.band.low) / count
        return Grid(self.band.low + width / 2, width, count)

    def sharing(self, frequencies: Floats) -> Floats:
        q = np.ones(frequencies.size)
        for given in self.ranges:
            longest, shortest = given.period_max or np.inf, given.period_min or 0
            q[(frequencies * longest >= 1) & (frequencies * shortest <= 1)] = given.q
        return q

    def is_shared(self, frequencies: Floats) -> Mask:
        """Where the global spectrum can be other than zero."""
        shared: Mask = self.sharing(frequencies) * self.zeta.sum() > self.sparsity
        return shared

    def penalty(self, frequencies: Floats, units: Floats) -> Penalty:
        """The penalty, with λ and ζ counted in `units`: one for each core and band."""
        q = self.sharing(frequencies)
        # q = 0 would leave β free to absorb the whole signal. There, each core keeps its own ζ
        # as a sparsity weight, and λ is put out of reach so that Φ stays zero.
        caps = np.where(q > 0, q, 1) * self.zeta[:, None] * units
        return Penalty(np.where(q > 0, self.sparsity * units.mean(0), 2 * caps.sum(0)), caps)

    def scaled(self, factor: float) -> "Tuning":
        return replace(self, sparsity=self.sparsity * factor, zeta=self.zeta * factor)

    def as_options(self) -> ZoomOptions:
        return ZoomOptions.model_construct(
            bands=self.bands,
            steps=self.steps,
            subdivision=self.subdivision,
            lambda_=self.sparsity,
            zeta=self.zeta.tolist(),
            q=list(self.ranges),
            tau=self.tau,
            readmit=self.readmit,
        )


def tune(prepared: PreparedRequest, notices: list[Notice]) -> Tuning:
    given, count = prepared.options.zoom, len(prepared.cores)
    bands, steps, subdivision = _levels(prepared)
    if prepared.is_paper:
        sparsity, zeta = PAPER_LAMBDA, PAPER_ZETA
    else:
        # The sum of the cores' Rayleigh gradient norms passes this in a few cells by chance.
        score = max(0.0, float(ndtri(1 - min(0.5, _CELLS_LEFT_TO_NOISE / prepared.modelled.cells))))
        sparsity = count * _RAYLEIGH_MEAN + score * _RAYLEIGH_DEVIATION * math.sqrt(count)
        zeta = _AUTO_ZETA * (given.lambda_ or sparsity) / sparsity
    zetas = np.full(count, zeta if given.zeta is None else given.zeta, dtype=float)
    if given.lambda_ is None and sparsity >= zetas.sum():
        sparsity = 0.75 * float(zetas.sum())
        notices.append(
            Notice(
                code="lambda_lowered",
                message=f"λ was lowered to {sparsity:g}: at or above the sum of ζ over the cores, "
                "the global spectrum is empty whatever the data.",
            )
        )
    tuning = Tuning(
        band=prepared.modelled,
        bands=bands,
        steps=steps,
        subdivision=subdivision,
        sparsity=given.lambda_ or sparsity,
        zeta=zetas,
        ranges=given.q or [],
        tau=(PAPER_TAU if prepared.is_paper else 0.0) if given.tau is None else given.tau,
        readmit=not prepared.is_paper if given.readmit is None else given.readmit,
    )
    if not tuning.is_shared(tuning.grid(steps - 1).frequencies).any():
        raise refusal(
            "λ is at least q times the sum of ζ in the whole band, so the global spectrum would "
            "be empty whatever the data",
            field="options.zoom",
        )
    return tuning


def _levels(prepared: PreparedRequest) -> tuple[int, int, int]:
    """The bands, steps and subdivision; those not given make the last bands narrow enough."""
    given = prepared.options.zoom
    wanted = _FINAL_BANDS_PER_CELL * prepared.modelled.cells
    if prepared.is_paper:
        bands, steps = given.bands or PAPER_BANDS, given.steps or PAPER_STEPS
        ratio = math.ceil((wanted / bands) ** (1 / max(steps - 1, 1)))
        subdivision = given.subdivision or min(max(ratio, 2), 64)
    else:
        subdivision = given.subdivision or _AUTO_SUBDIVISION
        bands = given.bands or math.ceil(wanted / subdivision ** ((given.steps or 2) - 1))
        steps = given.steps or 1 + max(1, math.ceil(math.log(wanted / bands, subdivision) - 1e-9))
    if bands * subdivision ** (steps - 1) > MOST_BANDS:
        raise refusal(
            f"the last zoom step would have more than {MOST_BANDS} bands", field="options.zoom"
        )
    return bands, steps, subdivision
