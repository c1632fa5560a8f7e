"""The stack: the weighted mean of the holes that share an age scale, in even steps of age.

Each hole gives one value to each step that it covers, on the scale of the reference. Its weight w
is one over the variance of its misfit. With n holes in a step, whose weighted squares about their
mean add up to S, the mean has the variance

    (S + ν·s²)/((n − 1 + ν)·Σw),

where s² is S/(n − 1) pooled over all steps, and counts as ν degrees of freedom.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from glosa_core.chronology.groups import Group
from glosa_core.chronology.inputs.holes import typical_spacing
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.chronology.results.cores import Verdict
from glosa_core.common.arrays import Floats, Mask
from glosa_core.schemas.chronology import DatedCore, Stack

_POOLED_FREEDOM = 4.0
_MOST_STEPS = 20_000
# Against the variance of the signal, so that no one hole is the whole stack.
_LEAST_MISFIT = 0.03
# A hole is not interpolated across more than this many of its usual steps.
_GAP = 4.0


@dataclass(frozen=True)
class _Layer:
    """One hole's part of a stack."""

    core: DatedCore
    age: Floats
    value: Floats
    """On the common scale."""
    misfit: float
    """Its variance about what it was matched to, on that scale."""
    members: Floats
    """Its ages in each member. Those of all layers belong together."""


def _on_steps(layer: _Layer, age: Floats, step: float) -> Floats:
    """The mean of its samples in each step, or else the line between them; NaN in a gap."""
    index = np.rint((layer.age - age[0]) / step).astype(np.intp)
    count = np.bincount(index, minlength=age.size)
    mean = np.bincount(index, layer.value, age.size) / np.maximum(count, 1)
    across = np.diff(layer.age, prepend=-np.inf, append=np.inf)[np.searchsorted(layer.age, age)]
    is_near = across <= _GAP * typical_spacing(layer.age)
    line = np.where(is_near, np.interp(age, layer.age, layer.value), np.nan)
    return np.asarray(np.where((count > 1) | ((count == 1) & ~is_near), mean, line))


def _round_step(least: float) -> float:
    power = 10 ** np.floor(np.log10(least))
    return float(next(each * power for each in (1, 2, 2.5, 5, 10) if each * power >= least))


def _stack(
    layers: Sequence[_Layer], value_name: str | None, value_unit: str | None
) -> Stack | None:
    if len(layers) < 2:
        return None
    first, last = min(each.age[0] for each in layers), max(each.age[-1] for each in layers)
    usual = float(np.median([typical_spacing(each.age) for each in layers]))
    step = _round_step(max(0.6 * usual, (last - first) / _MOST_STEPS))
    age = step * np.arange(np.rint(first / step), np.rint(last / step) + 1)
    values = np.array([_on_steps(each, age, step) for each in layers])
    is_there = ~np.isnan(values)
    kept = is_there.any(axis=0)
    age, values, is_there = age[kept], np.nan_to_num(values[:, kept]), is_there[:, kept]

    weights = is_there / np.array([[each.misfit] for each in layers])
    count, total = is_there.sum(axis=0), weights.sum(axis=0)
    mean = (weights * values).sum(axis=0) / total
    squares = (weights * (values - mean) ** 2).sum(axis=0)
    # Holes that hardly overlap have only their misfits to go by, for which s² is 1.
    pooled = (squares.sum() + _POOLED_FREEDOM) / ((count - 1).sum() + _POOLED_FREEDOM)
    variance = (squares + _POOLED_FREEDOM * pooled) / (count - 1 + _POOLED_FREEDOM) / total

    # The holes' own errors in age partly cancel, and those that they share do not.
    errors = sum(
        weight * np.array([np.interp(age, each.age, row - each.age) for row in each.members])
        for each, weight in zip(layers, weights / total, strict=True)
    )
    core = layers[0].core
    return Stack(
        cores=[each.core.name for each in layers],
        age=[float(f"{each:.12g}") + 0.0 for each in age],
        value=mean.tolist(),
        value_se=np.sqrt(variance).tolist(),
        n_cores=count.tolist(),
        age_sigma=np.sqrt(np.mean(np.square(errors), axis=0)).tolist(),
        value_name=value_name,
        value_unit=value_unit,
        is_dated=core.is_dated,
        aligned_to=core.aligned_to,
        tuned_to=core.tuned_to,
    )


def _layer(
    core: DatedCore, age: Floats, members: Floats, shape: Floats, used: Mask
) -> tuple[_Layer, float]:
    """The core on the scale of `shape`, by their line where `used`; and the line's r²."""
    value = np.array(core.value) / np.abs(core.value).max()
    if used.sum() < 3 or not np.ptp(shape[used]) or not np.ptp(value[used]):
        return _Layer(core, age, value, np.inf, members), 0.0
    slope, level = np.polyfit(shape[used], value[used], 1)
    value = (value - level) / slope
    spread = float(shape[used].var())
    misfit = max(float((value - shape)[used].var()), _LEAST_MISFIT * spread)
    return _Layer(core, age, value, misfit, members), spread / (spread + misfit)


def stack_of_aligned(holes: Sequence[Sequence[DatedCore]], given: GivenReference) -> Stack | None:
    """Of each hole's proxies, the one that is most like the reference."""
    record = given.record

    def layer(core: DatedCore) -> tuple[_Layer, float]:
        age = np.array(core.age)
        shape = given.centre + given.scale * record.at(age, 0.0)
        return _layer(core, age, np.array(core.age_ensemble), shape, record.covers(age))

    best = [max(map(layer, cores), key=lambda pair: pair[1]) for cores in holes]
    return _stack([each for each, likeness in best if likeness], given.value_name, given.value_unit)


def stack_of_group(group: Group, cores: Mapping[int, DatedCore], verdict: Verdict) -> Stack | None:
    """Of each hole's first proxy, on the scale of the first of those."""
    pairs = zip((each.hole.proxies[0] for each in group.alone), group.ensembles, strict=True)
    found: list[tuple[DatedCore, Floats, Floats]] = []
    for proxy, ensemble in sorted(pairs, key=lambda pair: pair[0].index):
        members = ensemble.ages(proxy.level)
        if not found:
            zero = np.zeros((len(members), 1)) if group.is_dated else members[:, :1]
        members = members - zero
        found.append((cores[proxy.index], verdict.summary(members)[0], members[verdict.members]))
    first, first_age, _ = found[0]
    layers = []
    for core, age, members in found:
        # The first core's own noise would bias the others' scales, which its fit does not.
        shape, used = np.interp(age, first_age, first.fit), age == age.clip(*first_age[[0, -1]])
        layer, likeness = _layer(core, age, members, shape, used)
        layers += [layer] if likeness else []
    return _stack(layers, first.value_name, first.value_unit)
