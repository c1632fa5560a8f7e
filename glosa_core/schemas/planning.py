"""The request to plan a study, and its result."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from glosa_core.schemas.base import (
    AxisUnitText,
    Column,
    Name,
    NonNegative,
    Notice,
    Number,
    RequestModel,
    ResultModel,
)
from glosa_core.schemas.bounds import SCHEMA_VERSION
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.request import MOST_COMPONENTS, AnalysisOptions, Core
from glosa_core.schemas.result import Noise

MOST_DESIGNS = 24
MOST_CORES = 500

Size = Annotated[Number, Field(ge=1e-30, le=1e30)]
SizeOrZero = Annotated[NonNegative, Field(le=1e30)]
Age = Annotated[Number, Field(ge=-1e30, le=1e30)]
Interval = tuple[float, float]


class PlannedCycle(RequestModel):
    """A cycle that the study hopes to find."""

    period: Size
    amplitude: SizeOrZero | None = None
    """In the unit of the cores' values. Omitted: as in the pilot."""
    width: SizeOrZero | None = None
    """That of a wandering cycle's peak at half height, in cycles per `time_unit`. Omitted: as in
    the pilot if the amplitude is, or else 0, for a steady cycle."""

    @model_validator(mode="after")
    def _check_width(self) -> Self:
        if (self.width or 0) > 1 / self.period:
            raise ValueError(
                f"width is a frequency, and cannot exceed the cycle's own, {1 / self.period:.3g}"
            )
        return self


class PlannedCore(RequestModel):
    """One or more alike cores. With `like`, the pilot supplies whatever is left out."""

    count: Annotated[int, Field(strict=True, ge=1, le=MOST_CORES)] = 1
    like: Name | None = None
    """The name of a core of the pilot."""
    span: Size | None = None
    """The time that the core covers."""
    spacing: Size | None = None
    """The mean time between samples."""
    start: Age | None = None
    """The first sample's age. Omitted: 0, or the pilot core's."""
    age: Column[Age] | None = None
    """The samples' ages, in place of `span`, `spacing` and `start`."""
    jitter: Annotated[Number, Field(ge=0, le=0.5)] = 0.25
    """How far a sample may lie from its place, as a share of the spacing. Given ages, or the
    pilot's, are kept exactly in the first core that has them."""
    noise_sigma: Size | None = None
    """The noise's standard deviation."""
    noise_timescale: SizeOrZero | None = None
    """The time in which the noise's correlation falls to 1/e. 0 is white noise."""
    white_sigma: SizeOrZero | None = None
    """The standard deviation of further, white noise, such as the measurement's."""
    age_sigma: SizeOrZero | None = None
    """The 1σ age error, which is simulated and also stated to the analysis."""
    age_correlation: SizeOrZero | None = None
    """Its correlation length; 0 means independent errors. Omitted: a quarter of the span."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.age is not None and (self.span, self.spacing, self.start) != (None, None, None):
            raise ValueError("give either age, or span and spacing, not both")
        if self.like is None:
            if self.age is None and (self.span is None or self.spacing is None):
                raise ValueError("a core needs span and spacing, or age, or a pilot core in like")
            if self.noise_sigma is None:
                raise ValueError("a core needs a noise_sigma, or a pilot core in like")
        return self


class Design(RequestModel):
    """One way to do the study."""

    name: Name | None = None
    cores: Annotated[list[PlannedCore], Field(min_length=1, max_length=MOST_CORES)]
    shared_noise: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The share of the red noise's variance that the cores have in common. Omitted: as among the
    pilot's cores, or else 0."""


