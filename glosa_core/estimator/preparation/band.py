"""The band of frequencies to search.

By default it runs from 2/span to 1/(2·spacing), for the longest span and the median core's mean
spacing. If all the cores' ages lie on even lattices (`sampling`), the band ends half a cell below
the Nyquist frequency 1/(2Δ) of the finest step Δ.

A narrower band only limits what is reported and paid for: the model is fitted over the default
band too (`modelled_band`), so that neither the background nor a cycle depends on the choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.digits import ReadableUnit
from glosa_core.errors import InputError, refusal
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.estimator.settings import FEW_CYCLES, MANY_CYCLES
from glosa_core.schemas.base import Notice
from glosa_core.schemas.request import AnalysisOptions
from glosa_core.schemas.severity import Severity

# A finely sampled core must not make a search that nobody asked for slow. This many reach
# precession in a record of the whole Cenozoic.
MOST_DEFAULT_CELLS = 5_000
# Bounds memory. A larger band usually means a period in the wrong unit.
MOST_CELLS = 200_000
# A longer period than this many spans cannot be told from the trend, even with no noise.
LONGEST_PERIOD_PER_SPAN = 10
# A smooth trend needs room of its own, above the longest period.
_FEWEST_CYCLES_BESIDE_SPLINE = 6
_TO_STAY_QUICK = "to keep the search quick. Set the shortest period to look further"
_TOO_SHORT = (
    "as evenly spaced samples cannot show a cycle shorter than two steps (the Nyquist limit)"
)
_TOO_LONG = "as the cores are too short to tell them from a trend"


@dataclass(frozen=True)
class Band:
    period_min: float
    period_max: float
    cell: float
    """The frequency resolution: 1 over the longest core's span, as each core has its own phase."""
    sampling_rate: float
    """The mean number of ages in a unit of time, in the core that has the most."""

    @property
    def low(self) -> float:
        return 1 / self.period_max

    @property
    def high(self) -> float:
        return 1 / self.period_min

    @property
    def cells(self) -> float:
        return (self.high - self.low) / self.cell

    def is_at_edge(self, frequency: float) -> bool:
        return min(frequency - self.low, self.high - frequency) < 0.02 * self.cell

    def including(self, period_min: float, period_max: float) -> "Band":
        shortest, longest = min(self.period_min, period_min), max(self.period_max, period_max)
        return replace(self, period_min=shortest, period_max=longest)

    def prior(self, frequencies: Floats) -> Floats:
        """The density of a cycle's frequency, ∝ 1/((f + few)·√(f + many)), over this band."""
        few, many = FEW_CYCLES * self.cell, MANY_CYCLES * self.cell
        root = np.sqrt(many - few)
        ends = np.log1p(-2 * root / (np.sqrt(np.array([self.low, self.high]) + many) + root))
        density: Floats = root / ((frequencies + few) * np.sqrt(frequencies + many) * np.ptp(ends))
        return density


def choose_band(
    cores: Sequence[PreparedCore],
    options: AnalysisOptions,
    unit: ReadableUnit,
    notices: list[Notice],
) -> Band:
    span = max(core.span for core in cores)
    cycles = _FEWEST_CYCLES_BESIDE_SPLINE if options.detrend == "smooth" else 2
    period_max = options.period_max or max(span / cycles, min(span, 2 * (options.period_min or 0)))
    period_min = options.period_min
    if period_min is None:
        spacings = sorted(core.span / (core.distinct_ages - 1) for core in cores)
        period_min = 2 * spacings[len(cores) // 2]
        if span / period_min > MOST_DEFAULT_CELLS and span / MOST_DEFAULT_CELLS < period_max / 2:
            period_min = span / MOST_DEFAULT_CELLS
            _note_limit(notices, f"under {unit.length(period_min)}", _TO_STAY_QUICK)
    elif period_min >= period_max and options.period_max:
        raise _empty(period_min, period_max, "")

    why = f" (the longest core spans {span:.6g})"
    if step := _finest_step(cores, period_max):
        # Within half a cell of Nyquist, a line merges with its own mirror image.
        shortest = 1 / (0.5 / step - 0.5 / span)
        if period_min < shortest:
            period_min, why = shortest, " (even sampling shows no period under two steps)"
            if options.period_min:
                _note_limit(notices, f"under {unit.length(shortest)}", _TOO_SHORT, "warning")
    if period_max > LONGEST_PERIOD_PER_SPAN * span:
        period_max = LONGEST_PERIOD_PER_SPAN * span
        _note_limit(notices, f"over {unit.length(period_max)}", _TOO_LONG, "warning")
    if period_min >= period_max * (1 - 1e-9):
        raise _empty(period_min, period_max, why)

    rate = max(core.distinct_ages / core.span for core in cores)
    band = Band(period_min, period_max, 1 / span, rate)
    if band.cells > MOST_CELLS or band.high * span > 1e9:
        raise refusal(
            f"the band is too large to search: it reaches {band.high * span:.3g} resolution cells "
            f"and the limit is {MOST_CELLS}. Is period_min in the cores' time unit?",
            field="options.period_min",
        )
    return band


def modelled_band(
    band: Band, cores: Sequence[PreparedCore], options: AnalysisOptions, unit: ReadableUnit
) -> Band:
    """The band that was asked for, together with all that the samples support."""
    if options.method == "paper":
        return band
    # A smooth trend takes whatever is beyond the longest period.
    longest = band.period_max if options.detrend == "smooth" else None
    unlimited = options.model_copy(update={"period_min": None, "period_max": longest})
    try:
        supported = choose_band(cores, unlimited, unit, [])
    except InputError:
        return band
    # A band wholly beyond the mean sampling rate says which of a cycle's aliases is the true one.
    if band.low > supported.high and band.low > band.sampling_rate / 2:
        return band
    return band.including(supported.period_min, supported.period_max)


def _finest_step(cores: Sequence[PreparedCore], period_max: float) -> float | None:
    """That of the cores' lattices, if every core has one."""
    lattices = [core.lattice for core in cores if core.lattice]
    if len(lattices) < len(cores):
        return None
    step = min(lattice.step for lattice in lattices)
    # If only short periods were asked for, as of nightly samples, any scatter in the ages is real.
    return step if period_max >= 2 * step or all(each.is_exact for each in lattices) else None


def _empty(period_min: float, period_max: float, why: str) -> Exception:
    return refusal(
        f"the band is empty: period_min {period_min:.6g} is not below period_max "
        f"{period_max:.6g}{why}",
        field="options.period_min",
    )


def _note_limit(
    notices: list[Notice], periods: str, reason: str, severity: Severity = "note"
) -> None:
    message = f"Periods {periods} were not searched, {reason}."
    notices.append(Notice(code="band_limited", message=message, severity=severity))
