"""The analysis request."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from glosa_core.errors import refusal
from glosa_core.schemas.base import (
    AxisUnitText,
    Column,
    LengthUnitText,
    Name,
    NonNegative,
    Number,
    OneOrEach,
    Positive,
    RequestModel,
    UnitText,
)

MOST_COMPONENTS = 50
# In kyr: the age of the Earth.
OLDEST_EPOCH = 4.6e6

LineCount = Annotated[int, Field(strict=True, ge=1, le=MOST_COMPONENTS)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**63)]
Weight = Annotated[Number, Field(ge=1e-6, le=1e12)]
Targets = OneOrEach[Literal["orbital", "solar"], Positive]


def _plain_tag(tag: str) -> str:
    # Commas stand between tags in flags and fields.
    if "," in tag or tag != tag.strip() or not tag.isprintable():
        raise ValueError("a tag cannot hold a comma or a control character, or a space at its ends")
    return tag


TagName = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_plain_tag)]


def _few_targets(targets: object) -> object:
    if isinstance(targets, list) and len(targets) > MOST_COMPONENTS:
        raise ValueError(f"at most {MOST_COMPONENTS} periods can be named")
    return targets


def parse_targets(text: str) -> str | list[float]:
    """`targets` from a flag or a form's field: a set's name, none, or periods between commas."""
    if (name := text.strip().strip('"')) in ("orbital", "solar"):
        return name
    if name.lower() in ("none", "[]"):
        return []
    try:
        return [float(each) for each in name.removeprefix("[").removesuffix("]").split(",")]
    except ValueError:
        message = "give orbital, solar, none, or periods with commas between them, such as 41,23"
        raise refusal(message, field="targets") from None


class Core(RequestModel):
    """One record: its samples, or a reference to a stored core.

    Parameters
    ----------
    age, value : array_like
        In any order; repeats are allowed. A row with a None, or with a NaN in an array, is
        dropped and counted.
    age_unit : str, optional
        Such as "yr BP", "ka" or "CE".
    depth, depth_unit : array_like and str, optional
        In place of `age` and its unit and errors: m, cm, mm or ft. Periods are then lengths.
    name, value_name, value_unit : str, optional
        Labels of the core, its proxy and the proxy's unit, repeated in the result.
    value_sigma, age_sigma : float or array_like, optional
        1σ errors, in the core's own units.
    age_correlation : float, optional
        The age error's correlation length, in `age_unit`. By default a quarter of the span.
    age_ensemble : array_like, optional
        Alternative ages, a member a row, in place of `age_sigma`.
    tuned_to : list of float, optional
        The periods, in kyr, that the ages were tuned to.
    aligned_to : str, optional
        The name of the record that the ages were taken from, by matching its shape.
    is_floating : bool, optional
        Whether the ages count from some level of the core, and not from the present.
    ref, version : str and int, optional
        A core stored on a service, in place of the samples.
    tag : str, optional
        Every core that is stored on a service with this tag, in place of the samples.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> import numpy as np
    >>> from glosa_core import Core
    >>> Core(age=np.array([0.5, 1.5]), value=[3.2, None], age_unit="ka").age
    [0.5, 1.5]
    """

    name: Name | None = None
    age: Column[Number | None] | None = None
    """In any order; repeats are allowed. A row with a null is dropped and counted."""
    value: Column[Number | None] | None = None
    age_unit: UnitText | None = None
    """yr, kyr or Myr (also a, ka, Ma), day or month; optionally with BP (the default), b2k or
    CE."""
    depth: Column[Number | None] | None = None
    """In place of `age`, for a core with no age model. Periods are then lengths."""
    depth_unit: LengthUnitText | None = None
    """m, cm, mm or ft; needed with `depth`."""
    value_name: Annotated[str, Field(max_length=200)] | None = None
    """The proxy, such as δ18O; repeated in the result."""
    value_unit: Annotated[str, Field(max_length=200)] | None = None
    """A label, repeated in the result."""
    value_sigma: OneOrEach[NonNegative, NonNegative | None] | None = None
    """The 1σ measurement error: one number, or one a sample."""
    age_sigma: OneOrEach[NonNegative, NonNegative | None] | None = None
    """The 1σ age error, in the core's age unit: one number, or one a sample."""
    age_correlation: NonNegative | None = None
    """The age error's correlation length, in the core's age unit; 0 means independent errors.
    Omitted: a quarter of the core's span."""
    age_ensemble: Annotated[Column[Column[Number | None]], Field(min_length=2)] | None = None
    """Alternative age vectors, one a member, each as long as `age`."""
    tuned_to: Annotated[list[Positive], Field(max_length=MOST_COMPONENTS)] | None = None
    """The periods, in kyr, that the ages were tuned to. Finding them again is circular, and the
    result says so."""
    aligned_to: Name | None = None
    """The name of the record that the ages were taken from, by matching its shape. A lag against
    it is then zero by construction."""
    is_floating: bool | None = None
    """Whether the ages count from some level of the core, and not from the present."""
    ref: Name | None = None
    """The name of a stored core (HTTP only)."""
    version: Annotated[int, Field(strict=True, ge=1)] | None = None
    """The stored core's version. Omitted: the latest."""
    tag: TagName | None = None
    """Stands for the latest version of each stored core that has this tag, in the order of their
    names (HTTP only). A core that the request also cites in another way is taken once."""

    @property
    def is_stored(self) -> bool:
        """Whether this cites what a service holds, and has no samples of its own."""
        return self.ref is not None or self.tag is not None

    @property
    def axis(self) -> Literal["age", "depth"]:
        """The field that places the samples along the core."""
        return "age" if self.depth is None else "depth"

    @property
    def positions(self) -> list[float | None]:
        """The ages or the depths; empty for a reference to a stored core."""
        return self.age or self.depth or []

    @property
    def axis_unit(self) -> str | None:
        """The unit of `positions`."""
        return self.age_unit or self.depth_unit

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.is_stored:
            self._check_citation()
            return self
        if self.version is not None:
            raise ValueError("version needs a ref")
        if self.value is None or (self.age is None and self.depth is None):
            missing = "age" if self.age is None and self.depth is None else "value"
            raise ValueError(
                f"{missing} is missing: a core needs age and value, depth and value, or a ref "
                "or a tag"
            )
        self._check_depth()
        rows = len(self.positions)
        columns = {
            "value": self.value,
            "value_sigma": self.value_sigma,
            "age_sigma": self.age_sigma,
        }
        for index, member in enumerate(self.age_ensemble or []):
            columns[f"age_ensemble member {index + 1}"] = member
        for label, column in columns.items():
            if isinstance(column, list) and len(column) != rows:
                raise ValueError(
                    f"unequal lengths: {self.axis} has {rows} rows but {label} has {len(column)}"
                )
        if self.age_sigma is not None and self.age_ensemble is not None:
            raise ValueError("give either age_sigma or age_ensemble, not both")
        if self.age_correlation is not None and self.age_sigma is None:
            raise ValueError("age_correlation needs an age_sigma")
        return self

    def _check_citation(self) -> None:
        if self.age is not None or self.depth is not None or self.value is not None:
            cited_by = "ref" if self.tag is None else "tag"
            raise ValueError(f"give either {cited_by}, or {self.axis} and value, not both")
        for field in ("ref", "version", "name") if self.tag else ():
            if getattr(self, field) is not None:
                raise ValueError(f"{field} is for one core, and a tag stands for several")

    def _check_depth(self) -> None:
        if self.depth is None:
            if self.depth_unit is not None:
                raise ValueError("depth_unit needs a depth, and this core has ages")
            return
        if self.age is not None:
            raise ValueError("give either age or depth, not both")
        if self.depth_unit is None:
            raise ValueError("depth needs a depth_unit: m, cm, mm or ft")
        errors = ("age_sigma", "age_correlation", "age_ensemble")
        for field in ("age_unit", *errors, "tuned_to", "aligned_to", "is_floating"):
            if getattr(self, field) is not None:
                raise ValueError(f"{field} describes ages, and this core has depths")


