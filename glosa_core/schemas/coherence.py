"""How records relate to each other, or to the orbit: the request and the result."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from glosa_core.schemas.base import (
    AxisUnitText,
    Name,
    Notice,
    Number,
    Positive,
    RequestModel,
    ResultModel,
)
from glosa_core.schemas.bounds import SCHEMA_VERSION
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.forcing import Forcing
from glosa_core.schemas.provenance import OptionsProvenance
from glosa_core.schemas.request import OLDEST_EPOCH, Core, Seed, Targets, _few_targets

FEWEST_SEGMENTS, MOST_SEGMENTS = 3, 200


class CoherenceOptions(RequestModel):
    """What to compare the cores with, and at which periods. Every option has a default."""

    reference_core: Name | None = None
    """Every other core is compared with this one. Omitted: the first, unless there is a forcing."""
    forcing: Forcing | None = None
    """Compare every core with the orbit instead: eccentricity, obliquity, precession (highest when
    northern summer falls at perihelion), etp (their standardised sum), or a day's insolation."""
    invert: list[Name] = Field(default_factory=list)
    """The cores whose sign is turned first, as for δ18O, which falls as the climate warms. "*"
    stands for every core."""
    age_scales: list[list[Name]] | None = None
    """Groups of cores that are on one age scale, so that their age errors cancel. Omitted: cores
    with the same ages and the same age errors."""
    period_min: Positive | None = None
    """The shortest period, in `time_unit`. Omitted: two mean spacings of a pair's sparser core."""
    period_max: Positive | None = None
    """The longest period. At most half of the time that a pair shares."""
    age_min: Number | None = None
    """Compare only ages from here on, in `time_unit`."""
    age_max: Number | None = None
    targets: Annotated[Targets, AfterValidator(_few_targets)] | None = None
    """The periods of the bands, in `time_unit`; or "orbital" or "solar"; or [] for none. Omitted:
    the orbital periods, where the ages have a unit and the periods compared hold any of them."""
    epoch: Annotated[Number, Field(ge=0, le=OLDEST_EPOCH)] | None = None
    """The record's rough age in kyr, for the orbital periods of deep time. Omitted: the middle
    of the cores' ages."""
    alpha: Annotated[Number, Field(ge=1e-12, le=0.5)] = 0.05
    """The accepted chance that unrelated records pass the threshold at one period."""
    segments: Annotated[int, Field(strict=True, ge=FEWEST_SEGMENTS, le=MOST_SEGMENTS)] | None = None
    """The number of half-overlapping segments. More lower the threshold, and blur neighbouring
    periods. Omitted: more for shorter periods."""
    detrend: Literal["mean", "linear", "quadratic", "cubic"] = "mean"
    """The trend that is taken from each core first."""
    seed: Seed = 0
    """For the draws of the age errors."""


class CoherenceRequest(RequestModel):
    """Cores, and what to compare them with.

    Parameters
    ----------
    cores, time_unit
        As in `AnalysisRequest`. One core is enough beside a forcing.
    options : dict, optional
        The keywords of `analyze_coherence`.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import CoherenceRequest
    >>> june = {"latitude": 65, "solar_longitude": 90}
    >>> str(CoherenceRequest(cores=[{"ref": "cave"}], options={"forcing": june}).options.forcing)
    'insolation at 65°N, June solstice'
    """

    cores: Annotated[list[Core], Field(min_length=1)]
    time_unit: AxisUnitText | None = None
    """The unit of every period, lag and age in the options and the result, as for an analysis."""
    options: CoherenceOptions = Field(default_factory=CoherenceOptions)


class BandCourse(ResultModel):
    """A band through time. Between these ages, each series follows
    amplitude·cos(2π·(age − first age)/period + phase), in its own unit, inverted if it was."""

    age: list[float]
    amplitude: list[float]
    phase: list[float]
    """In radians."""
    reference_amplitude: list[float]
    reference_phase: list[float]


