"""One window: the ordinary analysis, between two ages, of the cores that can take part."""

import numpy as np

from glosa_core.analysis import analyze
from glosa_core.common.arrays import Floats, Progress
from glosa_core.errors import InputError, refusal
from glosa_core.estimator.preparation.cores import PreparedCore, prepare_core
from glosa_core.evolutive.plan import WindowPlan
from glosa_core.schemas.evolutive import EvolutiveWindow, WindowCore, WindowLine
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import AnalysisResult, Component, Periodograms

# Enough to follow a cycle through windows where it is not significant, without crowding the map.
_CANDIDATES_KEPT = 3


def window_request(plan: WindowPlan, index: int) -> AnalysisRequest:
    """The analysis that a window stands for; `InputError` if no core can take part."""
    age_min, age_max = plan.limits[index].tolist()
    unit = plan.prepared.unit
    options = plan.options.model_copy(
        update={"age_min": age_min, "age_max": age_max, "reference_core": None}
    )
    taking_part, cause = {}, refusal("no core has enough samples here")
    for m in np.flatnonzero(plan.counts[index]).tolist():
        name, original = plan.prepared.cores[m].name, plan.prepared.originals[m]
        # Within a window, the same values on other ages would pass for a second core.
        if original != m and not _has_same_ages(*(plan.prepared.cores[i] for i in (m, original))):
            continue
        try:
            prepare_core(plan.request.cores[m], name, unit, options, [])
        except InputError as error:
            cause = error
        else:
            taking_part[m] = plan.request.cores[m].model_copy(update={"name": name})
    if not taking_part:
        raise cause
    if (reference := plan.prepared.reference_core) in taking_part:
        options.reference_core = plan.prepared.cores[reference].name
    if isinstance(zeta := options.zoom.zeta, list):
        options.zoom = options.zoom.model_copy(update={"zeta": [zeta[m] for m in taking_part]})
    return AnalysisRequest.model_construct(
        cores=list(taking_part.values()), time_unit=str(unit) if unit else None, options=options
    )


def _has_same_ages(core: PreparedCore, other: PreparedCore) -> bool:
    return core.age.size == other.age.size and np.allclose(core.age, other.age, 0, 1e-9 * core.span)


def analyze_window(plan: WindowPlan, index: int, progress: Progress) -> EvolutiveWindow:
    age_min, age_max = plan.limits[index].tolist()
    blank = EvolutiveWindow(
        index=index,
        age_min=age_min,
        age_max=age_max,
        age=(age_min + age_max) / 2,
        cores=[],
        gap=None,
        lines=[],
        power=[None] * plan.frequencies.size,
        warning_codes=[],
    )
    try:
        result = analyze(window_request(plan, index), progress)
    except InputError as error:
        return blank.model_copy(update={"gap": str(error)})
    has_lags = result.reference_core == plan.prepared.cores[plan.prepared.reference_core].name
    return blank.model_copy(
        update={
            "cores": [core.name for core in result.cores],
            "lines": [_window_line(line, has_lags) for line in _kept_lines(result)],
            "power": _map_row(result.periodograms, plan.frequencies),
            "targets": result.targets,
            "warning_codes": sorted({warning.code for warning in result.warnings}),
        }
    )


def _kept_lines(result: AnalysisResult) -> list[Component]:
    if result.provenance.options.n_components is not None:
        return result.components
    # A candidate that the window cannot resolve from a line borrows that line's amplitude.
    cell = 1 / max(core.age_max - core.age_min for core in result.cores)
    weak = [
        line
        for line in result.candidates
        if not line.significant
        and all(
            abs(line.frequency - other.frequency) > cell + other.width / 2
            for other in result.components
        )
    ]
    weak.sort(key=lambda line: (line.p_value, -line.amplitude))
    return sorted(result.components + weak[:_CANDIDATES_KEPT], key=lambda line: line.frequency)


def _window_line(line: Component, has_lags: bool) -> WindowLine:
    shared = line.model_dump(include=set(WindowLine.model_fields) - {"cores"})
    # Lags behind another core would seem to jump.
    unknown = {} if has_lags else {"lag": None, "lag_se": None}
    cores = [WindowCore.model_validate(dict(core) | unknown) for core in line.cores]
    return WindowLine(**shared, n_supporting=sum(core.supports for core in cores), cores=cores)


def _map_row(periodograms: Periodograms, axis: Floats) -> list[float | None]:
    """The highest power around each point of the axis, so that a narrow peak is not missed."""
    frequency, power = np.array(periodograms.frequency), np.array(periodograms.mean)
    row = np.interp(axis, frequency, power)
    np.maximum.at(row, np.searchsorted(np.sqrt(axis[1:] * axis[:-1]), frequency), power)
    searched = axis <= frequency[-1] * (1 + 1e-9)
    return [float(f"{value:.4g}") if ok else None for value, ok in zip(row, searched, strict=True)]
