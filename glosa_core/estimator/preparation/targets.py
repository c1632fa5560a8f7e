"""The periods that a request names beforehand, in its time unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from glosa_core.common.astronomy import (
    OLDEST_MODELLED_EPOCH,
    NamedCycle,
    orbital_cycles,
    solar_cycles,
)
from glosa_core.common.units import AgeUnit, AxisUnit
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.band import MOST_CELLS, Band
from glosa_core.estimator.preparation.cores import PreparedCore, readable_unit
from glosa_core.schemas.base import Notice
from glosa_core.schemas.request import AnalysisOptions

# A period is usually named to two digits, and "23" stands for both 22.4 and 23.7.
_TOLERANCE = 0.035
# With fewer cycles in the longest core, a period cannot be told from a trend.
_FEWEST_CYCLES = 1.5
_FLOATING = (
    "The ages are counted from a core's top, so they do not say how old it is, and the orbital "
    "periods of the recent past were tested. For an older record, give its rough age as the epoch."
)


@dataclass(frozen=True)
class Target:
    name: str | None
    period: float
    tolerance: float
    """The share of its frequency by which a cycle may miss it."""
    is_testable: bool

    @property
    def frequency(self) -> float:
        return 1 / self.period

    @property
    def period_range(self) -> tuple[float, float]:
        return self.period / (1 + self.tolerance), self.period / (1 - self.tolerance)


def named_targets(
    options: AnalysisOptions, cores: Sequence[PreparedCore], unit: AxisUnit | None, band: Band
) -> Literal["orbital", "solar"] | list[float]:
    """As the request gave them; or else the orbital ones, if the ages and the band allow."""
    if options.targets is not None:
        return options.targets
    has_epoch = options.epoch is not None or not any(core.is_floating for core in cores)
    if options.method == "paper" or not isinstance(unit, AgeUnit) or not has_epoch:
        return []
    orbital = options.model_copy(update={"targets": "orbital"})
    targets = resolve_targets(orbital, cores, unit, band, [])[0]
    is_held = any(t.is_testable and band.low <= t.frequency <= band.high for t in targets)
    return "orbital" if is_held else []


def resolve_targets(
    options: AnalysisOptions,
    cores: Sequence[PreparedCore],
    unit: AxisUnit | None,
    band: Band,
    notices: list[Notice],
) -> tuple[tuple[Target, ...], float | None]:
    """The targets, and the epoch in kyr if they depend on one."""
    epoch = options.epoch
    named: list[tuple[str | None, float, float]]
    if isinstance(options.targets, str):
        if not isinstance(unit, AgeUnit):
            raise refusal(
                f"the {options.targets} periods are times, so the cores need ages with a unit. "
                "Give an age_unit, or list the periods as numbers",
                field="options.targets",
            )
        to_kyr, shift = unit.conversion_to(AgeUnit("kyr"))
        cycles: Sequence[NamedCycle] = solar_cycles()
        if options.targets == "orbital":
            ends = to_kyr * np.array([core.age[[0, -1]] for core in cores]) + shift
            epoch = max(float(ends.min() + ends.max()) / 2, 0.0) if epoch is None else epoch
            cycles = orbital_cycles(epoch)
            if options.epoch is None and any(core.is_floating for core in cores):
                notices.append(Notice(code="epoch_assumed", message=_FLOATING))
            notices.extend(_deep_time_notices(cycles, epoch))
        named = [(c.name, c.period / abs(to_kyr), max(c.tolerance, _TOLERANCE)) for c in cycles]
    else:
        named = [(None, period, _TOLERANCE) for period in options.targets or ()]

    longest = 1 / (_FEWEST_CYCLES * band.cell)
    # What the best-sampled core resolves on average, a cell short of its Nyquist frequency.
    highest = max((np.unique(core.age).size - 3) / (2 * core.span) for core in cores)
    shortest = min(band.period_min, 1 / min(highest, MOST_CELLS * band.cell))
    targets = tuple(Target(*each, shortest <= each[1] <= longest) for each in named)
    shown = readable_unit(cores, unit)
    if untested := [shown.number(target.period, 4) for target in targets if not target.is_testable]:
        notices.append(
            Notice(
                code="target_not_tested",
                message=f"These cores can show periods from {shown.number(shortest)} to "
                f"{shown.length(longest)}, so no test was made of "
                f"{shown.after(', '.join(untested))}.",
            )
        )
    return targets, epoch


def _deep_time_notices(cycles: Sequence[NamedCycle], epoch: float) -> Iterator[Notice]:
    overlapping = [
        f"{longer.name} and {shorter.name}"
        for longer, shorter in pairwise(cycles)
        if (1 + longer.tolerance) / longer.period > (1 - shorter.tolerance) / shorter.period
    ]
    if overlapping:
        beyond = " They are extrapolated beyond any model." * (epoch > OLDEST_MODELLED_EPOCH)
        yield Notice(
            code="targets_uncertain",
            message=f"At {epoch / 1000:.4g} Ma the orbital periods are so uncertain that one cycle "
            f"could pass for both {', or for both '.join(overlapping)}.{beyond}",
        )
