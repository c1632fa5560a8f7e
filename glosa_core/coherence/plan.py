"""A request, checked and resolved into pairs. Whatever can be refused is refused here."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glosa_core.coherence.ages import same_scales
from glosa_core.common.arrays import Floats
from glosa_core.common.digits import ReadableUnit
from glosa_core.common.units import AgeUnit, AxisUnit
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.band import MOST_DEFAULT_CELLS
from glosa_core.estimator.preparation.cores import FEWEST_AGES, PreparedCore
from glosa_core.estimator.preparation.request import PreparedRequest, distinct_names, prepare
from glosa_core.estimator.preparation.sampling import sampling_of
from glosa_core.estimator.preparation.targets import Target, resolve_targets
from glosa_core.forcing import check_covered, orbital_forcing
from glosa_core.schemas.base import Notice
from glosa_core.schemas.coherence import FEWEST_SEGMENTS, CoherenceOptions, CoherenceRequest
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest

# In kyr. The orbit has next to no power at shorter periods, and this step shows all that it has.
_SHORTEST_ORBITAL, _ORBIT_STEP = 9.0, 2.0
_EVERY_CORE = "*"
_AS_FOR_AN_ANALYSIS = {"period_min", "period_max", "age_min", "age_max", "detrend", "epoch"}


@dataclass(frozen=True)
class Pair:
    index: int
    """The core's place in the request."""
    core: PreparedCore
    reference: PreparedCore
    """Like `core`, it is cut to `ends`. A forcing is sampled finely and evenly."""
    ends: Floats
    testable: tuple[float, float]
    """The lowest and the highest frequency that the pair can show."""
    shown: tuple[float, float]
    """The part of that which was asked for."""

    @property
    def span(self) -> float:
        return float(self.ends[1] - self.ends[0])


@dataclass(frozen=True)
class PairPlan:
    options: CoherenceOptions
    """As resolved."""
    cores: tuple[PreparedCore, ...]
    originals: tuple[int, ...]
    scales: tuple[int, ...]
    """For each core, the one whose age errors it takes."""
    reference: int | None
    """None beside a forcing."""
    unit: AxisUnit | None
    readable: ReadableUnit
    pairs: tuple[Pair, ...]
    targets: tuple[Target, ...]
    notices: tuple[Notice, ...]

    @property
    def direction(self) -> int:
        """+1 where smaller numbers are later."""
        return self.unit.direction if self.unit else 1


def plan_coherence(request: CoherenceRequest) -> PairPlan:
    options = request.options
    names = distinct_names([core.name or core.ref for core in request.cores])
    _check_options(options, names)
    shared = AnalysisOptions(**options.model_dump(include=_AS_FOR_AN_ANALYSIS), targets=[])
    prepared = prepare(
        AnalysisRequest.model_construct(
            cores=request.cores, time_unit=request.time_unit, options=shared
        )
    )
    notices = list(prepared.notices)
    inverted = names if _EVERY_CORE in options.invert else options.invert
    cores = tuple(
        replace(core, value=-core.value) if core.name in inverted else core
        for core in prepared.cores
    )
    reference = None if options.forcing else names.index(options.reference_core or names[0])
    pairs = _pairs(cores, reference, options, prepared, notices)
    targets, resolved = _targets(options, prepared, pairs, notices)
    resolved["invert"] = inverted
    if reference is not None:
        resolved["reference_core"] = names[reference]
    return PairPlan(
        options=options.model_copy(update=resolved),
        cores=cores,
        originals=prepared.originals,
        scales=_scales(cores, options.age_scales),
        reference=reference,
        unit=prepared.unit,
        readable=prepared.readable,
        pairs=tuple(pairs),
        targets=targets,
        notices=tuple(notices),
    )


def _check_options(options: CoherenceOptions, names: list[str]) -> None:
    if options.forcing and options.reference_core:
        message = "give either a forcing or a reference_core: the cores are compared with one thing"
        raise refusal(message, field="options.reference_core")
    if not options.forcing and len(names) < 2:
        message = "one core has nothing to be compared with: add a second, or name a forcing"
        raise refusal(message, field="cores")
    grouped = [name for group in options.age_scales or () for name in group]
    named = {
        "reference_core": [options.reference_core or names[0]],
        "invert": [name for name in options.invert if name != _EVERY_CORE],
        "age_scales": grouped,
    }
    for field, given in named.items():
        for name in given:
            if name not in names:
                nearest = difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
                message = f"no core is named {name!r}; the nearest is {nearest!r}"
                raise refusal(message, field=f"options.{field}")
    if len(set(grouped)) < len(grouped):
        raise refusal("a core can be on one age scale only", field="options.age_scales")


def _scales(cores: Sequence[PreparedCore], groups: list[list[str]] | None) -> tuple[int, ...]:
    """A scale's errors are those of its longest core that states any."""
    labels = same_scales(cores) if groups is None else list(range(len(cores)))
    places = {core.name: index for index, core in enumerate(cores)}
    for group in groups or ():
        for name in group:
            labels[places[name]] = places[group[0]]
    ranked = sorted(places.values(), key=lambda m: (cores[m].age_error is not None, cores[m].span))
    leaders = {labels[index]: index for index in ranked}
    return tuple(leaders[label] for label in labels)


