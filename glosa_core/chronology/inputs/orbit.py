"""The orbit as a reference: the stretch of it in which the holes could lie."""

from collections.abc import Sequence

import numpy as np

from glosa_core import forcing
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.odds import YOUNGEST
from glosa_core.chronology.inputs.reference import SCALE_PER_PERIOD, GivenReference, Reference
from glosa_core.common.astronomy import orbital_cycles
from glosa_core.schemas.base import Notice
from glosa_core.schemas.forcing import Element, Insolation

# In shortest periods: how far either side of the epoch or the dates a match is looked for.
_REACH = 160
_STEPS_PER_PERIOD = 19
# In kyr. Tides shift the phases of obliquity and precession, and chaos those of eccentricity.
_AXIS_KNOWN, _ORBIT_KNOWN = 10_000.0, 40_000.0


def orbit_as_reference(
    series: Element | Insolation, holes: Sequence[Hole], epoch: float | None, notices: list[Notice]
) -> GivenReference:
    known = [age for hole in holes for age in hole.dates.age.tolist()] or [epoch or 0.0]
    word = "" if series == "etp" or isinstance(series, Insolation) else series
    periods = [each.period for each in orbital_cycles(float(np.mean(known))) if word in each.name]
    reach = _REACH * min(periods)
    first = max(min(known) - reach, YOUNGEST)
    last = min(max(max(known) + reach, first + 2 * reach), forcing.OLDEST)
    forcing.check_covered(min(known), max(known), "reference")
    age = np.arange(first, last, min(periods) / _STEPS_PER_PERIOD)
    value = forcing.orbital_forcing(series, age)

    name = str(series) if isinstance(series, Insolation) else f"the orbit's {series}"
    if epoch is None and not any(hole.dates.age.size for hole in holes):
        message = (
            f"No epoch or date was given, so a match to {name} was looked for only in the last "
            f"{last / 1000:.2g} Myr. Give epoch for an older core."
        )
        notices.append(Notice(code="epoch_assumed", message=message))
    if max(known) > (limit := _ORBIT_KNOWN if series == "eccentricity" else _AXIS_KNOWN):
        message = (
            f"Before about {limit / 1000:g} Ma, the phase of {name} is not well known, so the ages "
            "may be off by whole cycles. Durations are safer."
        )
        notices.append(Notice(code="targets_uncertain", message=message))
    centre, scale = float(value.mean()), float(value.std())
    record = Reference(
        age, (value - centre) / scale, np.zeros(age.size), True, SCALE_PER_PERIOD * min(periods)
    )
    return GivenReference(name, None, None, periods, record, centre, scale, age, None, True)
