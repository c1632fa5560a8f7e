"""Assemble the result."""

import numpy as np

from glosa_core.common.arrays import Progress
from glosa_core.common.version import __version__
from glosa_core.estimator.convex.tuning import Tuning
from glosa_core.estimator.convex.zoom import SparseSpectrum
from glosa_core.estimator.detection.search import Rejected, Selection
from glosa_core.estimator.detection.targets import run_target_tests
from glosa_core.estimator.preparation.age_errors import GaussianAgeError
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.estimator.results.components import describe, describe_targets
from glosa_core.estimator.results.core_warnings import core_warnings
from glosa_core.estimator.results.line_warnings import line_warnings
from glosa_core.estimator.results.power_spectrum import (
    detection_limits,
    power_spectrum,
    significance_curve,
)
from glosa_core.estimator.results.run_warnings import run_warnings
from glosa_core.estimator.results.signals import Signal, signal_of, with_phases
from glosa_core.estimator.spectrum.periodograms import baseline_grid, baselines
from glosa_core.schemas.base import Notice
from glosa_core.schemas.provenance import as_resolved
from glosa_core.schemas.result import (
    AnalysisResult,
    Component,
    CoreSummary,
    Noise,
    Periodograms,
    Provenance,
    RedNoise,
    Spectrum,
)

# Each candidate is refitted with its errors, and later ones are plain noise.
_MOST_CANDIDATES = 8


def build_result(
    selection: Selection,
    spectrum: SparseSpectrum,
    tuning: Tuning,
    notices: list[Notice],
    input_sha256: str,
    progress: Progress,
) -> AnalysisResult:
    model, prepared = selection.model, selection.model.prepared
    lines = describe(model, selection.p_values, model.evidence.by_core, progress)
    reported = model.best(prepared.options.n_components)
    components = sorted((lines[k] for k in reported), key=lambda line: line.frequency)
    signals = [
        signal_of(prepared, index, components, core.noise.model, refit_noise=True)
        for index, core in enumerate(model.fit.cores)
    ]
    for k in signals[0].courses:
        components[k] = with_phases(components[k], [s.courses[k] for s in signals], prepared)
    candidates = [line for k, line in enumerate(lines) if k not in reported]
    candidates += _rejected_cycles(selection, progress)
    centres = np.array([line.frequency for line in lines])
    errors = np.sqrt([line.bounds.lower_bound for line in lines])
    tests, limits = run_target_tests(model, centres, errors), detection_limits(model)

    progress("report", 0.95)
    grid = baseline_grid(prepared.band)
    mean, stacked = baselines(prepared.cores, grid)
    active = spectrum.power > tuning.tau
    resolved = {
        "period_min": prepared.band.period_min,
        "period_max": prepared.band.period_max,
        "noise": "white" if prepared.is_paper else prepared.options.noise,
        "cycles": "steady" if prepared.is_paper else prepared.options.cycles,
        "epoch": prepared.epoch,
        "reference_age": prepared.reference_age,
        "reference_core": prepared.cores[prepared.reference_core].name,
        "zoom": tuning.as_options(),
    }
    return AnalysisResult(
        time_unit=prepared.unit.scale if prepared.unit else None,
        age_unit=str(prepared.unit) if prepared.unit else None,
        reference_age=prepared.reference_age,
        reference_core=prepared.cores[prepared.reference_core].name,
        components=components,
        candidates=sorted(candidates, key=lambda line: line.frequency),
        spectrum=Spectrum(
            frequency=spectrum.grid.frequencies[spectrum.bands[active]].tolist(),
            width=[spectrum.grid.step] * int(active.sum()),
            power=spectrum.power[active].tolist(),
        ),
        periodograms=Periodograms(
            frequency=grid.frequencies.tolist(), mean=mean.tolist(), stacked=stacked.tolist()
        ),
        significance=significance_curve(limits),
        power_spectrum=power_spectrum(model, selection.p_values, centres, limits),
        targets=describe_targets(prepared.targets, tests, prepared.options.alpha),
        cores=[_summary(*pair) for pair in zip(prepared.cores, signals, strict=True)],
        warnings=[
            *notices,
            *core_warnings(model),
            *run_warnings(selection, spectrum, components, candidates),
            *line_warnings(model, lines, reported),
        ],
        provenance=Provenance.of(
            __version__, input_sha256, as_resolved(prepared.options, resolved)
        ),
    )


def _rejected_cycles(selection: Selection, progress: Progress) -> list[Component]:
    """Dropped cycles, fitted beside the kept ones, with the p-values that they were dropped at."""
    model = selection.model
    cell = model.prepared.band.cell
    most = min(model.count + _MOST_CANDIDATES, model.prepared.most_lines)
    kept = model.fit.frequencies, model.humps, selection.p_values, model.evidence.by_core.T
    cycles = [Rejected(*cycle) for cycle in zip(*kept, strict=True)]
    for dropped in selection.rejected:
        if len(cycles) < most and all(
            abs(dropped.frequency - other.frequency) > (cell + dropped.width + other.width) / 2
            for other in cycles
        ):
            cycles.append(dropped)
    while len(cycles) > model.count:
        frequencies, p_values = np.array([(c.frequency, c.p_value) for c in cycles]).T
        order = np.argsort(frequencies, kind="stable")
        refit = model.with_lines(frequencies, [cycle.hump for cycle in cycles])
        # Two lines that the refit draws together prop each other up, and both amplitudes swell.
        close = np.diff(refit.fit.frequencies) <= cell / 2
        weakest = np.maximum(order[:-1], order[1:])[close].max(initial=-1)
        if weakest < model.count:
            by_core = np.array([cycles[k].by_core for k in order]).T
            described = describe(refit, p_values[order], by_core, progress, rough=True)
            return [described[k] for k in np.flatnonzero(order >= model.count)]
        del cycles[weakest]
    return []


def _summary(core: PreparedCore, signal: Signal) -> CoreSummary:
    left, noise = core.detrended(core.value - signal.at(core.age).sum(axis=0)), signal.noise
    return CoreSummary(
        name=core.name,
        n_samples=core.age.size,
        n_dropped=core.n_dropped,
        age_min=core.age[0],
        age_max=core.age[-1],
        value_name=core.value_name,
        value_unit=core.value_unit,
        variance_explained=max(0.0, 1 - float(left.var())),
        noise=Noise(
            white_sigma=core.scale * np.sqrt(noise.white + np.mean(core.value_sigma**2)),
            red=[
                RedNoise(sigma=core.scale * np.sqrt(variance), time_scale=time_scale)
                for variance, time_scale in sorted(noise.red, key=lambda term: term[1])
            ],
        ),
        age_correlation=core.age_error.correlation
        if isinstance(core.age_error, GaussianAgeError)
        else None,
    )