class PlanRequest(RequestModel):
    """Cycles to look for, and several designs of a study that could find them.

    Parameters
    ----------
    cycles : list of PlannedCycle or dict, optional
        Each has a `period`, an `amplitude` and perhaps a `width`. By default those of the pilot.
    designs : list of Design or dict, optional
        Each has a `name` and `cores`, such as
        ``{"count": 3, "span": 400, "spacing": 2, "noise_sigma": 1, "noise_timescale": 8}``.
        By default the pilot is the only design.
    pilot : list of Core or dict, optional
        Real cores, whose fit supplies whatever is left out.
    time_unit : str, optional
        The unit of every period and age. By default the pilot's.
    runs : int
        The most simulations of each design, with the cycles and again without.
    precision : float
        Simulation stops once each 95% interval reaches no further than this either way, or half
        of this for false alarms. With 0, all the `runs` are made.
    options : AnalysisOptions or dict, optional
        Those of every analysis. `seed` is also that of the simulations.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import PlanRequest
    >>> PlanRequest(pilot=[{"ref": "lr04"}]).runs
    200
    """

    cycles: Annotated[list[PlannedCycle], Field(max_length=MOST_COMPONENTS)] | None = None
    """Omitted: those that are significant in the pilot, in the search or as named periods. With
    none, only false alarms are counted."""
    designs: Annotated[list[Design], Field(min_length=1, max_length=MOST_DESIGNS)] | None = None
    """Omitted: the pilot as it is, which checks the test on its own sampling and noise."""
    pilot: Annotated[list[Core], Field(min_length=1)] | None = None
    """Real cores, whose fit supplies whatever is left out."""
    time_unit: AxisUnitText | None = None
    """The unit of every period and age. Omitted: the pilot's."""
    runs: Annotated[int, Field(strict=True, ge=2, le=10_000)] = 200
    """The most simulations of each design, with the cycles and again without."""
    precision: Annotated[Number, Field(ge=0, le=0.5)] = 0.05
    """Simulation stops once each 95% interval reaches no further than this either way, or half of
    this for false alarms. With 0, all the `runs` are made."""
    options: AnalysisOptions = Field(default_factory=AnalysisOptions)
    """Those of every analysis. Omitted `targets` are the cycles' own periods."""

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.pilot is None:
            if self.designs is None or self.cycles is None:
                raise ValueError("give cycles and designs, or a pilot that supplies them")
            if any(cycle.amplitude is None for cycle in self.cycles):
                raise ValueError("each cycle needs an amplitude, or a pilot that supplies it")
        periods = [cycle.period for cycle in self.cycles or ()]
        if len(set(periods)) < len(periods):
            raise ValueError("a period is repeated among the cycles")
        return self


class CycleOutlook(ResultModel):
    """What one design can expect of one cycle. Errors are in `time_unit`."""

    period: float
    width: float
    detection: float
    """The share of runs in which the blind search found the cycle significant."""
    detection_ci: Interval
    """The 95% interval that the number of runs leaves."""
    named_detection: float | None
    """The share in which it passed the test of a period named beforehand. Null if
    `options.targets` leaves it out."""
    named_detection_ci: Interval | None
    period_error: float | None
    """The root mean square error of the period. Like all that follow, it is over the runs whose
    blind search found the cycle, and null if fewer than five did."""
    period_se: float | None
    """The median of the errors that the analyses reported."""
    period_crb: float | None
    """The median Cramér-Rao bound on the error of a steady line, were the ages exact."""
    period_bound: float | None
    """The median of the paper's bound on that error, with the age errors."""
    coverage: float | None
    """The share of the reported 95% intervals that held the true period."""
    coverage_ci: Interval | None


class SimulatedCores(ResultModel):
    """A design's cores as they were simulated."""

    count: int
    like: str | None
    n_samples: int
    span: float
    amplitudes: list[float]
    """One for each cycle."""
    noise: Noise
    age_sigma: float
    """The median age error."""


class DesignOutlook(ResultModel):
    name: str
    cores: list[SimulatedCores]
    n_samples: int
    """Over all its cores."""
    shared_noise: float
    runs: int
    """The simulations with the cycles."""
    cycles: list[CycleOutlook]
    """In the order given; from a pilot, the longest period first."""
    noise_runs: int
    """The simulations with no cycle."""
    false_alarms: float
    """The share of those in which the blind search found a significant cycle."""
    false_alarms_ci: Interval
    named_false_alarms: float
    """The share in which any named period was significant."""
    named_false_alarms_ci: Interval


class PlanProvenance(ResultModel):
    software_version: str
    input_sha256: str
    """A hash of the request, but for its options."""
    runs: int
    precision: float
    resolved: dict[str, Any]
    """The options of the simulated analyses. What is null here, each one chose for itself."""


class PlanResult(Displayed):
    """What each design of a study could deliver.

    Attributes
    ----------
    designs : list of DesignOutlook
        In the order given. Each has its `false_alarms`, and `cycles` with their `detection`,
        `detection_ci`, `named_detection`, `period_error` and `coverage`.
    time_unit : str or None
    warnings : list of Notice
    provenance : PlanProvenance

    Examples
    --------
    >>> from glosa_core import plan_study
    >>> core = {"span": 400, "spacing": 4, "noise_sigma": 1}
    >>> cycles = [{"period": 41, "amplitude": 2}]
    >>> result = plan_study(cycles=cycles, designs=[{"cores": [core]}], runs=2)
    >>> result.designs[0].cycles[0].detection
    1.0
    """

    kind: Literal["plan"] = "plan"
    """Tells the kinds of result apart."""
    schema_version: int = SCHEMA_VERSION
    time_unit: str | None
    designs: list[DesignOutlook]
    warnings: list[Notice]
    provenance: PlanProvenance
