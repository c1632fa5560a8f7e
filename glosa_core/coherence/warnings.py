"""What a reader must know before quoting a coherence or a lag."""

from collections.abc import Iterator, Sequence

from glosa_core.coherence.plan import PairPlan
from glosa_core.common.units import AgeUnit
from glosa_core.schemas.base import Notice
from glosa_core.schemas.coherence import CoherencePair
from glosa_core.schemas.request import Core

# In kyr. Beyond these the phases are uncertain: first by the tides, then by the planets' chaos.
_SURE_TILT, _SURE_ECCENTRICITY = 10_000, 50_000
# In degrees. A larger phase is nearer to that of a record with the other sign.
_OPPOSITE = 120
# A band is led by another period if that lies this many of its half-widths away.
_OFF_CENTRE = 1.0
# What the preparation says of these holds for an analysis.
_SAID_ANEW = ("band_limited", "circular", "duplicate_core", "floating_ages")


def notices_of(
    plan: PairPlan, sent: Sequence[Core], pairs: Sequence[CoherencePair]
) -> list[Notice]:
    notices = [each for each in plan.notices if each.code not in _SAID_ANEW]
    notices += _of_copies(plan)
    notices += _of_dating(plan, sent)
    notices += _of_age_errors(plan)
    notices += _of_the_orbit(plan)
    notices += _of_untested(plan, pairs)
    for pair in pairs:
        notices += _of_bands(plan, pair)
    return notices


def _of_copies(plan: PairPlan) -> Iterator[Notice]:
    for core, first in zip(plan.cores, plan.originals, strict=True):
        if (original := plan.cores[first]) is not core:
            message = (
                f"{core.name} holds the same values as {original.name}. Any lag between them is "
                "that of their ages, and the two count once when cores are pooled."
            )
            yield Notice(code="duplicate_core", message=message, core=core.name)


def _of_dating(plan: PairPlan, sent: Sequence[Core]) -> Iterator[Notice]:
    """Ages that were made to match give back the lag that was put into them."""
    tuned = {each.core for each in plan.notices if each.code == "circular"}
    for pair in plan.pairs:
        name, other, core = pair.core.name, pair.reference.name, sent[pair.index]
        reference = None if plan.reference is None else sent[plan.reference]
        if plan.reference is not None and plan.scales[pair.index] == plan.scales[plan.reference]:
            continue
        if core.is_floating or (reference and reference.is_floating):
            message = (
                f"{name if core.is_floating else other}: its ages count from its top, so the lags "
                f"of {name} behind {other} hold an unknown shift. Give it a date or a reference."
            )
            yield Notice(code="floating_ages", message=message, core=name)
        if reference and (
            core.aligned_to == other
            or reference.aligned_to == name
            or (core.aligned_to and core.aligned_to == reference.aligned_to)
        ):
            message = (
                f"{name} and {other} were aligned, to each other or to one record. If that was by "
                "these values, their coherence is high and their lag near 0 by construction."
            )
            yield Notice(code="circular", message=message, core=name)
        elif core.aligned_to and reference is None:
            message = (
                f"{name}: its ages are those of {core.aligned_to}, so its lag behind the orbit "
                "reflects how that record was dated, and any tuning of it."
            )
            yield Notice(code="circular", message=message, core=name)
        elif name in tuned and (reference is None or other in tuned):
            message = (
                f"{name}: its ages{f', and those of {other},' if reference else ''} were tuned or "
                "aligned. That raises the coherence and sets the lag, so neither is evidence."
            )
            yield Notice(code="circular", message=message, core=name)
    if plan.reference is None:
        message = (
            "Most marine and ice-core ages were tuned to the orbit. On such ages, the lag behind "
            "the orbit is the one that the tuning assumed, and the coherence is too high."
        )
        yield Notice(code="lag_reflects_tuning", message=message)


