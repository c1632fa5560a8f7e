"""The chronology request and its result. Ages and periods are in kyr, and rates in cm/kyr."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from glosa_core.schemas.base import (
    Column,
    Name,
    NonNegative,
    Notice,
    Number,
    OneOrEach,
    Positive,
    RequestModel,
    ResultModel,
    UnitText,
)
from glosa_core.schemas.bounds import SCHEMA_VERSION
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.files import NameOrNumber, NamesOrNumbers
from glosa_core.schemas.forcing import Forcing, Insolation
from glosa_core.schemas.request import OLDEST_EPOCH, Core, Seed

MOST_DATES, MOST_HIATUSES, MOST_TARGETS = 500, 20, 12

Rate = Annotated[Number, Field(ge=1e-6, le=1e9)]


class Date(RequestModel):
    """An age that is known at one level of a core."""

    depth: Number
    """In the core's `depth_unit`; a height if the core's are."""
    age: Annotated[Number, Field(ge=-OLDEST_EPOCH, le=OLDEST_EPOCH)]
    """In kyr."""
    age_sigma: Annotated[NonNegative, Field(le=OLDEST_EPOCH)] = 0.0
    """The 1σ error, in kyr."""
    name: Name | None = None


class _Known(RequestModel):
    dates: Annotated[list[Date], Field(max_length=MOST_DATES)] | None = None
    hiatuses: Annotated[Column[Number], Field(max_length=MOST_HIATUSES)] | None = None
    """The depths at which time is missing."""
    is_height: bool | None = None
    """Whether `depth` is a stratigraphic height, so that larger numbers are younger. The dates
    and hiatuses are then at heights too."""
    hole: Name | None = None
    """Cores that name the same hole are proxies on one depth scale, and get one age model."""


class Stratigraphy(_Known):
    """What is known of the cores in one file, or of one stored core."""

    dates_unit: UnitText | None = None
    """That of the ages in a table of dates, if it states none."""
    dates_age: NameOrNumber | None = None
    """The column of ages in a table of dates, by name or number, if it has several."""
    dates_sigma: NamesOrNumbers | None = None
    """The column of their errors; or two, with a comma between them, for an interval."""
    dates_depth: NameOrNumber | None = None
    """The column of their depths or heights."""

    @property
    def fields(self) -> dict[str, Any]:
        """Those of a core that are given."""
        return self.model_dump(include=set(_Known.model_fields), exclude_none=True)


class ChronologyCore(_Known, Core):
    """A record in depth, with whatever is known of its ages."""

    @model_validator(mode="after")
    def _check_axis(self) -> Self:
        if self.age is not None:
            raise ValueError("a chronology needs depth and depth_unit, and this core has ages")
        return self


def _as_fields(core: Any) -> Any:
    return core.model_dump(exclude_unset=True) if type(core) is Core else core


def names_the_orbit(reference: Any) -> bool:
    if isinstance(reference, Mapping):
        return (
            not {"latitude", "solar_longitude"}.isdisjoint(reference) and "value" not in reference
        )
    return isinstance(reference, str | Insolation)


# These tags are the ones that error messages leave out of a field's path.
RecordOrForcing = Annotated[
    Annotated[Core, Tag("<each>")] | Annotated[Forcing, Tag("<one>")],
    Discriminator(lambda given: "<one>" if names_the_orbit(given) else "<each>"),
]


class ChronologyOptions(RequestModel):
    """What to assume in dating the cores. Every option has a default."""

    targets: OneOrEach[Literal["orbital", "solar"], Positive] = "orbital"
    """The cycles that the cores are taken to hold: "orbital", "solar", or periods in kyr. They
    play no part with a reference."""
    epoch: Annotated[Number, Field(ge=0, le=OLDEST_EPOCH)] | None = None
    """The record's rough age in kyr, for the orbital periods of deep time. Omitted: from the
    dates, or else the present. It plays no part with a dated record as the reference."""
    rate_min: Rate | None = None
    """The lowest mean sedimentation rate to try, in cm/kyr. Omitted: as low as the sampling
    allows."""
    rate_max: Rate | None = None
    """The highest. Omitted: as high as the core's length allows."""
    alpha: Annotated[Number, Field(ge=1e-12, le=0.5)] = 0.05
    """The accepted chance of finding the cycles in pure noise."""
    n_members: Annotated[int, Field(strict=True, ge=2, le=1000)] = 100
    """The size of each core's `age_ensemble`."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate_min and self.rate_max and self.rate_min > self.rate_max:
            raise ValueError("the range is empty: rate_min must not be above rate_max")
        if isinstance(self.targets, list):
            if not 1 <= len(self.targets) <= MOST_TARGETS:
                raise ValueError(f"targets must name from 1 to {MOST_TARGETS} periods")
            if not all(1e-6 <= period <= 1e6 for period in self.targets):
                raise ValueError("targets must be periods from 1e-6 to 1e6 kyr")
        return self


class ChronologyRequest(RequestModel):
    """Cores in depth, to be dated by their cycles or by their likeness to a reference.

    Parameters
    ----------
    cores : list of Core or dict
        Each has `depth`, `depth_unit` and `value`. A dict may add `dates` (each a `depth`, an
        `age` and an `age_sigma`, in kyr), `hiatuses`, `is_height` and `hole`.
    reference : Core, dict or str, optional
        A dated record of the same signal, or a forcing as for `orbital_forcing`. The cores are
        aligned to it.
    options : dict, optional
        The keywords of `fit_chronology`.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import ChronologyRequest
    >>> core = {"ref": "925", "dates": [{"depth": 0.7, "age": 22, "age_sigma": 2}]}
    >>> ChronologyRequest(cores=[core], options={"rate_min": 1}).options.targets
    'orbital'
    """

    cores: Annotated[
        list[Annotated[ChronologyCore, BeforeValidator(_as_fields)]], Field(min_length=1)
    ]
    reference: RecordOrForcing | None = None
    """A dated record of the same signal, with its `age_unit`; a `ref`; or a series of the orbit.
    The cores are aligned to it, and get its ages. Omitted: they are dated by their cycles."""
    options: ChronologyOptions = Field(default_factory=ChronologyOptions)


class FittedDate(ResultModel):
    """A date as it was given, beside the age that the model has there."""

    name: str | None
    depth: float
    age: float
    age_sigma: float
    model_age: float
    model_age_ci: tuple[float, float]


class FittedHiatus(ResultModel):
    depth: float
    duration: float | None
    """The time that is missing. Null without a match, or a date on each side."""
    duration_ci: tuple[float, float] | None


class RateEvidence(ResultModel):
    """How well the reference or the cycles fit, against the mean sedimentation rate."""

    rate: list[float]
    log10_bayes_factor: list[float]
    """Against noise alone, where the rate varies about this mean."""


class FittedCycle(ResultModel):
    name: str
    period: float
    amplitude: float
    """√2 times the root mean square of its fit, in the core's own unit."""