class SharingRange(RequestModel):
    """How strongly the cores are expected to agree over a range of periods."""

    period_min: Positive | None = None
    period_max: Positive | None = None
    q: Annotated[Number, Field(ge=0, le=1)]
    """1 (as everywhere else): shared by the cores. 0: local to each, and never reported."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.period_min and self.period_max and self.period_min >= self.period_max:
            raise ValueError("the range is empty: period_min must be below period_max")
        return self


class ZoomOptions(RequestModel):
    """The knobs of the paper's Algorithm 1. An omitted one takes the method's own value."""

    bands: Annotated[int, Field(strict=True, ge=1, le=200_000)] | None = None
    """The number of bands at the first step."""
    steps: Annotated[int, Field(strict=True, ge=1, le=12)] | None = None
    """The number of zoom steps, the first included."""
    subdivision: Annotated[int, Field(strict=True, ge=2, le=64)] | None = None
    """The number of bands that an active band is split into."""
    lambda_: Weight | None = Field(None, alias="lambda")
    """λ, the weight on the sparsity of the global spectrum."""
    zeta: OneOrEach[Weight, Weight] | None = None
    """ζ, the weight on a core's agreement with the global spectrum: one number, or one a core."""
    q: Annotated[list[SharingRange], Field(max_length=100)] | None = None
    """q by period range; a later range overrides an earlier one."""
    tau: NonNegative | None = None
    """τ, the power above which a band is active."""
    readmit: bool | None = None
    """Whether a dropped band returns when the residual calls for it."""


