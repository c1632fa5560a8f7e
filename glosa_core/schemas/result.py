"""The analysis result. Frequencies are cycles per `time_unit`; errors are 1σ."""

from typing import Literal

from pydantic import Field

from glosa_core.schemas.base import Notice, ResultModel
from glosa_core.schemas.bounds import SCHEMA_VERSION, FrequencyBound
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.provenance import OptionsProvenance
from glosa_core.schemas.request import AnalysisOptions


class CoreComponent(ResultModel):
    """One cycle in one core: amplitude·cos(2π(age − reference_age)/period + phase).

    For a wandering cycle, the amplitude is √2 times its root mean square along the core, the phase
    is the one that it has at the reference age, and the lag is the mean over the shared ages.
    """

    name: str
    amplitude: float
    """In the core's own unit."""
    amplitude_se: float
    phase: float
    """In radians, from −π to π."""
    phase_se: float
    lag: float
    """How much later than the reference core this one peaks, in `time_unit`; negative is a lead."""
    lag_se: float
    p_value: float
    """The evidence of this core alone at the joint period, not corrected for the search."""
    supports: bool
    """Whether that p-value is below alpha."""
    amplitude_loss: float
    """The share of the true amplitude that the stated age error is expected to have removed."""
    drift_amplitude: float = 0.0
    """The part of `amplitude` that wanders; the steady part adds to it in quadrature."""


class Component(ResultModel):
    """One cycle of the joint spectrum: a steady line, or a wandering cycle with a width."""

    period: float
    """For a wandering cycle, that of the centre of its peak."""
    period_se: float
    period_ci: tuple[float, float]
    """The 95% interval."""
    period_se_noise: float
    """The part of `period_se` that comes from noise; the two parts add in quadrature."""
    period_se_age: float
    """The part of `period_se` that comes from the stated age errors."""
    frequency: float
    width: float = 0.0
    """The full width at half height of the cycle's own peak, in cycles per `time_unit`; 0 for a
    steady line. If part of the cycle is steady, it is the width of the part that wanders."""
    wandering_probability: float | None = None
    """How far the data favour a wandering cycle over a steady one, from even odds. Above 0.5 it
    is called wandering, unless every cycle had to be steady. Null before release 0.3."""
    amplitude: float
    """The mean over the cores, each scaled to unit variance."""
    power: float
    """amplitude² / 2."""
    p_value: float
    """The chance that noise alone gives so strong a cycle anywhere in the band."""
    significant: bool
    bounds: FrequencyBound
    """The paper's bounds for a steady line, under the fitted noise. `period_se` allows for more."""
    cores: list[CoreComponent]

    @property
    def frequency_se(self) -> float:
        return self.period_se / self.period**2


class Spectrum(ResultModel):
    """The active bands of the convex program's global spectrum. Its powers are shrunk."""

    frequency: list[float]
    width: list[float]
    power: list[float]


class Periodograms(ResultModel):
    """The paper's Lomb-Scargle baselines, as shares of the variance."""

    frequency: list[float]
    mean: list[float]
    stacked: list[float]


class SignificanceCurve(ResultModel):
    """What a steady line, equally strong in every core, needs to be significant at alpha."""

    frequency: list[float]
    amplitude: list[float]
    power: list[float]


class CoreSpectrum(ResultModel):
    """One core's own spectrum, at the joint spectrum's frequencies."""

    name: str
    power: list[float]
    background: list[float]


class PowerSpectrum(ResultModel):
    """The spectrum to draw. Each curve is a share of the variance for each unit of frequency."""

    frequency: list[float]
    power: list[float]
    """Free of leakage from the fitted cycles."""
    background: list[float]
    """The fitted noise."""
    threshold: list[float]
    """What a steady line needs for p = alpha, if it stands equally high in every core. A
    wandering cycle can pass below it. Release 0.2 bent it to agree with each verdict."""
    pointwise_95: list[float] | None = None
    """What noise passes at 5% of all frequencies, as REDFIT draws it. It makes no allowance for
    the search, so it is no test. Null before release 0.3."""
    pointwise_99: list[float] | None = None
    cores: list[CoreSpectrum]