class DatedCore(ResultModel):
    """One core's age model. Its lists run from the top sample down."""

    name: str
    hole: str
    """Cores of one hole have the same age model."""
    depth_unit: str
    is_height: bool
    value_name: str | None
    value_unit: str | None
    n_dropped: int
    """Rows left out for holding a null."""
    depth: list[float]
    value: list[float]
    age: list[float]
    """The median age in the leading solution."""
    age_low: list[float]
    """With `age_high`, the 95% interval, which spans the rival solutions."""
    age_high: list[float]
    rate: list[float]
    rate_low: list[float]
    rate_high: list[float]
    fit: list[float]
    """The reference on the core's scale; or the fitted cycles, on the core's slow trend."""
    duration: float
    """From the top sample to the bottom one."""
    duration_ci: tuple[float, float]
    mean_rate: float
    """The thickness over the time that it holds, hiatuses aside."""
    age_ensemble: list[list[float]]
    """Equally likely age models, a member a row."""
    is_dated: bool
    """Whether dates or a reference fix its ages. If not, they are floating: they count from the
    top sample, or from the zero of a floating reference."""
    dates: list[FittedDate]
    hiatuses: list[FittedHiatus]
    p_value: float
    """From this hole alone."""
    correlated_with: list[str]
    """The other holes that were matched to this one, and dated together with it."""
    cycles: list[FittedCycle]
    evidence: RateEvidence
    """From this hole alone."""
    aligned_to: str | None = None
    """The name of the reference whose ages these are."""
    tuned_to: list[float] | None = None
    """The periods that the ages were tuned to: those of `cycles`, or the reference's own."""
    scale: float | None = None
    """With `offset`: the values follow offset + scale × reference. Negative if they mirror it."""
    offset: float | None = None

    @model_validator(mode="after")
    def _name_the_tuning(self) -> Self:
        if self.tuned_to is None and self.cycles:
            self.tuned_to = [cycle.period for cycle in self.cycles]
        return self

    def as_core(self) -> Core:
        """The record on its new ages, with their ensemble: ready to analyse, or to store."""
        return Core(
            name=self.name,
            age=list(self.age),
            value=list(self.value),
            value_name=self.value_name,
            value_unit=self.value_unit,
            age_ensemble=[list(member) for member in self.age_ensemble],
            **_origin(self),
        )


