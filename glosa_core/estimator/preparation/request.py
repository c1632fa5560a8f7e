"""A whole request, checked and resolved. Whatever can be refused is refused here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from glosa_core.common.digits import ReadableUnit
from glosa_core.common.units import AgeUnit, AxisUnit, LengthUnit, axis_name, parse_axis_unit
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.band import Band, choose_band, modelled_band
from glosa_core.estimator.preparation.copies import find_originals
from glosa_core.estimator.preparation.cores import (
    PreparedCore,
    prepare_core,
    readable_unit,
    with_smooth_trend,
)
from glosa_core.estimator.preparation.targets import Target, named_targets, resolve_targets
from glosa_core.schemas.base import Notice, core_label
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest

# Two lines closer than this many resolution cells would fit one line's modulation, with huge
# opposite amplitudes.
CLOSEST_LINES = 0.25


@dataclass(frozen=True)
class PreparedRequest:
    cores: tuple[PreparedCore, ...]
    originals: tuple[int, ...]
    """For each core, the first that holds the same data."""
    unit: AxisUnit | None
    band: Band
    """The periods that are reported."""
    modelled: Band
    """Those that are fitted, which include `band`."""
    options: AnalysisOptions
    most_lines: int
    """The most lines that the samples have room for."""
    reference_age: float
    reference_core: int
    named_targets: Literal["orbital", "solar"] | list[float]
    """`options.targets`, or its default."""
    targets: tuple[Target, ...]
    epoch: float | None
    """In kyr, as given or as the orbital targets took it from the ages."""
    notices: tuple[Notice, ...]

    @property
    def is_paper(self) -> bool:
        return self.options.method == "paper"

    @property
    def is_coloured(self) -> bool:
        return not self.is_paper and self.options.noise != "white"

    @property
    def may_wander(self) -> bool:
        return (
            not self.is_paper
            and self.options.cycles == "auto"
            and self.modelled.low < self.band.sampling_rate
        )

    @property
    def readable(self) -> ReadableUnit:
        return readable_unit(self.cores, self.unit)

    def without_copies(self) -> "PreparedRequest":
        kept = sorted(set(self.originals))
        zoom = self.options.zoom
        if isinstance(zoom.zeta, list):
            zoom = zoom.model_copy(update={"zeta": [zoom.zeta[index] for index in kept]})
        return replace(
            self,
            cores=tuple(self.cores[index] for index in kept),
            originals=tuple(range(len(kept))),
            options=self.options.model_copy(update={"zoom": zoom}),
            reference_core=kept.index(self.originals[self.reference_core]),
        )


def prepare(request: AnalysisRequest) -> PreparedRequest:
    options = request.options
    notices: list[Notice] = []
    names = distinct_names([core.name or core.ref for core in request.cores])
    _check_options(options, names)
    _check_axes(request, names)
    unit = _common_unit(request, names)
    cores = tuple(
        prepare_core(core, name, unit, options, notices)
        for core, name in zip(request.cores, names, strict=True)
    )
    originals = find_originals(cores, notices)
    distinct = [cores[index] for index in sorted(set(originals))]
    band = choose_band(distinct, options, readable_unit(cores, unit), notices)
    if options.detrend == "smooth":
        cores = tuple(with_smooth_trend(core, band.period_max) for core in cores)
    named, of_targets = named_targets(options, cores, unit, band), list[Notice]()
    with_targets = options.model_copy(update={"targets": named})
    targets, epoch = resolve_targets(with_targets, cores, unit, band, of_targets)
    # A test that nobody asked for must not raise an alarm.
    routine = {"severity": "note"} if options.targets is None else {}
    notices.extend(notice.model_copy(update=routine) for notice in of_targets)

    spare = max(core.distinct_ages - core.trend_terms for core in cores)
    most_lines = max(1, (spare - 3) // 3)
    if (options.n_components or 0) > (room := min(most_lines, room_in(band))):
        raise refusal(
            f"too few samples, or too narrow a band, for {options.n_components} lines: "
            f"there is room for {room}",
            field="options.n_components",
        )
    return PreparedRequest(
        cores=cores,
        originals=originals,
        unit=unit,
        band=band,
        modelled=modelled_band(band, distinct, options, readable_unit(cores, unit)),
        options=options,
        most_lines=most_lines,
        reference_age=_reference_age(cores, options),
        reference_core=names.index(options.reference_core or names[0]),
        named_targets=named,
        targets=targets,
        epoch=epoch,
        notices=tuple(notices),
    )


def room_in(band: Band) -> int:
    """The most lines that fit into a band."""
    return int(band.cells / (2 * CLOSEST_LINES)) + 1


def distinct_names(given: Sequence[str | None]) -> list[str]:
    """Each core's name; a repeated one is numbered, so that results and errors tell them apart."""
    labels = [core_label(name, index) for index, name in enumerate(given)]
    taken, seen = set(labels), Counter[str]()
    names = []
    for label in labels:
        seen[label] += 1
        name = label
        while seen[label] > 1 and name in taken:
            name = f"{label[:190]} ({seen[label]})"
            seen[label] += name in taken
        taken.add(name)
        names.append(name)
    return names


