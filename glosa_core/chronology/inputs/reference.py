"""The dated record that holes are aligned to. Its ages are in kyr."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from glosa_core.chronology.inputs.holes import FEWEST_SAMPLES, Hole
from glosa_core.common.arrays import Floats, Mask
from glosa_core.common.units import AgeUnit
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.age_errors import AgeError, draw_offsets
from glosa_core.estimator.preparation.cores import check_ages, prepare_core
from glosa_core.schemas.base import Notice
from glosa_core.schemas.request import AnalysisOptions, Core

# A reference is taken to hold between these many features of its own time scale.
_FEWEST_FEATURES, _MOST_FEATURES = 25, 3000
# A step longer than this many time scales, and usual steps, is a gap in which nothing is known.
_GAP = 5.0
# In spans of the reference: how far beyond it a date may lie.
_FARTHEST_DATE = 3.0
# The time scale of a record of cycles, against the shortest period.
SCALE_PER_PERIOD = 0.25


@dataclass(frozen=True)
class Template:
    """A reference at even steps."""

    start: float
    step: float
    value: Floats
    variance: Floats
    is_known: Mask


@dataclass(frozen=True)
class Reference:
    age: Floats
    """Ascending, and distinct."""
    value: Floats
    variance: Floats
    """That of the values' stated errors."""
    is_dated: bool = False
    """Whether the ages count from the present."""
    known_scale: float | None = None
    """The `time_scale` of a record that is made of known cycles."""

    @property
    def span(self) -> float:
        return float(self.age[-1] - self.age[0])

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.age)))

    @cached_property
    def time_scale(self) -> float:
        """The width of the features that best tell one age from another: about 6 kyr for LR04.

        It is the σ at which the record loses most by smoothing with 2σ instead. The loss is taken
        against σ^0.6, as slow changes are large but few.
        """
        if self.known_scale:
            return self.known_scale
        longest = self.span / _FEWEST_FEATURES
        least = min(max(self.spacing, self.span / _MOST_FEATURES), longest)
        even = self.at(np.arange(self.age[0], self.age[-1], least / 2), least / 2)
        widths = 2 * 2 ** np.arange(0, np.log2(longest / least) + 1.01, 0.25)
        smooth = np.array([gaussian_filter1d(even, each, mode="nearest") for each in widths])
        loss = (smooth[:-4] - smooth[4:]).var(axis=1) / widths[:-4] ** 0.6
        return float(widths[loss.argmax()] * least / 2)

    def at(self, age: Floats, width: float) -> Floats:
        """The mean over `width` of the line through the samples, held level beyond its ends."""
        if width < self.spacing:
            return np.asarray(np.interp(age, self.age, self.value))
        area = cumulative_trapezoid(self.value, self.age, initial=0)

        def up_to(end: Floats) -> Floats:
            inside = np.clip(end, self.age[0], self.age[-1])
            last = np.searchsorted(self.age, inside, "right") - 1
            here = np.interp(inside, self.age, self.value)
            partial = (inside - self.age[last]) * (self.value[last] + here) / 2
            return np.asarray(area[last] + partial + (end - inside) * here)

        return (up_to(age + width / 2) - up_to(age - width / 2)) / width

    def mirrored(self) -> "Reference":
        age = self.age[0] + self.age[-1] - self.age[::-1]
        return Reference(age, self.value[::-1], self.variance[::-1], self.is_dated, self.time_scale)

    def covers(self, age: Floats) -> Mask:
        steps = np.diff(self.age, prepend=-np.inf, append=np.inf)
        is_inside = steps[np.searchsorted(self.age, age)] < _GAP * max(
            self.time_scale, self.spacing
        )
        is_at_an_end = np.abs(age[..., None] - self.age[[0, -1]]).min(axis=-1) <= self.spacing
        return np.asarray(is_inside | is_at_an_end)

    def template(self, start: float, stop: float, step: float, width: float) -> Template:
        age = np.arange(start, stop + step, step)
        variance = np.interp(age, self.age, self.variance) / max(width / self.spacing, 1)
        return Template(start, step, self.at(age, width), variance, self.covers(age))


def reference_of(age: Floats, value: Floats, sigma: Floats, is_dated: bool = False) -> Reference:
    """Samples of one age are averaged."""
    ages, index, count = np.unique(age, return_inverse=True, return_counts=True)
    variance = np.bincount(index, sigma**2) / count**2
    return Reference(ages, np.bincount(index, value) / count, variance, is_dated)


@dataclass(frozen=True)
class GivenReference:
    """The request's reference. The values of `record` are (value − `centre`)/`scale`."""

    name: str
    value_name: str | None
    value_unit: str | None
    tuned_to: list[float] | None
    record: Reference
    centre: float
    scale: float
    sample_age: Floats
    age_error: AgeError | None
    is_orbit: bool = False

    @property
    def shortest(self) -> float:
        """As the shortest period is for cycles."""
        return self.record.time_scale / SCALE_PER_PERIOD

    def age_offsets(self, count: int, seed: int) -> Floats:
        """Draws of its true ages less its stated ones, at the ages of `record`, kept in order."""
        offsets = draw_offsets(self.age_error, self.sample_age, count, seed)
        age = self.record.age
        drawn = age + offsets[:, np.searchsorted(self.sample_age, age)]
        return np.asarray(0.99 * (np.sort(drawn, axis=1) - age))


def read_reference(core: Core, notices: list[Notice]) -> GivenReference:
    name = core.name or core.ref or "the reference"
    if core.depth is not None:
        raise refusal("a reference needs ages, and this has depths", core=name, field="reference")
    if core.age is not None and core.age_unit is None:
        message = "a reference's ages need a unit, such as kyr BP"
        raise refusal(message, core=name, field="reference.age_unit")
    found: list[Notice] = []
    prepared = prepare_core(core, name, AgeUnit("kyr"), AnalysisOptions(), found)
    check_ages(name, prepared.age, FEWEST_SAMPLES)
    # That its own ages were tuned or aligned is said of the cores that get them.
    notices += [each for each in found if each.code not in ("circular", "floating_ages")]
    record = reference_of(prepared.age, prepared.value, prepared.value_sigma, not core.is_floating)
    if record.spacing * FEWEST_SAMPLES < 1e-6 * record.span:
        message = "nearly all of its ages lie in a millionth of its span: is one of them mistyped?"
        raise refusal(message, core=name, field="reference.age")
    first = np.array(core.value, dtype=float)[prepared.rows[0]]
    centre = float(first - prepared.scale * prepared.value[0])
    labels = name, core.value_name, core.value_unit, core.tuned_to
    return GivenReference(*labels, record, centre, prepared.scale, prepared.age, prepared.age_error)


def check_overlap(hole: Hole, given: GivenReference) -> None:
    dates, record, name = hole.dates, given.record, hole.proxies[0].name
    if dates.age.size and not record.is_dated:
        message = f"the ages of {given.name!r} are floating, so no date can be placed on them"
        raise refusal(message, core=name, field="dates")
    beyond = np.maximum(record.age[0] - dates.age, dates.age - record.age[-1])
    if dates.age.size and beyond.max() > _FARTHEST_DATE * record.span:
        message = (
            f"its date of {dates.age[beyond.argmax()]:g} kyr is far outside {given.name!r}, which "
            f"runs from {record.age[0]:g} to {record.age[-1]:g} kyr"
        )
        raise refusal(message, core=name, field="dates")