class TargetResult(ResultModel):
    """The test of one period that was named beforehand."""

    name: str | None
    """Such as "obliquity", for the periods of a named set."""
    period: float
    period_range: tuple[float, float]
    """A cycle anywhere between these periods counts for this target."""
    p_value: float
    """Corrected for the number of targets, but not for a search; 1 if it could not be tested."""
    significant: bool
    amplitude: float | None
    """As a component's, for all the cycles in the range together. Null if the cores
    are too short or too coarse to test this period."""
    amplitude_limit: float | None
    """The greatest true amplitude that the data allow, at 95%, under the stated age errors. Null
    where those leave no limit, or there was no test."""


class RedNoise(ResultModel):
    """An Ornstein-Uhlenbeck process."""

    sigma: float
    time_scale: float


class Noise(ResultModel):
    """A core's fitted background, in the core's own unit."""

    white_sigma: float
    red: list[RedNoise]


class CoreSummary(ResultModel):
    name: str
    n_samples: int
    n_dropped: int
    """Rows left out for holding a null."""
    age_min: float
    age_max: float
    value_name: str | None = None
    """The proxy, if the core named it."""
    value_unit: str | None
    variance_explained: float
    """The share of the detrended variance that the components account for, leaving out any whose
    period is longer than this core."""
    noise: Noise
    age_sigma: float | None = None
    """The median of the age errors that were used, in `time_unit`. Null if the ages were taken as
    exact, or before release 0.3."""
    age_correlation: float | None
    """The age error's correlation length as given or assumed, in `time_unit`."""


class Provenance(OptionsProvenance):
    first_options = frozenset(
        {"period_min", "period_max", "age_min", "age_max", "method", "n_components", "alpha"}
        | {"max_components", "noise", "detrend", "seed", "solver", "zoom"}
        | {"reference_age", "reference_core"}
    )

    options: AnalysisOptions
    """The options as resolved. In JSON, those that are newer than release 0.1 are here only if
    the request named them."""


class AnalysisResult(Displayed):
    """The cycles that the cores share.

    Attributes
    ----------
    components, candidates : list of Component
        The reported lines, and those found but not reported; longest period first. Each has a
        `period` and its 95% `period_ci` in `time_unit`, a `p_value`, and each core's amplitude,
        phase and lag.
    time_unit, age_unit : str or None
        The unit of periods, such as "kyr", and that of ages, such as "kyr BP".
    reference_age, reference_core : float and str
        Where phases are given, and what lags are measured against.
    targets : list of TargetResult
        The tests of `options.targets`.
    power_spectrum, spectrum, periodograms, significance
        Curves to plot, by frequency in cycles per `time_unit`.
    cores : list of CoreSummary
        Each core's samples, the variance explained, and its fitted noise.
    warnings : list of Notice
    provenance : Provenance
        Enough to repeat the run.

    Examples
    --------
    >>> from glosa_core import AnalysisResult, analyze
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> saved = analyze(request).model_dump_json()
    >>> line = AnalysisResult.model_validate_json(saved).components[0]
    >>> line.significant, round(line.period)
    (True, 41)
    """

    kind: Literal["analysis"] = "analysis"
    """Tells the kinds of result apart."""
    schema_version: int = SCHEMA_VERSION
    time_unit: str | None
    age_unit: str | None
    """`time_unit` with the datum of the ages in this result, such as "kyr BP". If it is a
    length, the ages in this result are depths."""
    reference_age: float
    reference_core: str
    components: list[Component]
    """Longest period first."""
    candidates: list[Component]
    """Lines that were found but not reported, longest period first."""
    spectrum: Spectrum
    periodograms: Periodograms
    significance: SignificanceCurve
    power_spectrum: PowerSpectrum | None = None
    """Null only in a result that release 0.1 stored."""
    targets: list[TargetResult] = Field(default_factory=list)
    """One for each of `options.targets`, in the order given."""
    cores: list[CoreSummary]
    warnings: list[Notice]
    provenance: Provenance