def _of_age_errors(plan: PairPlan) -> Iterator[Notice]:
    exact = []
    for pair in plan.pairs:
        sides = {pair.index, pair.index if plan.reference is None else plan.reference}
        scales = {plan.scales[index] for index in sides}
        if len(scales) == len(sides):
            exact += [plan.cores[m].name for m in sorted(scales) if not plan.cores[m].age_error]
        elif plan.options.age_scales is None:
            message = (
                f"{pair.core.name} has the ages and age errors of {pair.reference.name}, so the "
                "errors were taken to cancel. If the two were dated apart, set age_scales to []."
            )
            # Even ages may have come from resampling.
            severity = "warning" if pair.core.lattice else "note"
            yield Notice(
                code="age_scale_shared", message=message, core=pair.core.name, severity=severity
            )
    if names := list(dict.fromkeys(exact)):
        which = " or ".join(names) if len(names) <= 2 else f"{len(names)} of the cores"
        message = (
            f"No age error was stated for {which}, so the lags' intervals take those ages as "
            "exact. Unless the records share an age scale, that is often the larger error."
        )
        yield Notice(code="ages_assumed_exact", message=message)


def _of_the_orbit(plan: PairPlan) -> Iterator[Notice]:
    if plan.reference is not None or not isinstance(plan.unit, AgeUnit):
        return
    to_kyr, shift = plan.unit.conversion_to(AgeUnit("kyr"))
    sure = _SURE_ECCENTRICITY if plan.options.forcing == "eccentricity" else _SURE_TILT
    if max((to_kyr * pair.ends + shift).max() for pair in plan.pairs) > sure:
        message = (
            f"Beyond about {sure // 1000} Ma the phase of this forcing is itself uncertain, and "
            "the lags' intervals do not allow for that."
        )
        yield Notice(code="orbit_uncertain", message=message)


def _of_untested(plan: PairPlan, pairs: Sequence[CoherencePair]) -> Iterator[Notice]:
    unit = plan.readable
    for planned, pair in zip(plan.pairs, pairs, strict=True):
        if not pair.frequency:
            message = (
                f"{pair.core} could be compared at no period: fewer than three segments hold "
                f"samples of both it and {pair.reference}. Try fewer segments, or longer periods."
            )
            yield Notice(code="not_compared", message=message, core=pair.core)
        elif untested := [unit.number(b.period) for b in pair.bands if b.coherence is None]:
            low, high = planned.testable
            message = (
                f"{pair.core} and {pair.reference} can be compared at periods from "
                f"{unit.number(1 / high)} to {unit.length(1 / low)}, where both have samples, so "
                f"no test was made of {unit.after(', '.join(untested))}."
            )
            severity = "note" if plan.options.targets == "orbital" else "warning"
            yield Notice(
                code="target_not_tested", message=message, core=pair.core, severity=severity
            )


def _of_bands(plan: PairPlan, pair: CoherencePair) -> Iterator[Notice]:
    unit, phases = plan.readable, []
    for band in pair.bands:
        if not (band.significant and band.period_range and band.effective_period):
            continue
        phases.append(abs(band.phase or 0))
        miss = abs(1 / band.effective_period - 1 / band.period)
        is_nearer = (
            abs(1 / band.effective_period - 1 / other.period) < miss for other in pair.bands
        )
        if miss > _OFF_CENTRE * (1 / band.period_range[0] - 1 / band.period) or any(is_nearer):
            message = (
                f"{pair.core}: what is shared in the band of {unit.length(band.period)} lies near "
                f"{unit.length(band.effective_period)}, which this record is too short to tell "
                "from it. The lag is that period's."
            )
            yield Notice(
                code="band_off_centre", message=message, core=pair.core, period=band.period
            )
    if phases and min(phases) > _OPPOSITE:
        message = (
            f"{pair.core} runs opposite to {pair.reference}, so its lags are near half a period. "
            "If one of them falls as the other rises, as δ18O does with warmth, invert it."
        )
        yield Notice(code="opposite_sign", message=message, core=pair.core)