def _pairs(
    cores: Sequence[PreparedCore],
    reference: int | None,
    options: CoherenceOptions,
    prepared: PreparedRequest,
    notices: list[Notice],
) -> list[Pair]:
    pairs, failures = [], []
    for index, core in enumerate(cores):
        if index == reference:
            continue
        other = _orbit(core, options, prepared.unit) if reference is None else cores[reference]
        pair = _pair(index, core, other, options, prepared)
        if isinstance(pair, Pair):
            pairs.append(pair)
        else:
            failures.append((core.name, pair))
    if not pairs:
        raise refusal(failures[0][1], core=failures[0][0])
    notices += (
        Notice(code="not_compared", message=f"{name} was left out: {why}.", core=name)
        for name, why in failures
    )
    return pairs


def _orbit(core: PreparedCore, options: CoherenceOptions, unit: AxisUnit | None) -> PreparedCore:
    """The forcing as a core, over the same time."""
    assert options.forcing is not None
    if not isinstance(unit, AgeUnit):
        cause = "give an age_unit, or a time_unit" if unit is None else "these are in depth"
        message = f"to be compared with the orbit, the cores need ages with a unit: {cause}"
        raise refusal(message, field="options.forcing")
    to_kyr, shift = unit.conversion_to(AgeUnit("kyr"))
    youngest, oldest = sorted(to_kyr * core.age[[0, -1]] + shift)
    check_covered(youngest, oldest, "options.forcing")
    age = np.linspace(core.age[0], core.age[-1], max(int((oldest - youngest) / _ORBIT_STEP), 256))
    value = orbital_forcing(options.forcing, np.clip(to_kyr * age + shift, youngest, oldest))
    if np.ptp(value) < 1e-9:
        message = "the Sun does not rise there on that day, so the insolation is always 0"
        raise refusal(message, field="options.forcing")
    return replace(
        core,
        name=str(options.forcing),
        age=age,
        value=(value - value.mean()) / value.std(),
        scale=float(value.std()),
        value_sigma=np.zeros(age.size),
        age_error=None,
        rows=np.arange(age.size),
    )


def _pair(
    index: int,
    core: PreparedCore,
    other: PreparedCore,
    options: CoherenceOptions,
    prepared: PreparedRequest,
) -> Pair | str:
    """Or why there is none."""
    ends = np.array([max(core.age[0], other.age[0]), min(core.age[-1], other.age[-1])])
    span, unit = float(ends[1] - ends[0]), prepared.readable
    if span <= 0:
        return f"it has no {core.axis} in common with {other.name}"
    sides = _cut(core, ends), _cut(other, ends)
    for side in sides:
        if (
            side.age.size < FEWEST_AGES
            or side.distinct_ages < FEWEST_AGES
            or not np.ptp(side.value)
        ):
            return (
                f"in the {unit.length(span)} that it shares with {other.name}, {side.name} has "
                f"fewer than {FEWEST_AGES} samples, or constant values"
            )
    # A segment must hold a whole cycle.
    low = ((options.segments or FEWEST_SEGMENTS) + 1) / (2 * span)
    asked = 1 / prepared.band.period_min if options.period_min else None
    high = min(_highest(side, span, asked) for side in sides[: 1 if options.forcing else 2])
    if options.forcing and isinstance(prepared.unit, AgeUnit):
        high = min(high, abs(prepared.unit.conversion_to(AgeUnit("kyr"))[0]) / _SHORTEST_ORBITAL)
    shown = (
        max(low, 1 / (options.period_max or np.inf)),
        min(high, asked or MOST_DEFAULT_CELLS / span),
    )
    if shown[0] >= shown[1]:
        longest, shortest = unit.length(1 / low), unit.length(1 / high)
        asked_for = ", which leaves none of those asked for" if low < high else ""
        return (
            f"the {unit.length(span)} that it shares with {other.name} can show no period over "
            f"{longest}, and none under {shortest} can be compared{asked_for}"
        )
    return Pair(index, *sides, ends, (low, high), shown)


def _cut(core: PreparedCore, ends: Floats) -> PreparedCore:
    kept = slice(core.age.searchsorted(ends[0]), core.age.searchsorted(ends[1], "right"))
    fields = ("age", "value", "value_sigma", "rows")
    return replace(core, age_error=None, **{name: getattr(core, name)[kept] for name in fields})


def _highest(core: PreparedCore, span: float, asked: float | None) -> float:
    """The mean Nyquist frequency. Uneven samples can see beyond it, if that is asked for."""
    highest = max((core.distinct_ages - 1) / (2 * span), asked or 0)
    if core.lattice:
        # Within a band's width of the Nyquist frequency, a wave merges with its mirror image.
        nyquist = 0.5 / core.lattice.step
        highest = min(highest, nyquist - min(np.sqrt(nyquist / span) / 2, nyquist / 4))
    return min(highest, sampling_of(core.age, core.value).highest_frequency)


def _targets(
    options: CoherenceOptions,
    prepared: PreparedRequest,
    pairs: Sequence[Pair],
    notices: list[Notice],
) -> tuple[tuple[Target, ...], dict[str, object]]:
    """With the options that they settle."""
    wanted = options.targets
    if wanted is None:
        wanted = "orbital" if isinstance(prepared.unit, AgeUnit) else []
    own: list[Notice] = []
    named = prepared.options.model_copy(update={"targets": wanted})
    targets, epoch = resolve_targets(named, prepared.cores, prepared.unit, prepared.band, own)
    is_held = (p.shown[0] <= t.frequency <= p.shown[1] for p in pairs for t in targets)
    if options.targets is None and not any(is_held):
        return (), {"targets": []}
    notices += (each for each in own if each.code != "target_not_tested")
    return targets, {"targets": wanted, "epoch": epoch}
