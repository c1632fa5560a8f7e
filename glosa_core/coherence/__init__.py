"""How records relate, to each other and to the orbit: coherence and lag, with age errors.

    plan        the pairs, the time that each shares, and the periods that it can show
    segments    each record's amplitude in Welch's segments, whitened as in an analysis
    cross       coherence, phase and their tests; start here
    sampling    what unlike sampling takes from a coherence
    ages        what age errors add to a lag
    pooling     all the cores together

docs/guide/coherence.md measures it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Never

import numpy as np

from glosa_core.coherence.ages import RelativeAges, draw_ages
from glosa_core.coherence.assembly import build_pair
from glosa_core.coherence.pairs import compare
from glosa_core.coherence.plan import PairPlan, plan_coherence
from glosa_core.coherence.pooling import Member, pool
from glosa_core.coherence.warnings import notices_of
from glosa_core.common.arrays import Progress
from glosa_core.common.running import input_hash, no_progress, one_thread
from glosa_core.common.version import __version__
from glosa_core.estimator.preparation.record import BINS_PER_SHORTEST_PERIOD, FEWEST_BINS
from glosa_core.estimator.workload import Workload
from glosa_core.readers.objects import request_from
from glosa_core.schemas.coherence import (
    CoherenceOptions,
    CoherencePair,
    CoherenceProvenance,
    CoherenceRequest,
    CoherenceResult,
    ComparedCore,
    PooledBand,
)


def analyze_coherence(
    request: CoherenceRequest | Mapping[str, Any] | Sequence[Any] | Any,
    progress: Progress | None = None,
    *,
    time_unit: str | None = None,
    reference_core: str | None = None,
    forcing: str | Mapping[str, float] | None = None,
    invert: Sequence[str] | None = None,
    age_scales: Sequence[Sequence[str]] | None = None,
    period_min: float | None = None,
    period_max: float | None = None,
    age_min: float | None = None,
    age_max: float | None = None,
    targets: Sequence[float] | Literal["orbital", "solar"] | None = None,
    epoch: float | None = None,
    alpha: float | None = None,
    segments: int | None = None,
    detrend: Literal["mean", "linear", "quadratic", "cubic"] | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> CoherenceResult:
    """Compare cores with one of them, or with the orbit: coherence and lag, period by period.

    The squared coherence is the share of a core's variance, near one period, that the reference
    explains. A positive lag means that the core is later. No sample is interpolated.

    Parameters
    ----------
    request : list, CoherenceRequest or dict
        A list of records as for `analyze`, or a whole request.
    progress : callable, optional
        Called as ``progress(stage, fraction)``. An exception that it raises stops the work.
    reference_core : str, optional
        Every other core is compared with this one; the first by default.
    forcing : str or dict, optional
        Compare every core with the orbit instead, named as for `orbital_forcing`.
    invert : list of str, optional
        The cores whose sign is turned first, as for δ18O; ``["*"]`` for all.
    age_scales : list of list of str, optional
        Groups of cores on one age scale, whose age errors cancel. By default, cores that have the
        same ages and errors. Ensembles of one size are always paired member by member.
    targets : list of float, or {"orbital", "solar"}, optional
        The bands' periods. By default the orbital ones, where the ages can show any.
    alpha : float, optional
        The accepted chance that unrelated records pass the threshold at one period; 0.05 by
        default.
    segments : int, optional
        The number of half-overlapping segments. By default, more for shorter periods.
    time_unit, period_min, period_max, age_min, age_max, epoch, detrend, seed : optional
        As for `analyze`.
    **unknown
        Any other keyword is refused, with the nearest known name.

    Returns
    -------
    CoherenceResult
        Periods and lags are in `time_unit`. The same request always gives the same result.

    Raises
    ------
    InputError
        If nothing can be compared. It names the core, the field and the row.

    Examples
    --------
    >>> import numpy as np
    >>> from glosa_core import analyze_coherence, orbital_forcing
    >>> rng = np.random.default_rng(0)
    >>> age = rng.uniform(0, 800, 400)
    >>> late = orbital_forcing("obliquity", age + 6) + rng.normal(0, 0.3, 400)
    >>> result = analyze_coherence([(age, late)], time_unit="kyr", forcing="obliquity")
    >>> [(band.name, round(band.lag)) for band in result.pairs[0].bands if band.significant]
    [('obliquity', 6)]
    """
    options = {key: each for key, each in locals().items() if key in CoherenceOptions.model_fields}
    keywords = options | unknown | {"time_unit": time_unit}
    parsed, of_reading = request_from(CoherenceRequest, request, keywords)
    report = progress or no_progress
    with one_thread():
        report("prepare", 0.0)
        plan = plan_coherence(parsed)
        pairs, pooled = _compare_all(plan, report)
    return CoherenceResult(
        time_unit=plan.unit.scale if plan.unit else None,
        age_unit=str(plan.unit) if plan.unit else None,
        reference=pairs[0].reference,
        cores=[
            ComparedCore(
                name=core.name,
                n_samples=core.age.size,
                n_dropped=core.n_dropped,
                age_min=core.age[0],
                age_max=core.age[-1],
                value_name=core.value_name,
                value_unit=core.value_unit,
                is_inverted=core.name in plan.options.invert,
                has_age_errors=core.age_error is not None,
            )
            for core in plan.cores
        ],
        pairs=pairs,
        pooled=pooled,
        warnings=[*of_reading, *notices_of(plan, parsed.cores, pairs)],
        provenance=CoherenceProvenance.of(__version__, input_hash(parsed), plan.options),
    )


def _compare_all(plan: PairPlan, report: Progress) -> tuple[list[CoherencePair], list[PooledBand]]:
    options, frequencies = plan.options, [target.frequency for target in plan.targets]
    scale = None if plan.reference is None else plan.scales[plan.reference]
    theirs = None if scale is None else draw_ages(plan.cores[scale], options.seed)
    # The same data twice are no new evidence, nor is the reference's own copy.
    is_alone = plan.reference is None or len(plan.pairs) == 1
    counted = set() if is_alone else {plan.originals[plan.reference or 0]}
    pairs, members = [], [list[Member]() for _ in plan.targets]
    for done, pair in enumerate(plan.pairs):
        report("pairs", done / len(plan.pairs))
        own = plan.scales[pair.index]
        ours = theirs if own == scale else draw_ages(plan.cores[own], options.seed)
        comparison = compare(pair, frequencies, options.segments, is_forcing=scale is None)
        shown, bands = build_pair(plan, comparison, RelativeAges(ours, theirs, pair.ends))
        pairs.append(shown)
        if plan.originals[pair.index] not in counted:
            counted.add(plan.originals[pair.index])
            for group, member in zip(members, bands, strict=True):
                group += [member] if member else []
    pooled = [
        pool(group, options.alpha) if group else PooledBand(name=target.name, period=target.period)
        for target, group in zip(plan.targets, members, strict=True)
    ]
    return pairs, pooled


def check_coherence(request: CoherenceRequest) -> Workload:
    """Raise `InputError` for whatever `analyze_coherence` would refuse."""
    plan = plan_coherence(request)
    samples, cells, cost = sum(core.age.size for core in plan.cores), 0.0, 0.0
    for pair in plan.pairs:
        cycles = pair.span * pair.shown[1]
        bins = max(FEWEST_BINS, BINS_PER_SHORTEST_PERIOD * cycles)
        rows = min(pair.core.age.size, bins) + min(pair.reference.age.size, bins)
        # Rough seconds. A fixed number of segments may need many more frequencies.
        looks = max(1, min(2 * cycles / (plan.options.segments or np.inf), 2000) / 100)
        cost += (
            0.02 + 0.003 * len(plan.targets) + rows * (1.3e-5 * looks + 1e-6 * len(plan.targets))
        )
        cells = max(cells, cycles)
    return Workload(len(plan.cores), samples, round(cells), cost + 8.4e-7 * samples)
