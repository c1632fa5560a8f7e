"""From a hole's matches to its ages, with the errors of the reference's own."""

import zlib
from dataclasses import replace

import numpy as np

from glosa_core.chronology.alignment.aligning import Aligner
from glosa_core.chronology.alignment.blocks import Draws, pooled
from glosa_core.chronology.dating import in_the_past, nudged_to_dates
from glosa_core.chronology.ensemble import Ensemble, increasing
from glosa_core.chronology.groups import Evidence, Group, Tick
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.common.arrays import Floats

_GOLDEN = (np.sqrt(5) - 1) / 2
_FEWEST_KNOTS = 24


def as_ensemble(draws: Draws) -> Ensemble:
    count = len(draws.upper)
    clock = np.cumsum(np.hstack([draws.upper[:, :1], draws.lower - draws.upper]), axis=1)
    gaps = np.maximum(draws.upper[:, 1:] - draws.lower[:, :-1], 0)
    weight = np.full(count, 1 / count)
    return Ensemble(
        draws.edges, increasing(clock), weight, draws.edges[1:-1], gaps, np.zeros(count)
    )


def align_hole(
    hole: Hole, rates: RateRange, given: GivenReference, offsets: Floats, seed: int, tick: Tick
) -> Group:
    """Each row of `offsets` is one member's error in the reference's ages, the same in every hole.
    However few members are taken from the start, they hold each rival in proportion."""
    # Each hole has a stream of its own, or their members' errors would go together.
    pattern = np.rint(hole.series[0].value * 1e3).astype(np.int64)
    rng = np.random.default_rng([seed, zlib.crc32(pattern.tobytes())])
    reference, members = given.record, len(offsets)
    doubt = np.interp(hole.dates.age, reference.age, offsets.std(axis=0))
    loose = replace(hole.dates, sigma=np.hypot(hole.dates.sigma, doubt))
    aligner = Aligner(replace(hole, dates=loose), rates, reference, rng, tick)
    found = aligner.align(members)

    every, matches = [*found.matches, *found.unmatched], len(found.matches)
    spaced = (rng.random() + _GOLDEN * np.arange(members)) % 1
    source = np.searchsorted(np.cumsum(found.weights)[:-1], spaced)
    edges = every[np.bincount(source).argmax()].draws.edges
    parts = -(-_FEWEST_KNOTS // edges.size)
    edges = np.interp(np.arange((edges.size - 1) * parts + 1) / parts, range(edges.size), edges)
    rows = [np.flatnonzero(source == each) for each in range(len(every))]
    draws = pooled([each.draws.only(own).on(edges) for each, own in zip(every, rows, strict=True)])
    draws = draws.only(np.argsort(np.concatenate(rows)))

    def shifted(ages: Floats) -> Floats:
        pairs = zip(ages, offsets, strict=True)
        return np.array([age + np.interp(age, reference.age, by) for age, by in pairs])

    ensemble = as_ensemble(Draws(edges, shifted(draws.upper), shifted(draws.lower)))
    if hole.dates.age.size:
        ensemble = nudged_to_dates(ensemble, hole.dates, rng, doubt)
    if reference.is_dated:
        ensemble = in_the_past(ensemble, hole)
    label = np.minimum(source, matches)
    counts = np.bincount(label)
    order = [each for each in np.argsort(-counts, kind="stable").tolist() if counts[each]]
    evidence = Evidence(
        hole, rates, np.array(aligner.means), found.log_evidence, found.log_bayes_factor
    )
    return Group(
        (evidence,),
        (ensemble,),
        [label == each for each in order],
        reference.is_dated,
        order.index(matches) if matches in order else None,
    )
