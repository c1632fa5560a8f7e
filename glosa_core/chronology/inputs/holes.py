"""The cores of a request, checked and gathered into holes.

Inside, a level is a depth in cm that grows downwards, whatever its core's unit and direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glosa_core.chronology.inputs.odds import YOUNGEST
from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.units import METRES_PER, LengthUnit, parse_length_unit
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.cores import check_ages, prepare_core
from glosa_core.estimator.preparation.request import distinct_names
from glosa_core.schemas.base import Notice
from glosa_core.schemas.chronology import ChronologyCore, Date
from glosa_core.schemas.request import AnalysisOptions

# Four samples in each of six cycles. With fewer, any cycle can be stretched to fit.
FEWEST_SAMPLES = 24
# Two dates that are out of order by more sigmas than this are not measuring the same pile.
_MOST_REVERSAL = 5.0
# Dates that get younger downwards, by this many sigmas, are most likely at heights.
_UPSIDE_DOWN = 2.0
# A few samples that lie this many times the core's length from the rest do not belong to it.
_STRAY = 10.0


@dataclass(frozen=True)
class Proxy:
    index: int
    """The core's place in the request."""
    name: str
    source: ChronologyCore
    level: Floats
    """Ascending."""
    value: Floats
    """Centred, and scaled to unit variance."""
    scale: float
    rows: list[int]
    """Each sample's index in the request."""
    n_dropped: int

    @property
    def given(self) -> Floats:
        """The values in the core's own unit."""
        return np.array(self.source.value, dtype=float)[self.rows]

    @property
    def cm_per_unit(self) -> float:
        """Negative for heights."""
        return _cm_per_unit(self.source)


@dataclass(frozen=True)
class Dates:
    """From the top down."""

    level: Floats
    age: Floats
    sigma: Floats
    names: tuple[str | None, ...]


NO_DATES = Dates(np.empty(0), np.empty(0), np.empty(0), ())


@dataclass(frozen=True)
class Series:
    level: Floats
    value: Floats


@dataclass(frozen=True)
class Hole:
    """What shares one age model."""

    name: str
    series: tuple[Series, ...]
    dates: Dates
    hiatuses: Floats
    proxies: tuple[Proxy, ...] = ()
    """Where each series came from. A stack of several holes has none."""
    cover: float | None = None
    """The sediment above its `reach`, if its levels may count from the sea floor or the ground."""

    @property
    def top(self) -> float:
        return float(min(each.level[0] for each in self.series))

    @property
    def bottom(self) -> float:
        return float(max(each.level[-1] for each in self.series))

    @property
    def thickness(self) -> float:
        return self.bottom - self.top

    @property
    def reach(self) -> tuple[float, float]:
        """The levels between which ages are needed: the samples', and any dates beyond them."""
        return min([self.top, *self.dates.level]), max([self.bottom, *self.dates.level])

    @cached_property
    def spacing(self) -> float:
        """That of the best-sampled series."""
        return min(typical_spacing(each.level) for each in self.series)


def typical_spacing(level: Floats) -> float:
    """The mean step, less the widest gaps. The median would be that of replicates, if any."""
    steps = np.sort(np.diff(np.unique(level)))
    return float(steps[: max(1, int(0.95 * steps.size))].mean())


def gather_holes(cores: Sequence[ChronologyCore], notices: list[Notice]) -> list[Hole]:
    names = distinct_names([core.name or core.ref for core in cores])
    members: dict[str | int, list[Proxy]] = {}
    for index, (core, name) in enumerate(zip(cores, names, strict=True)):
        members.setdefault(core.hole or index, []).append(_proxy(index, core, name, notices))
    labels = distinct_names([each[0].source.hole or each[0].name for each in members.values()])
    return [_hole(*each) for each in zip(labels, members.values(), strict=True)]


def _cm_per_unit(core: ChronologyCore) -> float:
    metres = METRES_PER[parse_length_unit(core.depth_unit or "m").scale]
    return (-100 if core.is_height else 100) * metres


def _proxy(index: int, core: ChronologyCore, name: str, notices: list[Notice]) -> Proxy:
    prepared = prepare_core(core, name, LengthUnit("cm"), AnalysisOptions(), notices)
    check_ages(name, prepared.age, FEWEST_SAMPLES, axis="depth")
    _refuse_a_stray(core, name, prepared.age, prepared.rows)
    order = slice(None, None, -1 if core.is_height else 1)
    rows = prepared.rows[order]
    return Proxy(
        index=index,
        name=name,
        source=core,
        level=np.array(core.depth, dtype=float)[rows] * _cm_per_unit(core),
        value=prepared.value[order],
        scale=prepared.scale,
        rows=rows.tolist(),
        n_dropped=prepared.n_dropped,
    )


