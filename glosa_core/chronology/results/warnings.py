"""What a reader must know before quoting a chronology."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from glosa_core.chronology.ensemble import Ensemble, quantiles
from glosa_core.chronology.groups import Group
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.plan import ChronologyPlan
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.results.cores import p_value
from glosa_core.common.arrays import Floats
from glosa_core.schemas.base import Notice
from glosa_core.schemas.chronology import Alternative, DatedCore

Findings = Iterator[tuple[str, str]]

# A mean rate within this factor of an end of the range may have been held there.
_NEAR_LIMIT = 1.08
# In sigmas of the date and the model together.
_DISCORDANT = 3.0
# With fewer of the shortest cycles, the long ones that tell them apart are hardly seen.
_FEW_CYCLES = 20
# A stretch is taken for a break if it holds this many times the time that its surroundings would
# give it, or as much less. It is as long as half of the shortest cycle.
_SUDDEN = 2.8
# Against the duration: the typical error of the ages, beyond which no cycle survives in them.
_TOO_UNCERTAIN = 0.25
# The share of the samples that may lie beyond the reference without remark.
_BEYOND = 0.03
_ONLY_CYCLES = (
    "it shares cycles with {}, but fits its mirror image as well, so no place in it was found. It "
    "may be of another age, or record another signal. Leave out the reference to date it by its "
    "cycles."
)


def reference_notes(given: GivenReference) -> Iterator[Notice]:
    """Routine, unless the reference is known to be tuned."""
    for code, message in _about_reference(given):
        is_routine = not (code == "circular" and given.tuned_to)
        yield Notice(code=code, severity="note" if is_routine else "warning", message=message)


def _about_reference(given: GivenReference) -> Findings:
    if given.is_orbit:
        yield (
            "circular",
            f"The cores were made to follow {given.name} with no delay, so finding its cycles in "
            "them is circular, and any lag against it is zero by construction. A true delay, of "
            "some kyr for ice volume, is an error in the ages that the bands leave out.",
        )
        return
    tuning = "were tuned to the orbit" if given.tuned_to else "may be tuned, as most are"
    circle = f" Its own ages {tuning}, so finding orbital cycles in the cores is circular."
    yield (
        "circular",
        f"The cores were made to follow {given.name}, so any lag against it is zero by "
        f"construction.{'' if given.tuned_to == [] else circle}",
    )
    if given.age_error is None:
        yield (
            "reference_exact",
            f"{given.name} states no age errors, so the bands hold only the error of the match. "
            "Give it an age_sigma to have its own counted.",
        )


def group_warnings(
    plan: ChronologyPlan, group: Group, cores: list[DatedCore], alternatives: list[Alternative]
) -> Iterator[Notice]:
    names = ", ".join(core.name for core in cores)
    only = cores[0].name if len(cores) == 1 else None
    is_tuned = isinstance(plan.clock, Targets)
    if (chance := p_value(group.log_bayes_factor)) > plan.options.alpha:
        what, known = ("fit the cycles", "the cycles are there")
        if not is_tuned:
            what, known = "match the reference", "the core records the same signal"
        yield Notice(
            code="cycles_not_significant" if is_tuned else "match_not_significant",
            message=f"{names}: noise that is free to stretch could {what} as well "
            f"(p = {chance:.1g}). The ages hold only if you know that {known}.",
            core=only,
        )
    if len(alternatives) > 1:
        rival = alternatives[1]
        yield Notice(
            code="rival_solutions",
            message=f"{names}: these data cannot tell the solutions apart. The leading one has "
            f"{alternatives[0].weight:.0%} of the weight, and the next, with {rival.weight:.0%}, "
            f"is {rival.description}. A date or a narrower range of rates could decide.",
            core=only,
        )
    by_name = {core.name: core for core in cores}
    for alone, ensemble in zip(group.alone, group.ensembles, strict=True):
        core = by_name[alone.hole.proxies[0].name]
        found = list(_about_hole(plan, core, alone.rates))
        if isinstance(plan.clock, Targets):
            found += _about_cycles(plan, plan.clock, core)
        elif group.unmatched != 0:
            found += _beyond(plan.clock, core)
        elif chance <= plan.options.alpha:
            found.append(("match_not_found", _ONLY_CYCLES.format(plan.clock.name)))
        if core.correlated_with or (core.aligned_to and group.unmatched != 0):
            leading = group.weight * group.solutions[0]
            found += _breaks(core, alone.hole, ensemble, leading, plan.clock.shortest)
        for code, message in found:
            yield Notice(code=code, message=f"{alone.hole.name}: {message}", core=core.name)


def _about_hole(plan: ChronologyPlan, core: DatedCore, rates: RateRange) -> Findings:
    if not rates.low * _NEAR_LIMIT < core.mean_rate < rates.high / _NEAR_LIMIT:
        yield (
            "rate_at_limit",
            f"its mean rate, {core.mean_rate:.3g} cm/kyr, is at or past an end of the range that "
            f"was tried, {rates.low:.3g} to {rates.high:.3g}. A better solution may lie beyond it.",
        )
    error = float(np.median(np.abs(np.array(core.age_ensemble) - core.age).mean(axis=1)))
    if error > _TOO_UNCERTAIN * core.duration:
        helps = "a date near each end, or a narrower range of rates"
        yield (
            "ages_too_uncertain",
            f"its ages are uncertain by about {error:.2g} kyr in {core.duration:.3g}, which is too "
            f"much to use. What would help: {'' if core.aligned_to else 'a reference, '}{helps}.",
        )
    if unmeasured := [f"{each.depth:g}" for each in core.hiatuses if each.duration is None]:
        left = "The ages allow for any usual loss."
        if not core.aligned_to:
            left = "The ages and the duration leave it out."
        yield (
            "hiatus_unmeasured",
            f"the time lost at {', '.join(unmeasured)} {core.depth_unit} cannot be measured "
            f"without a match, or a date on each side. {left}",
        )
    for date in core.dates:
        error = math.hypot(date.age_sigma, float(np.ptp(date.model_age_ci)) / 3.92)
        if abs(date.age - date.model_age) > _DISCORDANT * error + 0.01 * plan.clock.shortest:
            yield (
                "date_discordant",
                f"the date at {date.depth:g} {core.depth_unit} is "
                f"{abs(date.age - date.model_age):.3g} kyr from the model. Check it, and look for "
                "a hiatus near it.",
            )


def _beyond(given: GivenReference, core: DatedCore) -> Findings:
    outside = ~given.record.covers(np.array(core.age))
    if outside.mean() > _BEYOND:
        depth = np.array(core.depth)[outside]
        yield (
            "beyond_reference",
            f"{outside.sum():,} samples between {depth[0]:g} and {depth[-1]:g} {core.depth_unit} "
            f"lie where {given.name} has no values. Their ages only carry on the rate.",
        )


def _about_cycles(plan: ChronologyPlan, targets: Targets, core: DatedCore) -> Findings:
    if core.duration < _FEW_CYCLES * targets.shortest:
        yield (
            "short_record",
            f"it holds only about {core.duration / targets.shortest:.0f} of the shortest "
            "cycle, so one cycle is easily taken for another.",
        )
    if unseen := [cycle.name for cycle in core.cycles if cycle.amplitude == 0]:
        yield (
            "cycles_unresolved",
            f"at this rate the samples are too far apart for {', '.join(unseen)}.",
        )
    if len(plan.holes) > 1 and not core.correlated_with:
        yield "not_correlated", "it matched no other hole decisively, so it was dated on its own."


def _breaks(
    core: DatedCore, hole: Hole, ensemble: Ensemble, weight: Floats, shortest: float
) -> Findings:
    """Where a hole matches only with sediment lost or added: the clearest of each."""
    levels = np.linspace(hole.top, hole.bottom, min(int(4 * core.duration / shortest), 4000) + 9)
    unstated = ensemble.gaps * ~np.isin(ensemble.hiatuses, hole.hiatuses)
    ages = replace(ensemble, gaps=unstated).ages(levels)
    times = ages[:, 2:] - ages[:, :-2]
    usual = median_filter(quantiles(times, weight, (0.5,))[0], 41, mode="mirror")
    middles, findings = levels[1:-1] / hole.proxies[0].cm_per_unit, []
    for ratio, finding in (
        (times / usual, "it lacks sediment, as at a hiatus"),
        (usual / times, "it has extra sediment, as in a slump or a doubled splice"),
    ):
        # Most members must have it, though not all at the same level.
        is_break = quantiles(maximum_filter1d(ratio, 13), weight, (0.25,))[0] > _SUDDEN
        if is_break.any():
            at = middles[(is_break * (weight @ ratio)).argmax()]
            findings.append(f"near {at:.4g} {core.depth_unit} {finding}")
    if findings:
        yield (
            "break_found",
            f"against {core.aligned_to or 'the other holes'}, {', and '.join(findings)}. The ages "
            "allow for that. Check the core there.",
        )
