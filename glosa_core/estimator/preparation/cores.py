"""One core, checked and put in order: nulls dropped, ages converted and sorted, values scaled.

The estimator sees (value − trend)/s, where the trend is a least-squares polynomial in age and s
is the standard deviation of what it leaves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.digits import ReadableUnit
from glosa_core.common.tuning_mark import is_marked
from glosa_core.common.units import AgeUnit, AxisUnit, conversion, parse_age_unit, parse_axis_unit
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.age_errors import (
    AgeError,
    EnsembleAgeError,
    gaussian_age_error,
)
from glosa_core.estimator.preparation.sampling import Lattice, lattice_of
from glosa_core.estimator.preparation.trends import TREND_TERMS, spline_terms, without_trend
from glosa_core.schemas.base import Notice
from glosa_core.schemas.request import AnalysisOptions, Core

# A mean and one line take four parameters, and as many again are left to measure the noise.
FEWEST_AGES = 8
# Variances are fourth powers of ages and squares of values; these keep them inside a float.
LARGEST_AGE, SHORTEST_SPAN, LARGEST_VALUE = 1e30, 1e-30, 1e300


@dataclass(frozen=True)
class PreparedCore:
    name: str
    age: Floats
    """Ascending, in the request's time unit. The estimator treats depths just as it does ages."""
    value: Floats
    """Less its least-squares trend, and scaled to unit variance."""
    given: Floats
    """The values as they were sent."""
    scale: float
    """What one unit of `value` is in the core's own unit."""
    value_sigma: Floats
    age_error: AgeError | None
    rows: Indices
    """Each sample's index in the request."""
    n_dropped: int
    value_unit: str | None
    trend_terms: int
    value_name: str | None = None
    axis: str = "age"
    """What messages call `age`: "age" or "depth"."""
    is_floating: bool = False
    """Whether the ages are counted from the core's top, and so say nothing of its epoch."""

    def detrended(self, value: Floats) -> Floats:
        return without_trend(self.age, value, self.trend_terms)

    @property
    def span(self) -> float:
        return float(self.age[-1] - self.age[0])

    @cached_property
    def distinct_ages(self) -> int:
        return int(np.count_nonzero(self.age[1:] != self.age[:-1])) + 1

    @cached_property
    def lattice(self) -> Lattice | None:
        return lattice_of(self.age)


def check_ages(name: str, age: Floats, fewest: int, remark: str = "", axis: str = "age") -> None:
    """Refuse sorted ages that are too few, or too extreme to compute with."""
    if age.size and np.abs(age).max() > LARGEST_AGE:
        raise refusal(f"{axis}s beyond ±{LARGEST_AGE:g} are not supported", core=name, field=axis)
    distinct = np.count_nonzero(np.diff(age)) + 1 if age.size else 0
    if distinct < fewest:
        raise refusal(
            f"too few samples: {distinct} distinct {axis}s{remark}, and at least {fewest} are "
            "needed",
            core=name,
            field=axis,
        )
    if age[-1] - age[0] < SHORTEST_SPAN:
        raise refusal(f"the {axis}s span less than {SHORTEST_SPAN:g}", core=name, field=axis)


def readable_unit(cores: Sequence[PreparedCore], unit: AxisUnit | None) -> ReadableUnit:
    return ReadableUnit.for_span(unit.scale if unit else None, max(core.span for core in cores))


def prepare_core(
    core: Core, name: str, unit: AxisUnit | None, options: AnalysisOptions, notices: list[Notice]
) -> PreparedCore:
    if core.is_stored:
        field = "ref" if core.tag is None else "tag"
        raise refusal("a stored core can be used only over HTTP", core=name, field=field)
    factor, shift = (1.0, 0.0)
    if unit is not None and core.axis_unit is not None:
        factor, shift = conversion(parse_axis_unit(core.axis_unit), unit)

    value = np.array(core.value, dtype=float)
    with np.errstate(over="ignore"):
        age = np.array(core.positions, dtype=float) * factor + shift
        age_sigma = _per_sample(core.age_sigma, age.size) * abs(factor)
        members = np.array(core.age_ensemble or np.empty((0, age.size)), float) * factor + shift
    value_sigma = _per_sample(core.value_sigma, age.size)

    missing = np.isnan([age, value, value_sigma, age_sigma]).any(0) | np.isnan(members).any(0)
    low = -np.inf if options.age_min is None else options.age_min
    high = np.inf if options.age_max is None else options.age_max
    rows = np.flatnonzero(~missing & (age >= low) & (age <= high))
    rows = rows[np.lexsort((value[rows], age[rows]))]
    n_dropped = int(missing.sum())
    windowed = rows.size < age.size - n_dropped
    age = age[rows]
    check_ages(
        name, age, FEWEST_AGES, " between age_min and age_max" if windowed else "", core.axis
    )
    if n_dropped:
        notices.append(
            Notice(
                code="rows_dropped",
                message=f"{name}: left out {n_dropped:,} {'rows' if n_dropped > 1 else 'row'} "
                f"with a missing number, starting at row {np.argmax(missing) + 1}.",
                core=name,
            )
        )

    for code, message in _origin_of_ages(core):
        notices.append(Notice(code=code, message=f"{name}: {message}", core=name))

    scaled, scale = _standardise(
        name, age, value[rows], options.detrend, TREND_TERMS[options.detrend]
    )
    if value_sigma[rows].max() > 1e30 * scale:
        raise refusal("the errors dwarf the values", core=name, field="value_sigma")
    offsets = members[:, rows] - age
    check_age_error(name, "age_ensemble", offsets, age, bool(core.tuned_to or core.aligned_to))
    check_age_error(name, "age_sigma", age_sigma[rows], age)
    correlation = None if core.age_correlation is None else core.age_correlation * abs(factor)
    age_error = (
        EnsembleAgeError(offsets)
        if offsets.any()
        else gaussian_age_error(name, age, age_sigma[rows], correlation, notices)
    )
    return PreparedCore(
        name=name,
        age=age,
        value=scaled,
        given=value[rows],
        scale=scale,
        value_sigma=value_sigma[rows] / scale,
        age_error=age_error,
        rows=rows,
        n_dropped=n_dropped,
        value_unit=core.value_unit,
        trend_terms=TREND_TERMS[options.detrend],
        value_name=core.value_name,
        axis=core.axis,
        is_floating=bool(core.is_floating),
    )


