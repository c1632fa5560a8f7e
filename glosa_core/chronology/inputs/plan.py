"""A whole request, checked and resolved. Whatever can be refused is refused here."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from glosa_core.chronology.inputs.holes import Hole, gather_holes
from glosa_core.chronology.inputs.orbit import orbit_as_reference
from glosa_core.chronology.inputs.rates import RateRange, choose_rates, rates_against
from glosa_core.chronology.inputs.reference import GivenReference, check_overlap, read_reference
from glosa_core.chronology.inputs.targets import Targets, resolve_targets
from glosa_core.common.astronomy import OLDEST_MODELLED_EPOCH
from glosa_core.errors import refusal
from glosa_core.schemas.base import Notice
from glosa_core.schemas.chronology import ChronologyOptions, ChronologyRequest
from glosa_core.schemas.request import Core

# The members' ages in one result: about 40 MB of JSON.
_MOST_ENSEMBLE_AGES = 4_000_000
_MOST_EMPTY_CYCLES = 2000


@dataclass(frozen=True)
class ChronologyPlan:
    holes: tuple[Hole, ...]
    rates: tuple[RateRange, ...]
    clock: Targets | GivenReference
    """What tells the time."""
    options: ChronologyOptions
    """As resolved."""
    notices: tuple[Notice, ...]

    @property
    def samples(self) -> int:
        return sum(series.level.size for hole in self.holes for series in hole.series)


def plan_chronology(request: ChronologyRequest) -> ChronologyPlan:
    notices: list[Notice] = []
    holes = gather_holes(request.cores, notices)
    options = request.options.model_copy()
    clock: Targets | GivenReference
    if request.reference is None:
        if options.targets == "orbital":
            options.epoch = _epoch(options, holes, notices)
        clock = resolve_targets(options)
        rates = tuple(choose_rates(hole, clock, options) for hole in holes)
    else:
        if isinstance(request.reference, Core):
            clock = read_reference(request.reference, notices)
        else:
            clock = orbit_as_reference(request.reference, holes, options.epoch, notices)
        for hole in holes:
            check_overlap(hole, clock)
        rates = tuple(rates_against(hole, clock.record, options) for hole in holes)
    for hole, tried in zip(holes, rates, strict=True):
        _check_gaps(hole, tried.low * clock.shortest)
        if (tried.low, tried.high) != (options.rate_min, options.rate_max):
            message = (
                f"{hole.name}: mean rates from {tried.low:.3g} to {tried.high:.3g} cm/kyr were "
                "tried, as its sampling, length and dates allow."
            )
            notices.append(Notice(code="rates_assumed", message=message, core=hole.proxies[0].name))

    samples = sum(series.level.size for hole in holes for series in hole.series)
    if options.n_members > (room := max(2, _MOST_ENSEMBLE_AGES // samples)):
        options.n_members = room
        message = f"With {samples:,} samples, the age ensemble was cut to {room} members."
        notices.append(Notice(code="ensemble_reduced", message=message))
    for first, second in combinations(holes, 2):
        if np.array_equal(first.series[0].level, second.series[0].level):
            message = (
                f"{first.name} and {second.name} have the same depths, but were dated as two "
                "holes. If they are proxies from one hole, give them the same hole name."
            )
            notices.append(Notice(code="same_depths", message=message))
            break
    return ChronologyPlan(tuple(holes), rates, clock, options, tuple(notices))


def _check_gaps(hole: Hole, wavelength: float) -> None:
    """A gap is worked through like any other sediment. `wavelength` is the thinnest cycle."""
    level = np.unique(np.concatenate([each.level for each in hole.series]))
    if hole.thickness / max(wavelength, 3 * hole.spacing) > level.size + _MOST_EMPTY_CYCLES:
        proxy, at = hole.proxies[0], int(np.diff(level).argmax())
        upper, lower = level[at : at + 2] / proxy.cm_per_unit
        message = (
            f"it has no samples from {upper:g} to {lower:g} {proxy.source.depth_unit}, and no "
            "cycle can be followed across such gaps. Check the depths, or date the parts apart"
        )
        raise refusal(message, core=proxy.name, field="depth")


def _epoch(options: ChronologyOptions, holes: list[Hole], notices: list[Notice]) -> float:
    ages = np.concatenate([hole.dates.age for hole in holes])
    epoch = options.epoch
    if epoch is None and ages.size:
        epoch = max(float(ages.min() + ages.max()) / 2, 0.0)
    if epoch is None:
        message = (
            "No epoch or date was given, so today's orbital periods were used. Precession and "
            "obliquity were 3 to 4% shorter at 60 Ma, and more before: give epoch for an old core."
        )
        notices.append(Notice(code="epoch_assumed", message=message))
    elif epoch > OLDEST_MODELLED_EPOCH:
        message = f"At {epoch / 1000:.4g} Ma the orbital periods are extrapolated beyond any model."
        notices.append(Notice(code="targets_uncertain", message=message))
    return epoch or 0.0