class BandLag(ResultModel):
    """How a band compares with the reference. Lags are in `time_unit`."""

    name: str | None
    """Such as "obliquity", for the periods of a named set."""
    period: float
    coherence: float | None = None
    """Squared, from 0 to 1, on the ages as stated. Null if this period could not be tested."""
    p_value: float = 1.0
    """The chance of so high a coherence between unrelated records, in this one band."""
    significant: bool = False
    lag: float | None = None
    """Positive if the core is later than the reference. It is known only up to whole periods, so
    the one nearest to 0 is given; it means nothing unless the band is significant."""
    lag_se: float | None = None
    lag_ci: tuple[float, float] | None = None
    """95%, with the age errors. At its widest it spans one whole period."""
    phase: float | None = None
    """The lag as an angle, in degrees."""
    phase_ci: tuple[float, float] | None = None


class PairBand(BandLag):
    """One target period, in one pair."""

    threshold: float | None = None
    lag_se_age: float | None = None
    """The part of `lag_se` that comes from the age errors."""
    age_corrected_coherence: float | None = None
    """What the coherence would be on the true ages, if the age errors are as large as stated. Null
    where they would hide three quarters of it."""
    period_range: tuple[float, float] | None = None
    """The periods that the band takes in, at half its power."""
    effective_period: float | None = None
    """The period at which the two share most within the band: lag = phase/360 × this."""
    segments: int | None = None
    course: BandCourse | None = None


class PooledBand(BandLag):
    """One target period, for all the cores together. `coherence` is their mean."""

    cores: list[str] = Field(default_factory=list)
    """Those in which this period could be tested. A copy of another core is left out."""
    spread: float | None = None
    """The standard deviation of the cores' lags about `lag`."""
    excess_spread: float | None = None
    """The part of it that their errors do not explain."""


class CoherentRange(ResultModel):
    """A run of periods above the threshold that is too strong or too long to be chance."""

    period_min: float
    period_max: float
    coherence: float
    """The mean."""
    phase: float
    """The mean, in degrees."""
    p_value: float
    """Allows for having looked at every period."""


class CoherencePair(ResultModel):
    """One core against the reference. The lists run along `frequency`."""

    core: str
    reference: str
    age_min: float
    """With `age_max`, the time that both cover. Nothing outside it is used."""
    age_max: float
    shares_age_scale: bool
    """If so, their age errors cancel."""
    frequency: list[float]
    coherence: list[float]
    """Squared, and corrected for the number of segments and for unlike sampling."""
    threshold: list[float]
    """Unrelated records pass it with the chance `alpha`, at each period."""
    lag: list[float | None]
    """Positive if the core is later. Null where a forcing has no power."""
    lag_se: list[float | None]
    """With the age errors."""
    phase: list[float | None]
    """The lag as an angle, in degrees."""
    bands: list[PairBand]
    """One for each target, in order."""
    ranges: list[CoherentRange]


class ComparedCore(ResultModel):
    name: str
    n_samples: int
    n_dropped: int
    """Rows left out for holding a null."""
    age_min: float
    age_max: float
    value_name: str | None
    value_unit: str | None
    is_inverted: bool
    has_age_errors: bool


class CoherenceProvenance(OptionsProvenance):
    first_options = frozenset(
        {"reference_core", "forcing", "invert", "age_scales", "period_min", "period_max", "age_min"}
        | {"age_max", "targets", "epoch", "alpha", "segments", "detrend", "seed"}
    )

    options: CoherenceOptions


class CoherenceResult(Displayed):
    """Each core's coherence with the reference, and its lag behind it.

    Attributes
    ----------
    pairs : list of CoherencePair
        Each has `coherence`, `threshold`, `lag` and `lag_se` along `frequency`, and `bands`: for
        each target its `coherence`, `p_value`, `significant`, `lag` and `lag_ci`.
    pooled : list of PooledBand
        The bands of all the cores together, with the `spread` between their lags.
    warnings, provenance
        As in `AnalysisResult`.

    Examples
    --------
    >>> from glosa_core import analyze_coherence
    >>> from glosa_core.simulation import simulate
    >>> result = analyze_coherence(simulate(periods=[41]).request["cores"], targets=[41])
    >>> result.to_pandas()["significant"].tolist()
    [True, True, True]
    """

    kind: Literal["coherence"] = "coherence"
    """Tells the kinds of result apart."""
    schema_version: int = SCHEMA_VERSION
    time_unit: str | None
    age_unit: str | None
    reference: str
    """The reference core's name, or the forcing in words."""
    cores: list[ComparedCore]
    pairs: list[CoherencePair]
    pooled: list[PooledBand]
    """One for each target, in order."""
    warnings: list[Notice]
    provenance: CoherenceProvenance