class Stack(ResultModel):
    """The mean of the cores that share an age scale, in even steps of age."""

    cores: list[str]
    age: list[float]
    value: list[float]
    """In the unit of the reference, or else of the first of `cores`."""
    value_se: list[float]
    """The standard error of the mean, from each core's noise and the scatter between them."""
    n_cores: list[int]
    """How many holes have samples there."""
    age_sigma: list[float]
    """The 1σ error of the age scale."""
    value_name: str | None
    value_unit: str | None
    is_dated: bool
    """If not, the ages count from the top of the first of `cores`."""
    aligned_to: str | None
    tuned_to: list[float] | None

    def as_core(self) -> Core:
        """The stack with its errors: ready to analyse, to store, or to be the next reference."""
        return Core(
            name="stack",
            age=list(self.age),
            age_sigma=list(self.age_sigma),
            value=list(self.value),
            value_sigma=list(self.value_se),
            value_name=self.value_name,
            value_unit=self.value_unit,
            **_origin(self),
        )


def _origin(dated: DatedCore | Stack) -> dict[str, Any]:
    """The fields of a core that say where its ages came from."""
    unit = {"age_unit": "kyr BP"} if dated.is_dated else {"age_unit": "kyr", "is_floating": True}
    return unit | dated.model_dump(include={"tuned_to", "aligned_to"}, exclude_none=True)


class UsedReference(ResultModel):
    """The part of the reference that lies near the cores, in kyr."""

    name: str
    age: list[float]
    value: list[float]
    value_name: str | None
    value_unit: str | None
    has_age_errors: bool
    """If not, the bands hold only the error of the match, and none of the reference's own."""


class Alternative(ResultModel):
    """One way to date some cores. Each list has an item for each of `cores`."""

    cores: list[str]
    """The cores that were dated together."""
    weight: float
    """Its probability. Those of the same cores add up to 1, but for any under 0.02."""
    is_leading: bool
    """Whether this is the solution that the cores' `age` and `duration` give."""
    description: str
    durations: list[float]
    duration_cis: list[tuple[float, float]]
    mean_rates: list[float]


class ChronologyProvenance(ResultModel):
    software_version: str
    input_sha256: str
    """A hash of the cores as they were sent."""
    options: ChronologyOptions
    """The options as resolved: sent again with the same cores, they repeat the run."""


class ChronologyResult(Displayed):
    """The ages that a reference, or the cycles, give to each core.

    Attributes
    ----------
    p_value, significant : float and bool
        The chance that noise, given the same freedom to stretch, fits as well.
    cores : list of DatedCore
        Each has its `depth`, `age`, `age_low`, `age_high` and `rate` from the top down, its
        `duration` and `duration_ci`, an `age_ensemble`, and `as_core()` for an analysis.
    alternatives : list of Alternative
        The leading solution and its rivals, each with its `durations` and `weight`.
    stack : Stack or None
        The mean of the holes that share an age scale: `age`, `value`, `value_se`, `n_cores`, and
        `as_core()`.
    warnings, provenance
        As in `AnalysisResult`.

    Examples
    --------
    >>> from glosa_core import fit_chronology
    >>> from glosa_core.simulation import simulate_sections
    >>> result = fit_chronology(simulate_sections(duration=600).request)
    >>> low, high = result.cores[0].duration_ci
    >>> low < 600 < high, result.alternatives[0].is_leading
    (True, True)
    """

    kind: Literal["chronology"] = "chronology"
    """Tells the kinds of result apart."""
    schema_version: int = SCHEMA_VERSION
    time_unit: str = "kyr"
    rate_unit: str = "cm/kyr"
    p_value: float
    """The chance that noise, given the same freedom to stretch, matches the reference or fits the
    cycles as well. It is one over the Bayes factor: an estimate, and in trials a cautious one."""
    significant: bool
    cores: list[DatedCore]
    alternatives: list[Alternative]
    """For each set of cores that were dated together: the leading solution, then its rivals."""
    reference: UsedReference | None = None
    stack: Stack | None = None
    """Where two or more holes share an age scale."""
    warnings: list[Notice]
    provenance: ChronologyProvenance