def _check_options(options: AnalysisOptions, names: list[str]) -> None:
    youngest, oldest = options.age_min, options.age_max
    if youngest is not None and oldest is not None and youngest >= oldest:
        raise refusal("the interval is empty: it must be below age_max", field="options.age_min")
    if options.reference_core is not None and options.reference_core not in names:
        raise refusal(
            f"no core is named {options.reference_core!r}", field="options.reference_core"
        )
    if options.method == "paper" and options.noise == "red":
        raise refusal("method 'paper' assumes white noise; use 'auto'", field="options.noise")
    if isinstance(options.zoom.zeta, list) and len(options.zoom.zeta) != len(names):
        raise refusal(
            f"unequal lengths: {len(options.zoom.zeta)} weights for {len(names)} cores",
            field="options.zoom.zeta",
        )


def _check_axes(request: AnalysisRequest, names: list[str]) -> None:
    """All the cores, and the time unit, must be in age or all in depth."""
    pairs = zip(request.cores, names, strict=True)
    examples = {core.axis: name for core, name in reversed(list(pairs)) if core.ref is None}
    if len(examples) > 1:
        raise refusal(
            f"it has depths, while {examples['age']!r} has ages, and a length cannot be compared "
            "with a time. Give it an age model, or analyse the two apart",
            core=examples["depth"],
            field="depth",
        )
    if examples and request.time_unit and axis_name(request.time_unit) not in examples:
        message = (
            "the cores have depths, so their periods are lengths: use m, cm, mm or ft"
            if "depth" in examples
            else f"{request.time_unit!r} is a length, but the cores have ages. If those are "
            "depths, give them as depth, with a depth_unit"
        )
        raise refusal(message, field="time_unit")


def _common_unit(request: AnalysisRequest, names: list[str]) -> AxisUnit | None:
    if request.time_unit is not None:
        return parse_axis_unit(request.time_unit)
    units = [parse_axis_unit(core.axis_unit) for core in request.cores if core.axis_unit]
    if not units:
        return None
    for core, name in zip(request.cores, names, strict=True):
        if core.axis_unit is None:
            raise refusal(
                "the unit is ambiguous: other cores have an age_unit and this one has none. "
                "Give it one, or set time_unit",
                core=name,
                field="age_unit",
            )
    if len(set(units)) == 1:
        return units[0]
    if isinstance(units[0], LengthUnit):
        return LengthUnit("m")
    scales = {unit.scale for unit in units}
    if len(scales) == 1:
        return AgeUnit(units[0].scale)
    return AgeUnit("kyr" if scales & {"kyr", "Myr"} else "yr")


def _reference_age(cores: Sequence[PreparedCore], options: AnalysisOptions) -> float:
    low, high = min(core.age[0] for core in cores), max(core.age[-1] for core in cores)
    if options.reference_age is None:
        # A phase carried far beyond the record is all error.
        return 0.0 if max(low, -high) <= (high - low) / 2 else float(low + high) / 2
    if abs(options.reference_age - low) > 1e9 * (high - low):
        raise refusal(
            f"it is too far from the cores' {cores[0].axis}s", field="options.reference_age"
        )
    return options.reference_age
