"""Ages from depth: the age models under which the cores follow a reference, or the target cycles.

    inputs     holes, the reference or the cycles, the mean rates to try, and prior odds
    alignment  matching a hole to a dated record; start at `aligning`
    search     with no reference: each hole's particle filter over the cycles; start at `tuning`
    together   with no reference: holes aligned to each other (`placing`), and tuned as a stack
    dating     the dates and hiatuses
    results    intervals, rivals, the stack and warnings

The method is GLOSA's own, and docs/guide/chronology-method.md measures it.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, Never

from glosa_core.chronology.alignment.ages import align_hole
from glosa_core.chronology.groups import Group
from glosa_core.chronology.inputs.plan import ChronologyPlan, plan_chronology
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.chronology.results.assembly import build_result
from glosa_core.chronology.search.tuning import tune
from glosa_core.chronology.together import group_holes
from glosa_core.chronology.workload import workload_of
from glosa_core.common.arrays import Progress
from glosa_core.common.running import input_hash, no_progress, one_thread
from glosa_core.estimator.workload import Workload
from glosa_core.readers.objects import chronology_request_from
from glosa_core.schemas.base import parse_request
from glosa_core.schemas.chronology import (
    ChronologyOptions,
    ChronologyRequest,
    ChronologyResult,
    names_the_orbit,
)
from glosa_core.schemas.forcing import ELEMENTS

# Age models behind each interval: its ends are then good to about 7% of its width.
_FEWEST_DRAWS = 400


def fit_chronology(
    request: ChronologyRequest | Mapping[str, Any] | Sequence[Any] | Any,
    progress: Progress | None = None,
    *,
    reference: Any = None,
    targets: Sequence[float] | Literal["orbital", "solar"] | None = None,
    epoch: float | None = None,
    rate_min: float | None = None,
    rate_max: float | None = None,
    alpha: float | None = None,
    n_members: int | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> ChronologyResult:
    """Date cores by aligning them to a reference, or by their cycles.

    Each hole gets a monotone age model with a varying sedimentation rate, under which its values
    are the reference, or else the target cycles, in red noise. Holes of one interval are stacked.

    Parameters
    ----------
    request : list, ChronologyRequest or dict
        A whole request, or a list of records in depth as for `analyze`. A record that is a dict
        may have `dates`, `hiatuses`, `is_height` and `hole`. A file is read in depth, and a
        column of heights is taken as heights.
    progress : callable, optional
        Called as ``progress(stage, fraction)``. An exception that it raises stops the work.
    reference : record, str or dict, optional
        A dated record of the same signal, such as LR04, in any form that `analyze` takes. Its ages
        need a unit. The cores get those ages; their scale, offset and sign are fitted. Or a
        series of the orbit, named as for `orbital_forcing`, which is searched near `epoch`.
    targets : {"orbital", "solar"} or list of float, optional
        With no reference: the cycles, or their periods in kyr. By default the orbital ones.
    epoch : float, optional
        The record's rough age in kyr, which the orbital periods depend on. By default from the
        dates, or else the present.
    rate_min, rate_max : float, optional
        The mean sedimentation rates to try, in cm/kyr. By default, all that the core allows.
    alpha : float, optional
        The accepted chance of finding the cycles, or a match, in pure noise; 0.05 by default.
    n_members : int, optional
        The size of each age ensemble; 100 by default.
    seed : int, optional
    **unknown
        Any other keyword is refused, with the nearest known name.

    Returns
    -------
    ChronologyResult
        Ages are in kyr, and count from the top sample if there is no date or reference. The same
        request always gives the same result.

    Raises
    ------
    InputError
        If the cores cannot be dated as they stand. It names the core, the field and the row.

    Examples
    --------
    >>> from glosa_core import fit_chronology
    >>> from glosa_core.simulation import simulate_sections
    >>> result = fit_chronology(simulate_sections(duration=800).request, rate_min=1, rate_max=5)
    >>> result.significant, round(result.cores[0].duration, -2)
    (True, 800.0)
    >>> result.cores[0].as_core().is_floating
    True
    """
    given = {key: each for key, each in locals().items() if key in ChronologyOptions.model_fields}
    is_orbit = names_the_orbit(reference) and (
        not isinstance(reference, str) or reference in ELEMENTS
    )
    record = {"reference": None if is_orbit else reference}
    parsed, of_reading = chronology_request_from(request, given | unknown | record)
    if is_orbit:
        parsed = parse_request(ChronologyRequest, dict(parsed) | {"reference": reference})
    report = progress or no_progress
    with one_thread():
        report("prepare", 0.0)
        plan = plan_chronology(parsed)
        groups = _dated(plan, report)
        report("ages", 0.95)
        result = build_result(plan, groups, input_hash(parsed))
    result.warnings[:0] = of_reading
    return result


def _dated(plan: ChronologyPlan, report: Progress) -> list[Group]:
    draws, seed = max(_FEWEST_DRAWS, 2 * plan.options.n_members), plan.options.seed
    clock, each = plan.clock, list(enumerate(zip(plan.holes, plan.rates, strict=True)))

    def told(stage: str, share: float, index: int, done: float) -> None:
        report(stage, share * (index + done) / len(each))

    if isinstance(clock, GivenReference):
        offsets = clock.age_offsets(draws, seed)
        return [
            align_hole(hole, rates, clock, offsets, seed, partial(told, "correlation", 0.95, index))
            for index, (hole, rates) in each
        ]
    share = 0.95 if len(each) == 1 else 0.65
    tunings = [
        tune(hole, rates, clock, draws, seed, partial(told, "rates", share, index))
        for index, (hole, rates) in each
    ]

    def matched(done: float) -> None:
        report("correlation", share + (0.95 - share) * done)

    return list(group_holes(tunings, clock, draws, seed, matched))


def check_chronology(request: ChronologyRequest) -> Workload:
    """Raise `InputError` for whatever `fit_chronology` would refuse."""
    return workload_of(plan_chronology(request))