class AnalysisOptions(RequestModel):
    """How to search the cores. Every option has a default.

    Parameters
    ----------
    period_min, period_max : float, optional
        The band to search, in the request's `time_unit`. By default from the sampling.
    age_min, age_max : float, optional
        The interval to analyse, in `time_unit`.
    method : {"auto", "paper"}
        Self-tuning with a fitted noise model, or the published estimator.
    n_components, max_components : int, optional
        Report exactly this many lines; or the significant ones, up to this many.
    alpha : float
        The accepted chance of reporting any line in pure noise.
    noise : {"auto", "white", "red"}
    detrend : {"mean", "linear", "quadratic", "cubic", "smooth"}
    cycles : {"auto", "steady"}
        Whether a cycle's amplitude and phase may wander, where the data show that they do.
    targets : list of float, or {"orbital", "solar"}, optional
        Periods to test because they were expected beforehand, in `time_unit`. By default the
        orbital ones, where the ages have a unit and the band holds any. `[]` tests none.
    epoch : float, optional
        The record's rough age in kyr, which the orbital periods depend on.
    reference_age, reference_core : float and str, optional
        Where phases are given, in `time_unit`, and what lags are measured against.
    seed : int
        For the draws of the age errors.
    solver : {"auto", "cvxpy"}
    zoom : ZoomOptions or dict, optional
        The knobs of the paper's Algorithm 1.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import AnalysisOptions
    >>> AnalysisOptions(period_min=10, period_max=250).alpha
    0.05
    """

    period_min: Positive | None = None
    """The shortest period searched, in `time_unit`. Omitted: set by the sample spacing."""
    period_max: Positive | None = None
    """The longest period searched. Omitted: half the longest core's span, or a sixth of it beside
    a smooth trend."""
    age_min: Number | None = None
    """Analyse only ages from here on, in `time_unit`."""
    age_max: Number | None = None
    method: Literal["auto", "paper"] = "auto"
    """auto: self-tuning, with a fitted noise model. paper: the published estimator."""
    n_components: LineCount | None = None
    """Report exactly the best K lines. Omitted: those significant at `alpha`."""
    max_components: LineCount = 20
    """The most cycles that are reported, unless `n_components` is given."""
    alpha: Annotated[Number, Field(ge=1e-12, le=0.5)] = 0.05
    """The accepted chance of reporting any line in pure noise."""
    cycles: Literal["auto", "steady"] = "auto"
    """auto: each cycle is steady or wandering, as the data show. steady: every cycle keeps its
    amplitude and phase, as it always does with method "paper"."""
    noise: Literal["auto", "white", "red"] = "auto"
    detrend: Literal["mean", "linear", "quadratic", "cubic", "smooth"] = "mean"
    """The trend that is fitted to each core together with the cycles: a polynomial, or a smooth
    curve that follows whatever is well beyond `period_max`."""
    targets: Annotated[Targets, AfterValidator(_few_targets)] | None = None
    """Periods to test because they were expected beforehand, in `time_unit`; or "orbital" or
    "solar"; or [] for none. They do not change the search. Omitted: the orbital periods, where
    the ages have a unit and the band holds any of them, but none with method "paper"."""
    epoch: Annotated[Number, Field(ge=0, le=OLDEST_EPOCH)] | None = None
    """The record's rough age in kyr, for the orbital periods of deep time. Omitted: the middle
    of the cores' ages."""
    seed: Seed = 0
    solver: Literal["auto", "cvxpy"] = "auto"
    reference_age: Number | None = None
    """The age at which phases are given. Omitted: 0, or mid-record if that is far from 0."""
    reference_core: Name | None = None
    """The core that lags are measured against. Omitted: the first."""
    zoom: ZoomOptions = Field(default_factory=ZoomOptions)


class AnalysisRequest(RequestModel):
    """Several cores, and how to search them for shared cycles.

    Parameters
    ----------
    cores : list of Core or dict
    time_unit : str, optional
        The unit of every period and age in the options and the result, and of cores that state
        none. By default the cores' common unit, or kyr if they differ (yr if none is longer).
        For cores in depth it is a length, and m if theirs differ.
    options : AnalysisOptions or dict, optional

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import AnalysisRequest
    >>> request = AnalysisRequest(cores=[{"ref": "vostok"}], options={"period_min": 10})
    >>> request.model_dump_json(exclude_unset=True)
    '{"cores":[{"ref":"vostok"}],"options":{"period_min":10.0}}'
    """

    cores: Annotated[list[Core], Field(min_length=1)]
    time_unit: AxisUnitText | None = None
    """The unit of every period and age in the options and the result, and of cores with no
    `age_unit`. Omitted: the cores' common unit, or kyr if they differ (yr if none is longer). For
    cores in depth it is a length, m if theirs differ, and the ages in the options and the result
    are depths."""
    options: AnalysisOptions = Field(default_factory=AnalysisOptions)
