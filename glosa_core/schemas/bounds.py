"""The bounds request and its result."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from glosa_core.schemas.base import (
    AxisUnitText,
    Column,
    Name,
    NonNegative,
    Notice,
    Number,
    OneOrEach,
    Positive,
    RequestModel,
    ResultModel,
)
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.request import MOST_COMPONENTS, Seed

SCHEMA_VERSION = 1


class BoundsCore(RequestModel):
    """A core whose signal is Σ amplitude·cos(2π(age + offset)/period + phase)."""

    name: Name | None = None
    age: Column[Number]
    amplitudes: Column[NonNegative]
    """One for each period, in the order of `periods`."""
    phases: Column[Number]
    """In radians at age 0, one for each period."""
    noise_sigma: Positive | None = None
    """This core's own noise level, in place of the request's."""
    noise_timescale: NonNegative | None = None
    """Likewise its own time scale."""
    age_offsets: Column[Number] | None = None
    """The actual age errors, one a sample."""
    age_sigma: OneOrEach[NonNegative, NonNegative] | None = None
    """The 1σ age error to draw offsets from: one number, or one a sample."""
    age_correlation: NonNegative | None = None
    """Its correlation length; 0 means independent errors. Omitted: a quarter of the span."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        for label, column in (("age_offsets", self.age_offsets), ("age_sigma", self.age_sigma)):
            if isinstance(column, list) and len(column) != len(self.age):
                raise ValueError(
                    f"unequal lengths: age has {len(self.age)} rows but {label} has {len(column)}"
                )
        if self.age_offsets is not None and self.age_sigma is not None:
            raise ValueError("give either age_offsets or age_sigma, not both")
        if self.age_correlation is not None and self.age_sigma is None:
            raise ValueError("age_correlation needs an age_sigma")
        return self


class BoundsRequest(RequestModel):
    """A known signal and its sampling: how well could it be estimated?

    Parameters
    ----------
    periods : array_like
        In the unit of the ages.
    cores : list of BoundsCore or dict
        Each has `age`, and `amplitudes` and `phases` (radians at age 0) for the periods. Age errors
        are its actual `age_offsets`, or its `age_sigma` and `age_correlation`.
    noise_sigma : float, optional
        The noise's standard deviation, in the amplitudes' unit, unless each core has its own.
    noise_timescale : float, optional
        For red noise, the time in which its correlation falls to 1/e. By default it is white.
    time_unit : str, optional
        Repeated in the result.
    draws, seed : int, optional
        The number and seed of the draws from `age_sigma`.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import BoundsRequest
    >>> core = {"age": list(range(400)), "amplitudes": [1], "phases": [0], "age_sigma": 2}
    >>> BoundsRequest(periods=[41], noise_sigma=0.5, cores=[core]).draws
    200
    """

    periods: Annotated[Column[Positive], Field(min_length=1, max_length=MOST_COMPONENTS)]
    cores: Annotated[list[BoundsCore], Field(min_length=1)]
    noise_sigma: Positive | None = None
    """The standard deviation of the noise; needed unless every core gives its own."""
    noise_timescale: NonNegative | None = None
    """The time in which the noise's correlation falls to 1/e. Omitted or 0: the noise is white."""
    time_unit: AxisUnitText | None = None
    """The unit of the periods and ages, repeated in the result."""
    draws: Annotated[int, Field(strict=True, ge=2, le=10_000)] = 200
    """The number of age-error draws that are averaged where `age_sigma` is given."""
    seed: Seed = 0


class Bound(ResultModel):
    """Bounds on one parameter, as variances in the square of its unit."""

    crb: float
    """The Cramér-Rao bound, were the ages exact."""
    mcrb: float
    """The misspecified bound: the scatter about the pseudo-true value."""
    bias_squared: float
    """The squared distance from the pseudo-true value to the true one."""
    lower_bound: float
    """mcrb + bias_squared: the bound on the mean squared error."""


class ParameterBound(Bound):
    pseudo_true: float
    """The value that the estimator converges to, given the age errors."""


class FrequencyBound(Bound):
    """Bounds on a line's frequency, in (cycles per time unit)²."""

    period: float
    pseudo_true_frequency: float


class CoreBounds(ResultModel):
    name: str
    amplitude: ParameterBound
    phase: ParameterBound | None
    """In radians at age 0; null where the amplitude is 0."""


class ComponentBounds(FrequencyBound):
    cores: list[CoreBounds]


class BoundsProvenance(ResultModel):
    software_version: str
    input_sha256: str
    draws: int
    seed: int


class BoundsResult(Displayed):
    """The least errors with which a stated signal can be estimated.

    Attributes
    ----------
    components : list of ComponentBounds
        Longest period first. Each has its frequency's `crb`, `mcrb`, `bias_squared` and
        `lower_bound`, in (cycles per `time_unit`)², and in `cores` those of amplitudes and phases.
    warnings : list of Notice
    provenance : BoundsProvenance

    Examples
    --------
    With exact ages there is no bias:

    >>> from glosa_core import compute_bounds
    >>> core = {"age": list(range(400)), "amplitudes": [1], "phases": [0]}
    >>> request = {"periods": [41], "noise_sigma": 0.5, "cores": [core]}
    >>> compute_bounds(request).components[0].bias_squared
    0.0
    """

    kind: Literal["bounds"] = "bounds"
    """Tells the kinds of result apart."""
    schema_version: int = SCHEMA_VERSION
    time_unit: str | None
    components: list[ComponentBounds]
    """Longest period first."""
    warnings: list[Notice]
    provenance: BoundsProvenance
