"""The result, from each group of holes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.special import logsumexp

from glosa_core.chronology.ensemble import Ensemble, equally_likely, quantiles
from glosa_core.chronology.groups import Group
from glosa_core.chronology.inputs.holes import Proxy
from glosa_core.chronology.inputs.plan import ChronologyPlan
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.results.cores import Verdict, dated_core, durations, mean_rates, p_value
from glosa_core.chronology.results.stack import stack_of_aligned, stack_of_group
from glosa_core.chronology.results.warnings import group_warnings, reference_notes
from glosa_core.common.arrays import envelope
from glosa_core.common.version import __version__
from glosa_core.schemas.chronology import (
    Alternative,
    ChronologyProvenance,
    ChronologyResult,
    DatedCore,
    UsedReference,
)

# A rival is listed from this weight on, and every interval is then stretched to reach it.
_LISTED_WEIGHT = 0.02
# In log duration: how near a rival must be to the ratio of two cycles, to be put down to them.
_SAME_RATIO = 0.08
# The samples of the reference that a result keeps.
_MOST_SHOWN = 5000


def _verdict(plan: ChronologyPlan, group: Group, rng: np.random.Generator) -> Verdict:
    weight, (leading, *rivals), count = group.weight, group.solutions, plan.options.n_members
    listed = [leading, *(each for each in rivals if weight[each].sum() >= _LISTED_WEIGHT)]
    if isinstance(plan.clock, Targets):
        spans = np.ptp(group.ensembles[0].clock, axis=1)
        members, is_matched = equally_likely(spans, weight, count, rng), len(group.alone) > 1
    else:
        members, is_matched = np.arange(count), group.unmatched != 0
    holes = [each.hole.name for each in group.alone]
    return Verdict(weight, listed, members, holes, group.is_dated, is_matched)


def build_result(
    plan: ChronologyPlan, groups: Sequence[Group], input_sha256: str
) -> ChronologyResult:
    rng, clock = np.random.default_rng(plan.options.seed), plan.clock
    cores: dict[int, DatedCore] = {}
    alternatives, warnings, stacks, matched = [], list(plan.notices), [], []
    for group in sorted(groups, key=lambda each: min(a.hole.proxies[0].index for a in each.alone)):
        verdict, dated = _verdict(plan, group, rng), []
        for alone, ensemble in zip(group.alone, group.ensembles, strict=True):
            if not group.is_dated and isinstance(clock, Targets):
                top = ensemble.ages(np.array([alone.hole.top]))
                ensemble = replace(ensemble, clock=ensemble.clock - top)
            for proxy in alone.hole.proxies:
                cores[proxy.index] = dated_core(proxy, alone, ensemble, verdict, clock)
                dated.append((proxy, ensemble))
        dated.sort(key=lambda pair: pair[0].index)
        own = [cores[proxy.index] for proxy, _ in dated]
        found = list(_alternatives(dated, own, verdict, group, clock))
        alternatives += found
        warnings += group_warnings(plan, group, own, found)
        if len(group.alone) > 1:
            stacks.append(stack_of_group(group, cores, verdict))
        elif verdict.is_matched and own[0].p_value <= plan.options.alpha:
            matched.append(own)
    ordered, reference = [cores[index] for index in sorted(cores)], None
    if isinstance(clock, GivenReference):
        reference = _near(clock, ordered)
        warnings += reference_notes(clock)
        stacks += [stack_of_aligned(matched, clock)]

    # A mean of Bayes factors is still at most 1 on average if the holes share their noise.
    factors = [alone.log_bayes_factor for group in groups for alone in group.alone]
    chance = p_value(float(logsumexp(factors)) - math.log(len(factors)))
    return ChronologyResult(
        p_value=chance,
        significant=chance <= plan.options.alpha,
        cores=ordered,
        alternatives=alternatives,
        reference=reference,
        stack=max(filter(None, stacks), key=lambda each: len(each.cores), default=None),
        warnings=warnings,
        provenance=ChronologyProvenance(
            software_version=__version__, input_sha256=input_sha256, options=plan.options
        ),
    )


def _near(given: GivenReference, cores: list[DatedCore]) -> UsedReference:
    record, ends = given.record, [core.age[at] for core in cores for at in (0, -1)]
    margin = np.ptp(ends) / 20
    first, last = np.searchsorted(record.age, [min(ends) - margin, max(ends) + margin])
    kept = np.arange(max(first - 1, 0), min(last + 1, record.age.size))
    kept = kept[envelope(record.age[kept], record.value[kept], _MOST_SHOWN)]
    return UsedReference(
        name=given.name,
        age=record.age[kept].tolist(),
        value=(given.centre + given.scale * record.value[kept]).tolist(),
        value_name=given.value_name,
        value_unit=given.value_unit,
        has_age_errors=given.age_error is not None,
    )


def _alternatives(
    dated: list[tuple[Proxy, Ensemble]],
    cores: list[DatedCore],
    verdict: Verdict,
    group: Group,
    clock: Targets | GivenReference,
) -> Iterator[Alternative]:
    spans = np.array([durations(ensemble, proxy) for proxy, ensemble in dated]).T
    rates = np.array([mean_rates(ensemble, proxy) for proxy, ensemble in dated]).T
    for rank, members in enumerate(verdict.solutions):
        weight = verdict.weight * members
        middle, low, high = quantiles(spans, weight, (0.5, 0.025, 0.975))
        rate = quantiles(rates, weight, (0.5,))[0]
        if rank == group.unmatched:
            description = "no true match, with ages from the usual rates and any dates alone"
        elif rank == 0:
            description = "the leading solution"
        elif isinstance(clock, Targets):
            description = _described(cores[0].mean_rate / rate[0], clock)
        else:
            ends = dated[0][1].ages(dated[0][0].level[[0, -1]])
            top, bottom = quantiles(ends, weight, (0.5,))[0]
            description = f"a match from {top:z.0f} to {bottom:z.0f} kyr"
            if bottom - top < 10:
                description = f"a match from {top:.6g} to {bottom:.6g} kyr"
        yield Alternative(
            cores=[core.name for core in cores],
            weight=min(weight.sum(), 1.0),
            is_leading=rank == 0,
            description=description,
            durations=middle.tolist() if rank else [core.duration for core in cores],
            duration_cis=list(zip(low, high, strict=True)),
            mean_rates=rate.tolist(),
        )


def _described(ratio: float, targets: Targets) -> str:
    """`ratio` is the rival's duration over the leading one."""
    text = f"{ratio:.2f} times as long"
    misses = {
        (ours, theirs): abs(math.log(ratio * here / there))
        for (ours, here), (theirs, there) in permutations(
            zip(targets.names, targets.cycle_periods, strict=True), 2
        )
    }
    if misses and misses[pair := min(misses, key=misses.__getitem__)] < _SAME_RATIO:
        return f"{text}: what the leading solution takes for {pair[0]} would be {pair[1]}"
    return text