def _origin_of_ages(core: Core) -> Iterator[tuple[str, str]]:
    if core.age is None:
        return
    to_kyr, shift = parse_age_unit(core.age_unit or "kyr").conversion_to(AgeUnit("kyr"))
    with np.errstate(over="ignore"):
        age = np.array(core.age, dtype=float) * to_kyr + shift
    said = []
    if core.aligned_to:
        said.append(
            f"its ages come from matching it to {core.aligned_to}, so its lag against that record, "
            "or another core that was matched to it, is zero by construction."
        )
    if core.tuned_to or is_marked(age[~np.isnan(age)]):
        periods = ", ".join(f"{period:.3g}" for period in core.tuned_to or ())
        cycles = f"cycles of {periods} kyr" if periods else "the target cycles of a chronology"
        said.append(
            f"{'Those' if said else 'its'} ages were tuned to {cycles}, so finding those cycles "
            "here is circular. Their p-values and intervals are no evidence: quote the "
            "chronology's own p-value."
        )
    elif said and core.tuned_to is None:
        said.append(
            "If that record was tuned to the orbit, as LR04 and most others were, finding orbital "
            "cycles here is circular, and their p-values and intervals are no evidence."
        )
    if said:
        yield "circular", " ".join(said)
    if core.is_floating:
        message = (
            "its ages are floating, and do not count from the present. Its periods hold, "
            "but its phases and lags against other cores mean nothing, and it may be of quite "
            "another epoch than they are."
        )
        yield "floating_ages", message


def _per_sample(given: float | list[float | None] | None, size: int) -> Floats:
    return np.broadcast_to(np.array(0.0 if given is None else given, dtype=float), size)


def check_age_error(
    name: str, field: str, error: Floats, age: Floats, is_from_chronology: bool = False
) -> None:
    """Of an ensemble, the typical member counts: a few may be of a rival age model."""
    size, span = np.abs(np.atleast_2d(error)), age[-1] - age[0]
    most = (1e6 if is_from_chronology else 1e3) * span
    if not size.size or (np.median(size.mean(axis=1)) <= span and size.max() <= most):
        return
    message = "the age errors exceed the core's whole span: are they in the core's age unit?"
    if is_from_chronology:
        message = (
            "its chronology is too uncertain to use, as the ages may be off by more than the "
            "core's whole span. Date it again with a reference, a date near each end, or a "
            "narrower range of rates"
        )
    raise refusal(message, core=name, field=field)


def with_smooth_trend(core: PreparedCore, period_max: float) -> PreparedCore:
    """Less a spline that follows whatever is well beyond the longest period searched."""
    terms = spline_terms(core.age, period_max)
    value, scale = _standardise(core.name, core.age, core.value, "smooth", terms)
    return replace(
        core,
        value=value,
        scale=core.scale * scale,
        value_sigma=core.value_sigma / scale,
        trend_terms=terms,
    )


def _standardise(
    name: str, age: Floats, value: Floats, detrend: str, terms: int
) -> tuple[Floats, float]:
    magnitude = float(np.abs(value).max())
    if magnitude > LARGEST_VALUE:
        raise refusal(
            f"values beyond ±{LARGEST_VALUE:g} are not supported", core=name, field="value"
        )
    if np.ptp(value) <= 1e-14 * magnitude:
        raise refusal("the values are constant, so they hold no cycle", core=name, field="value")
    centred = (value - value[0]) / magnitude
    residual = without_trend(age, centred, terms)
    spread = float(residual.std())
    if spread <= 1e-12 * centred.std():
        raise refusal(
            f"the values are constant once the {detrend} trend is removed", core=name, field="value"
        )
    return residual / spread, spread * magnitude