def _refuse_a_stray(core: ChronologyCore, name: str, depth: Floats, rows: Indices) -> None:
    few = 2 + depth.size // 100
    low, high = depth[[few, -1 - few]]
    beyond = np.maximum(low - depth, depth - high)
    if beyond.max() > _STRAY * (high - low):
        row, kept = int(rows[beyond.argmax()]), rows[beyond <= _STRAY * (high - low)]
        stray, first, last = (core.positions[each] for each in (row, kept[0], kept[-1]))
        message = (
            f"the depth {stray:g} lies far from the others, which run from {first:g} to {last:g} "
            f"{core.depth_unit}. If it is a slip or a code for no data, mend it or leave it out"
        )
        raise refusal(message, core=name, field="depth", row=row + 1)


def _hole(name: str, proxies: list[Proxy]) -> Hole:
    first = proxies[0]
    for proxy in proxies:
        if bool(proxy.source.is_height) != bool(first.source.is_height):
            message = f"it shares a hole with {first.name!r}, so both are in height or neither is"
            raise refusal(message, core=proxy.name, field="is_height")
    top = min(proxy.level[0] for proxy in proxies)
    bottom = max(proxy.level[-1] for proxy in proxies)
    # The same date beside each proxy of a hole is still one measurement.
    dates: dict[tuple[float, float, float], Date] = {}
    hiatuses: set[float] = set()
    for proxy in proxies:
        for row, date in enumerate(proxy.source.dates or (), 1):
            level = round(date.depth * proxy.cm_per_unit, 9)
            if not 2 * top - bottom <= level <= 2 * bottom - top:
                message = (
                    f"the date at {date.depth:g} is more than the core's own length away from its "
                    f"samples. Is its depth in {proxy.source.depth_unit}?"
                )
                raise refusal(message, core=proxy.name, field="dates", row=row)
            if date.age + _MOST_REVERSAL * date.age_sigma < YOUNGEST:
                message = (
                    f"the date of {date.age:g} kyr lies in the future. Ages count back from 1950, "
                    "so they are positive"
                )
                raise refusal(message, core=proxy.name, field="dates", row=row)
            dates[level, date.age, date.age_sigma] = date
        for row, depth in enumerate(proxy.source.hiatuses or (), 1):
            if not top < depth * proxy.cm_per_unit < bottom:
                message = f"the hiatus at {depth:g} is not between the top and bottom samples"
                raise refusal(message, core=proxy.name, field="hiatuses", row=row)
            hiatuses.add(round(depth * proxy.cm_per_unit, 9))
    ordered = sorted(dates)
    level, age, sigma = np.array(ordered).reshape(-1, 3).T
    known = Dates(level, age, sigma, tuple(dates[key].name for key in ordered))
    _check_order(known, first)
    series = tuple(Series(proxy.level, proxy.value) for proxy in proxies)
    highest = min([top, *level])
    cover = None if first.source.is_height or highest < 0 else float(highest)
    return Hole(name, series, known, np.array(sorted(hiatuses)), tuple(proxies), cover)


def _check_order(dates: Dates, proxy: Proxy) -> None:
    if dates.level.size < 2:
        return
    variance = dates.sigma**2 + (1e-9 * np.abs(dates.age).max() + 1e-12) ** 2
    centred = dates.level - np.average(dates.level, weights=1 / variance)
    slope = centred @ ((dates.age - dates.age.mean()) / variance)
    if np.ptp(dates.level) and slope < -_UPSIDE_DOWN * np.sqrt(centred**2 @ (1 / variance)):
        advice = (
            "the dates get older upwards. If these are depths, leave out is_height"
            if proxy.source.is_height
            else "the dates get younger with depth. If these are heights, set is_height"
        )
        raise refusal(advice, core=proxy.name, field="dates")
    gain = (dates.age - dates.age[:, None]) / np.sqrt(variance + variance[:, None])
    gain = np.triu(np.where(dates.level == dates.level[:, None], -np.abs(gain), gain))
    if gain.min() < -_MOST_REVERSAL:
        pair = np.unravel_index(gain.argmin(), gain.shape)
        upper, lower = (
            f"{dates.age[at]:g} kyr at {dates.level[at] / proxy.cm_per_unit:g}" for at in pair
        )
        message = f"the dates {upper} and {lower} are out of order, far beyond their errors"
        raise refusal(message, core=proxy.name, field="dates")
